"""The race for a stale quote, while the venue's thread is held.

A maker offers 100. Shortly before a close a sniper sends an IOC for them and holds the thread, and
the maker then cancels. A third trader sends a bid and an offer that meet just before that close,
and another pair just after it. Each request is judged by when it was really sent, so a slow
machine spoils rounds but never a verdict.
"""

import random
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field

from fix.timestamps import parse_timestamp
from sessions.client import FixClient
from tools.adversary import holds
from tools.adversary.holds import HOLDS, INTERVAL_MS, Hold, Holds, wall_ms
from venue.node.temporary import temporary_venue

_TRADERS = "MAKER", "SNIPER", "BYSTANDER"
_PROBE = {"symbol": "PROBE", "interval": f"{INTERVAL_MS}ms", "tick_size": "0.01"}


@dataclass
class Tally:
    rounds: int = 0  # In which the IOC and the cancel were both sent within one batch.
    picked_off: int = 0  # The maker was filled although its cancel was in time.
    let_in_late: int = 0  # An order traded in an auction that closed before it was sent.
    put_off: int = 0  # An order that was in time traded only at a later close.
    waits_ms: list[float] = field(default_factory=list)  # For the answer to the maker's cancel.


def race(names: Sequence[str], rounds: int, orders: int) -> Iterator[tuple[str, Tally]]:
    traders = [{"comp_id": name, "role": "order_entry"} for name in _TRADERS]
    settings = {
        "markets": [*holds.MARKETS, _PROBE],
        "sessions": [*holds.sessions(rounds * len(names)), *traders],
        "firms": holds.FIRMS,
    }
    with temporary_venue(settings) as (config, process), ExitStack() as stack:
        maker, sniper, bystander = [
            stack.enter_context(FixClient(process.address, one, timeout_s=60)) for one in _TRADERS
        ]
        rounds_of = _Race(maker, sniper, bystander, stack.enter_context(ThreadPoolExecutor(2)))
        holder = Holds(config, process, orders)
        for name in names:
            tally = Tally()
            for _ in range(rounds):
                rounds_of.play(HOLDS[name](holder), tally)
                holder.clear_up()
            yield name, tally


@dataclass
class _Race:
    maker: FixClient
    sniper: FixClient
    bystander: FixClient
    threads: ThreadPoolExecutor
    chance: random.Random = field(default_factory=lambda: random.Random(0))

    def play(self, hold: Hold, tally: Tally) -> None:
        quote = self.maker.sell("ACME", 100, "10.00")
        self.maker.expect("8", ClOrdID=quote)
        start_ms = hold.at_ms or _close_after(wall_ms() + 20) + self.chance.randint(10, 60)
        close_ms = _close_after(start_ms)

        _sleep_until(start_ms)
        ioc = self.sniper.buy("ACME", 100, "10.00", time_in_force="ioc")
        holding = self.threads.submit(hold.start)
        probing = self.threads.submit(self._probe, close_ms, tally)
        _sleep_until(self.chance.uniform(start_ms + 1, (start_ms + close_ms) / 2))
        cancel = self.maker.cancel(quote)
        sent_ms = wall_ms()
        while (answer := self.maker.receive()).get("ClOrdID") != cancel:
            pass
        if sent_ms < close_ms:
            tally.rounds += 1
            tally.picked_off += answer["MsgType"] == "9"
            tally.waits_ms.append(wall_ms() - sent_ms)
        self.sniper.expect("8", ClOrdID=ioc, LeavesQty=0)
        holding.result()
        probing.result()

    def _probe(self, close_ms: int, tally: Tally) -> None:
        pairs = [self._pair(at_ms) for at_ms in (close_ms - 10, close_ms + 1)]
        for order, before_ms, after_ms in pairs:
            fill = self.bystander.expect("8", ClOrdID=order, LeavesQty=0)
            traded_ms = parse_timestamp(fill["TransactTime"])
            tally.let_in_late += traded_ms < before_ms
            tally.put_off += traded_ms > _close_after(after_ms)
        self.bystander.drain()

    def _pair(self, at_ms: int) -> tuple[str, float, float]:
        _sleep_until(at_ms)
        self.bystander.sell("PROBE", 1, "1.00")
        before_ms = wall_ms()
        return self.bystander.buy("PROBE", 1, "1.00"), before_ms, wall_ms()


def _close_after(time_ms: float) -> int:
    return (int(time_ms) // INTERVAL_MS + 1) * INTERVAL_MS


def _sleep_until(time_ms: float) -> None:
    time.sleep(max(time_ms - wall_ms(), 0) / 1000)
