"""What a test can order of a sandbox. Each public method is a `venue sandbox-ctl` command too."""

import asyncio
import threading
from collections.abc import Callable
from typing import TypeVar

from fix import tags
from fix.fields import printable
from fix.timestamps import parse_timestamp
from sessions.client import FixClient
from sessions.client.trading import Amount
from venue.config import VenueConfig
from venue.config.values import parse_amount, parse_duration_ms
from venue.errors import VenueError
from venue.lab.sandbox.relay import Fault, Relay
from venue.lab.sandbox.traders import Traders
from venue.node.process import VenueProcess
from venue.runtime.control import ask

_Result = TypeVar("_Result")


class Controls:
    """A mistake raises VenueError. A session left out is the first of `sessions`."""

    config: VenueConfig  # With the public address, and only the sessions that are the user's.
    traders: Traders
    _process: VenueProcess
    _relay: Relay
    _loop: asyncio.AbstractEventLoop
    _log_on_counterparty: Callable[[], FixClient]

    def __init__(self) -> None:
        self._counterparty: FixClient | None = None
        self._one_at_a_time = threading.Lock()

    @property
    def sessions(self) -> list[str]:
        """The comp ids for order entry in FIX 4.4."""
        usual = "order_entry", "FIX.4.4"
        return [one.comp_id for one in self.config.sessions if (one.role, one.fix_version) == usual]

    @property
    def symbols(self) -> list[str]:
        return [market.symbol for market in self.config.markets]

    def hold(self, symbol: str | None = None) -> None:
        """Hold back auctions. Orders are still taken."""
        for each in self._named(symbol):
            self.traders.paused.add(each)
            self._ask("hold", symbol=each)

    def release(self, symbol: str | None = None) -> None:
        """Let held auctions close on time again."""
        for each in self._named(symbol):
            self._ask("release", symbol=each)
            self.traders.paused.discard(each)

    def close_auction(self, symbol: str | None = None) -> None:
        """Close one auction now."""
        for each in self._named(symbol):
            self._ask("close", symbol=each)

    def buy(self, symbol: str, quantity: Amount, price: Amount) -> None:
        """Bid as another firm."""
        self._order("1", symbol, quantity, price)

    def sell(self, symbol: str, quantity: Amount, price: Amount) -> None:
        """Offer as another firm."""
        self._order("2", symbol, quantity, price)

    def disconnect(self, session: str | None = None) -> None:
        """Drop the session's connection, with no Logout."""
        self._in_relay(self._relay.disconnect, self._comp_id(session))

    def gap(self, session: str | None = None, *, now: bool = False) -> None:
        """Lose the next application message, leaving a gap."""
        self._spoil(session, Fault("gap", now))

    def duplicate(self, session: str | None = None, *, now: bool = False) -> None:
        """Send the next application message twice."""
        self._spoil(session, Fault("duplicate", now))

    def garble(self, session: str | None = None, *, now: bool = False) -> None:
        """Spoil the next application message's CheckSum."""
        self._spoil(session, Fault("garble", now))

    def silence(self, duration: str, session: str | None = None) -> None:
        """Send the session nothing for so long."""
        self._in_relay(self._relay.silence, self._comp_id(session), _seconds(duration))

    def delay(self, duration: str, session: str | None = None) -> None:
        """Deliver every message late. A delay of 0 ends that."""
        self._in_relay(self._relay.delay, self._comp_id(session), _seconds(duration))

    def reject(self, session: str | None = None, *, text: str = "rejected by the sandbox") -> None:
        """Reject the session's next new order."""
        self._ask("reject", session=self._order_entry(session), text=printable(text))

    def cancel(self, session: str | None = None) -> None:
        """Cancel the session's open orders, unsolicited."""
        ask(self.config.data_dir, "cancel", session=self._order_entry(session))

    def bust(self, session: str | None = None) -> None:
        """Bust the auction of the session's latest fill."""
        comp_id = self._comp_id(session)
        fill = self._in_relay(lambda: self._relay.sessions[comp_id].last_fill)
        if fill is None:
            raise VenueError(f"{comp_id} has been sent no fill to bust")
        ask(self.config.data_dir, "bust", symbol=fill[0], close_ms=str(parse_timestamp(fill[1])))

    def restart(self) -> None:
        """Kill the venue, and start it from its journal."""
        with self._one_at_a_time, self.traders.away():
            self._process.kill()
            self._process.start()

    def _ask(self, action: str, **arguments: str) -> None:
        ask(self.config.path.parent, action, None, **arguments)

    def _in_relay(self, method: Callable[..., _Result], *arguments: object) -> _Result:
        async def call() -> _Result:
            return method(*arguments)

        return asyncio.run_coroutine_threadsafe(call(), self._loop).result()

    def _spoil(self, session: str | None, fault: Fault) -> None:
        comp_id = self._comp_id(session)
        self._in_relay(self._relay.spoil, comp_id, fault)
        if fault.on_heartbeat:
            self._ask("heartbeat", session=comp_id)

    def _order(self, side: str, symbol: str, quantity: Amount, price: Amount) -> None:
        with self._one_at_a_time:
            if self._counterparty is None or self._counterparty.ended:
                self._log_out_counterparty()
                self._counterparty = self._log_on_counterparty()
            client = self._counterparty
            client.drain()
            amounts = _amount("quantity", quantity), _amount("price", price)
            order = client.order(side, self.config.market(symbol).symbol, *amounts)
            report = client.expect("ExecutionReport", ClOrdID=order)
        if report[tags.ORD_STATUS] == "8":
            raise VenueError(f"the order was rejected: {report.get(tags.TEXT)}")

    def _log_out_counterparty(self) -> None:
        if self._counterparty is not None:
            self._counterparty.close()

    def _named(self, symbol: str | None) -> list[str]:
        return self.symbols if symbol is None else [self.config.market(symbol).symbol]

    def _comp_id(self, session: str | None) -> str:
        return self.config.session(session or self.sessions[0]).comp_id

    def _order_entry(self, session: str | None) -> str:
        comp_id = self._comp_id(session)
        if (role := self.config.session(comp_id).role) != "order_entry":
            raise VenueError(f"{comp_id} is a {role} session, and has no orders")
        return comp_id


ACTIONS = {
    name: method for name, method in vars(Controls).items() if callable(method) and name[0] != "_"
}


def _seconds(duration: str) -> float:
    try:
        return 0 if duration == "0" else parse_duration_ms(duration) / 1000
    except ValueError as error:
        raise VenueError(f"the duration {error}") from None


def _amount(name: str, amount: Amount) -> Amount:
    try:
        return parse_amount(amount) if isinstance(amount, str) else amount
    except ValueError as error:
        raise VenueError(f"the {name} {error}") from None
