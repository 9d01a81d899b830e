"""What an operator can ask of a running venue. An action returns once it is durable."""

import asyncio
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import partial

from sessions.errors import SessionError
from sessions.events import log_event
from sessions.session import Session
from venue.config import VenueConfig, load_config
from venue.core import busts
from venue.core.commands import (
    BustAuction,
    Command,
    DisconnectSession,
    OperatorCancel,
    SetHalted,
    SetKilled,
    SetReference,
    SetSequenceNumbers,
)
from venue.core.events import AuctionBusted, Ended, Event, Withdrawn
from venue.core.order import split_order_id
from venue.core.units import AmountError
from venue.errors import VenueError
from venue.runtime.control import Action, Actions
from venue.runtime.overview import Overview, Row
from venue.text.wording import counted, quoted, suggestion

_LOGOUT_POLL_SECONDS = 0.01


@dataclass
class Operator(Overview):
    """`source` names the channel, for the journal. A mistake raises VenueError."""

    configure: Callable[[VenueConfig], None] = field(kw_only=True)

    def actions(self, source: str) -> Actions:
        """All that it does, by name."""

        async def status() -> Row:
            return self.status()

        acts: list[Action] = [self.halt, self.resume, self.cancel, self.kill, self.unkill]
        acts += [self.reference, self.bust, self.disconnect, self.sequence]
        acts += [self.reload, self.handover]
        return {"status": status} | {act.__name__: partial(act, source) for act in acts}

    async def halt(self, source: str, symbol: str | None = None) -> str:
        """With no symbol, every market."""
        return f"Halted {await self._set_halted(source, symbol, halted=True)}."

    async def resume(self, source: str, symbol: str | None = None) -> str:
        return f"Resumed {await self._set_halted(source, symbol, halted=False)}."

    async def cancel(
        self,
        source: str,
        symbol: str | None = None,
        firm: str | None = None,
        session: str | None = None,
        order_id: str | None = None,
    ) -> str:
        """Cancel the open orders that match everything given."""
        number = None
        if order_id is not None:
            if (parts := split_order_id(order_id)) is None:
                raise VenueError(f"{quoted(order_id)} is not an OrderID; one looks like BROKER1-7")
            owner, number = parts
            if session not in (None, owner):
                raise VenueError(f"order {quoted(order_id)} is not of session {quoted(session)}")
            session = owner
        _require("market", symbol, self._state.markets)
        _require("firm", firm, self._state.firms)
        _require("order-entry session", session, self._state.accounts)
        if (
            session
            and number is not None
            and not 0 < number <= self._state.accounts[session].order_count
        ):
            raise VenueError(f"there has never been an order {session}-{number}")
        command = OperatorCancel(self._now_ms(), source, symbol, firm, session, number)
        return f"Canceled {_ended(await self._carry_out(source, command))}."

    async def kill(self, source: str, firm: str) -> str:
        _require("firm", firm, self._state.firms)
        events = await self._carry_out(source, SetKilled(self._now_ms(), source, firm, killed=True))
        return f"{firm} can enter no orders. Canceled {_ended(events)}."

    async def unkill(self, source: str, firm: str) -> str:
        _require("firm", firm, self._state.firms)
        await self._carry_out(source, SetKilled(self._now_ms(), source, firm, killed=False))
        return f"{firm} can trade again."

    async def reference(self, source: str, symbol: str, price: str) -> str:
        _require("market", symbol, self._state.markets)
        units = self._state.markets[symbol].units
        try:
            steps = units.fine_price(price)
        except AmountError as error:
            raise VenueError(f"{quoted(price)} cannot be the reference price: {error}") from None
        await self._carry_out(source, SetReference(self._now_ms(), source, symbol, steps))
        return f"The reference price of {symbol} is now {units.price_text(steps)}."

    async def bust(self, source: str, symbol: str, close_ms: str) -> str:
        _require("market", symbol, self._state.markets)
        command = BustAuction(
            self._now_ms(), source, symbol, _whole(close_ms, "a time in milliseconds")
        )
        if problem := busts.obstacle(self._state, command):
            raise VenueError(problem)
        *fills, busted = await self._carry_out(source, command)
        assert isinstance(busted, AuctionBusted)
        swept = " What it swept is now in the error account." if busted.swept else ""
        trade = f"{busted.quantity} {symbol} at {busted.price}"
        return f"Busted {trade}, in {counted(len(fills), 'fill')}.{swept}"

    async def disconnect(self, source: str, session: str) -> str:
        target, now_ms = self._session(session), self._now_ms()
        if not target.online:
            raise VenueError(f"{session} is not logged on")
        connection = target.connection
        target.log_out("disconnected by the operator")
        await self._carry_out(source, DisconnectSession(now_ms, source, session))
        while target.connection is connection:  # noqa: ASYNC110  The Logout has a time-out.
            await asyncio.sleep(_LOGOUT_POLL_SECONDS)
        await self.sequencer.committed()
        return f"Logged {session} out. It can log on again."

    async def sequence(
        self, source: str, session: str, next_in: str | None = None, next_out: str | None = None
    ) -> str:
        if next_in is next_out is None:
            raise VenueError("give the next incoming number, the next outgoing number, or both")
        target = self._session(session)
        incoming, outgoing = (
            None if text is None else _whole(text, "a sequence number")
            for text in (next_in, next_out)
        )
        command = SetSequenceNumbers(self._now_ms(), source, session, incoming, outgoing)
        try:
            target.set_numbers(incoming, outgoing)
        except SessionError as error:
            raise VenueError(str(error)) from None
        await self._carry_out(source, command)
        return f"Set the sequence numbers of {session} for its next logon."

    async def reload(self, source: str) -> str:
        before = self.config()
        config = load_config(before.path, before.partition)
        before.require_reloadable_as(config)
        self._now_ms()
        self.configure(config)
        log_event("operator_action", source=source, action="reload")
        await self.sequencer.committed()
        counts = counted(len(config.markets), "market"), counted(len(config.sessions), "session")
        return f"Reloaded {config.path}: {', '.join(counts)}. No session needs to reconnect."

    async def handover(self, source: str) -> str:
        if self.leadership is None:
            raise VenueError("there is no standby to hand over to; that needs a `journal` on NATS")
        log_event("operator_action", source=source, action="handover")
        return await self.leadership.hand_over()

    def _session(self, name: str) -> Session:
        _require("session", name, [one.comp_id for one in self.config().sessions])
        return self.sessions[name]

    def _now_ms(self) -> int:
        self.clock.advance()
        return self.sequencer.time_ms

    async def _set_halted(self, source: str, symbol: str | None, *, halted: bool) -> str:
        _require("market", symbol, self._state.markets)
        now_ms = self._now_ms()
        symbols = list(self._state.markets) if symbol is None else [symbol]
        await self._carry_out(source, *(SetHalted(now_ms, source, one, halted) for one in symbols))
        return symbol or "every market"

    async def _carry_out(self, source: str, *commands: Command) -> list[Event]:
        events = []
        for command in commands:
            events += self.sequencer.submit(command)
            log_event("operator_action", source=source, action=repr(command))
        await self.sequencer.committed()
        return events


def _ended(events: list[Event]) -> str:
    """How many orders ended, in words."""
    withdrawn = sum(len(event.orders) for event in events if isinstance(event, Withdrawn))
    return counted(withdrawn + sum(isinstance(event, Ended) for event in events), "order")


def _whole(text: str, what: str) -> int:
    if not re.fullmatch(r"[0-9]{1,18}", text):
        raise VenueError(f"{quoted(text)} is not {what}")
    return int(text)


def _require(kind: str, name: str | None, known: Collection[str]) -> None:
    if name is not None and name not in known:
        raise VenueError(f"there is no {kind} {quoted(name)}; {suggestion(name, known)}")
