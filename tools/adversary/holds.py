"""Ways to keep the venue's thread busy. Each prepares, and returns what sets it off."""

import signal
import time
from collections.abc import Callable
from itertools import count
from typing import Any, NamedTuple

from fix.timestamps import format_timestamp
from sessions.client.message import now
from tools.bench.load import Load
from tools.bench.requests import Request
from venue.config import VenueConfig
from venue.node.process import VenueProcess
from venue.runtime import control

INTERVAL_MS = 100

MARKETS = [
    {"symbol": "ACME", "interval": f"{INTERVAL_MS}ms", "tick_size": "0.01"},
    {"symbol": "OTHER", "interval": "10ms", "tick_size": "0.01"},
]
_FIRMS: dict[str, dict[str, object]] = {
    "PARKER": {"role": "order_entry", "cancel_on_disconnect": True},
    "CROSSER": {"role": "order_entry"},
    "READER": {"role": "market_data"},
}
FIRMS = [{"name": "CROSSER", "self_trade_prevention": "cancel_oldest"}]

_BUY, _SELL = 1, 2


def sessions(rounds: int) -> list[dict[str, object]]:
    """Each round has its own, or a Logon would first be sent the last round's reports again."""
    return [
        {"comp_id": f"{firm}{number}", "firm": firm, "max_messages_per_second": 1_000_000, **terms}
        for firm, terms in _FIRMS.items()
        for number in range(rounds)
    ]


def wall_ms() -> float:
    return time.time_ns() / 1e6


class Hold(NamedTuple):
    start: Callable[[], object]
    at_ms: int | None = None  # For one that goes off by itself.


class Holds:
    def __init__(self, config: VenueConfig, process: VenueProcess, orders: int) -> None:
        self._config, self._process, self._orders = config, process, orders
        self._ids = count()
        self._round = 0
        self._loads: dict[str, Load] = {}

    def clear_up(self) -> None:
        """Leave no order and no connection for the next round."""
        self._ask("unkill", firm="PARKER")
        for firm, load in self._loads.items():
            with load:
                if firm != "READER":
                    self._ask("cancel", firm=firm)
                load.send([])
        self._loads.clear()
        self._round += 1
        # Endings are reported a slice at a time.
        while any(one["open_orders"] for one in self._holders()):
            time.sleep(0.01)

    def nothing(self) -> Hold:
        return Hold(lambda: None)

    def mass_cancel(self) -> Hold:
        load = self._parked()
        return Hold(lambda: load.send([("q", f"11={next(self._ids)}\x01530=7\x0160={now()}\x01")]))

    def mass_status(self) -> Hold:
        load = self._parked()
        return Hold(lambda: load.send([("AF", "584=all\x01585=7\x01")]))

    def disconnect(self) -> Hold:
        self._parked()
        return Hold(self._loads.pop("PARKER").socket.close)

    def kill_switch(self) -> Hold:
        self._parked()
        return Hold(lambda: self._ask("kill", firm="PARKER"))

    def self_trade_prevention(self) -> Hold:
        load = self._parked("CROSSER")
        return Hold(lambda: load.send([self._order("OTHER", _SELL, 1)]))

    def one_deadline(self) -> Hold:
        started_ms = wall_ms()
        load = self._parked()
        at_ms = int(3 * wall_ms() - 2 * started_ms + 500) // INTERVAL_MS * INTERVAL_MS + 10
        deadline = f"59=6\x01126={format_timestamp(at_ms)}\x01"
        load.send(self._order("OTHER", _BUY, 1, more=deadline) for _ in range(self._orders))
        return Hold(lambda: None, at_ms)

    def resend(self) -> Hold:
        load = self._parked()
        return Hold(lambda: load.send([("2", "7=1\x0116=0\x01")]))

    def order_flood(self) -> Hold:
        load = self._load("PARKER")
        orders = [self._order("OTHER", _BUY, 1) for _ in range(self._orders)]
        return Hold(lambda: load.send(orders))

    def large_messages(self) -> Hold:
        load = self._load("PARKER")
        fields = "".join(f"{tag}=x\x01" for tag in range(10_000, 17_000))
        orders = [self._order("OTHER", _BUY, 1, more=fields) for _ in range(20)]
        return Hold(lambda: load.send(orders))

    def deep_snapshots(self) -> Hold:
        self._parked()
        load, entries = self._load("READER"), "267=2\x01269=0\x01269=1\x01146=1\x0155=OTHER\x01"
        requests = [("V", f"262={one}\x01263=0\x01264=0\x01{entries}") for one in range(10)]
        return Hold(lambda: load.send(requests))

    def large_auction(self) -> Hold:
        return self._auction([self._order("OTHER", 1 + n % 2, 500) for n in range(self._orders)])

    def unfilled_iocs(self) -> Hold:
        ioc = "59=3\x01"
        return self._auction([self._order("OTHER", _BUY, 1, more=ioc) for _ in range(self._orders)])

    def awkward_minimums(self) -> Hold:
        """Even fill-or-kills against odd ones, so that few sets of them balance."""
        sizes = (2 * (1000 + number * 7919 % 9973) + number % 2 for number in range(self._orders))
        fok = "59=4\x01"
        return self._auction([self._order("OTHER", 1 + lots % 2, 500, lots, fok) for lots in sizes])

    def frozen_process(self) -> Hold:
        """No trader can do this. It stands for all else: a snapshot's fork, the day's end."""

        def freeze() -> None:
            self._process.child.send_signal(signal.SIGSTOP)
            try:
                time.sleep(0.95 * INTERVAL_MS / 1000)
            finally:
                self._process.child.send_signal(signal.SIGCONT)

        return Hold(freeze)

    def _auction(self, orders: list[Request]) -> Hold:
        """The halt only gathers into one batch what a longer interval would."""
        self._ask("halt", symbol="OTHER")
        self._load("PARKER").send(orders)
        return Hold(lambda: self._ask("resume", symbol="OTHER"))

    def _parked(self, firm: str = "PARKER") -> Load:
        load = self._load(firm)
        load.send(self._order("OTHER", _BUY, 1 + number) for number in range(self._orders))
        return load

    def _load(self, firm: str) -> Load:
        self._loads[firm] = Load(self._process.address, f"{firm}{self._round}")
        return self._loads[firm]

    def _order(self, symbol: str, side: int, cents: int, lots: int = 1, more: str = "") -> Request:
        terms = f"54={side}\x0138={lots}\x0140=2\x0144={cents // 100}.{cents % 100:02}\x01"
        return "D", f"11={next(self._ids)}\x0121=1\x0155={symbol}\x01{terms}60={now()}\x01{more}"

    def _holders(self) -> list[dict[str, object]]:
        sessions = self._ask("status")["sessions"]
        return [one for one in sessions if one["session"].startswith(("PARKER", "CROSSER"))]

    def _ask(self, action: str, **arguments: str) -> Any:
        return control.ask(self._config.data_dir, action, None, **arguments)


HOLDS: dict[str, Callable[[Holds], Hold]] = {
    hold.__name__.replace("_", "-"): hold
    for hold in (
        *(Holds.nothing, Holds.mass_cancel, Holds.mass_status, Holds.disconnect, Holds.kill_switch),
        *(Holds.self_trade_prevention, Holds.one_deadline, Holds.resend, Holds.order_flood),
        *(Holds.large_messages, Holds.deep_snapshots, Holds.large_auction, Holds.unfilled_iocs),
        *(Holds.awkward_minimums, Holds.frozen_process),
    )
}
