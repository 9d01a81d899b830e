"""The engine alone on one symbol, under flash-crash traffic, with its risk checks on."""

import gc
import random
import time
from collections.abc import Iterator
from functools import partial
from itertools import count
from statistics import median
from timeit import timeit

from tools.bench import Figures, spread
from venue.core.commands import (
    Cancel,
    CloseAuction,
    Command,
    Configure,
    MassCancel,
    NewOrder,
    SetRules,
)
from venue.core.engine import Engine
from venue.core.events import Filled
from venue.core.order import Side
from venue.core.rules import LATEST
from venue.core.settings import FirmSettings, MarketSettings, SelfTradePrevention, SessionSettings
from venue.core.units import STEPS_PER_TICK
from venue.node.node import ALLOCATIONS_PER_COLLECTION

BATCHES = 100
COMMANDS_A_BATCH = 25_000
FILLED_A_BATCH = 2_500
INTERVAL_MS = 100
CANCELED = 200_000

_SESSIONS = [f"BROKER{number}" for number in range(10)]
_MIDDLE_TICKS = 10_000
_RESTING_LEVELS = 1000
_CROSSING_LEVELS = 5


class _Traffic:
    """Each batch adds and cancels equally, and brings orders that cross one another and fill."""

    def __init__(self, resting: int) -> None:
        self.engine = Engine()
        self._random = random.Random(1)
        self._ids = map(str, count())
        self._resting: list[tuple[str, str]] = []
        self._time_ms = 0
        market = MarketSettings(
            "ACME", INTERVAL_MS, "0.01", "1", "midpoint", "100", None, "1000000", 5000, 2000
        )
        sessions = [SessionSettings(name, name) for name in _SESSIONS]
        firms = [FirmSettings(name, "off", str(10**9), str(10**15)) for name in _SESSIONS]
        self.engine.apply(SetRules(0, LATEST.version))
        self.engine.apply(Configure(0, [market], sessions, firms))
        for _ in range(resting):
            self.engine.apply(self._add())
        self.engine.apply(self.close())

    def batch(self, commands: int) -> Iterator[Command]:
        for _ in range((commands - FILLED_A_BATCH) // 2):
            yield self._add()
            yield self._cancel()
        for _ in range(FILLED_A_BATCH // 2):
            ticks, lots = self._random.randrange(_CROSSING_LEVELS), self._random.randint(1, 500)
            yield self._order("buy", ticks, lots)
            yield self._order("sell", -ticks, lots)

    def close(self) -> CloseAuction:
        self._time_ms += INTERVAL_MS
        return CloseAuction(self._time_ms, "ACME", self._time_ms, self._random.randbytes(16))

    def _add(self) -> NewOrder:
        ticks = _CROSSING_LEVELS + self._random.randrange(_RESTING_LEVELS)
        lots = self._random.randint(1, 500)
        buying = self._random.random() < 0.5
        order = self._order("buy", -ticks, lots) if buying else self._order("sell", ticks, lots)
        self._resting.append((order.session, order.client_id))
        return order

    def _cancel(self) -> Cancel:
        resting, chosen = self._resting, self._random.randrange(len(self._resting))
        resting[chosen], resting[-1] = resting[-1], resting[chosen]
        session, original_id = resting.pop()
        return Cancel(self._time_ms, session, next(self._ids), original_id)

    def _order(self, side: Side, ticks: int, lots: int) -> NewOrder:
        session, price = self._random.choice(_SESSIONS), (_MIDDLE_TICKS + ticks) * STEPS_PER_TICK
        return NewOrder(self._time_ms, session, next(self._ids), "ACME", side, price, lots)


def measure() -> Figures:
    _, calm = _run(100_000, FILLED_A_BATCH)
    rates, busy = _run(100_000, COMMANDS_A_BATCH)
    _, deep = _run(1_000_000, COMMANDS_A_BATCH)
    deeper = f"median {median(deep) * 1000:.1f} ms, {median(deep) / median(busy):.2f} times"
    return [
        (f"Auction that fills {FILLED_A_BATCH:,} orders, 100,000 resting", spread(calm)),
        (f"Engine with {COMMANDS_A_BATCH:,} commands a batch", f"{median(rates):,.0f} commands/s"),
        ("The auction in that run", spread(busy)),
        ("The same with 1,000,000 resting", deeper),
        *(_mass_cancel(prices, "off") for prices in (10_000, CANCELED)),
        *(_mass_cancel(prices, "cancel_oldest") for prices in (10_000, CANCELED)),
    ]


def _mass_cancel(prices: int, prevention: SelfTradePrevention) -> tuple[str, str]:
    engine, market = Engine(), MarketSettings("ACME", INTERVAL_MS, "0.01", "1")
    engine.apply(SetRules(0, LATEST.version))
    engine.apply(
        Configure(0, [market], [SessionSettings("A", "A")], [FirmSettings("A", prevention)])
    )
    for number in range(CANCELED):
        price = (1 + number % prices) * STEPS_PER_TICK
        engine.apply(NewOrder(0, "A", str(number), "ACME", "buy", price, 1))
    first, second = (CloseAuction(at, "ACME", at, b"seed") for at in (INTERVAL_MS, 2 * INTERVAL_MS))
    engine.apply(first)
    cancel_ms, close_ms = (
        timeit(partial(engine.apply, command), number=1) * 1000
        for command in (MassCancel(INTERVAL_MS, "A", "all"), second)
    )
    label = f"Mass cancel of {CANCELED:,} at {prices:,} prices, prevention {prevention}"
    return label, f"{cancel_ms:.0f} ms, and the next auction {close_ms:.0f} ms"


def _run(resting: int, commands_a_batch: int) -> tuple[list[float], list[float]]:
    """For each batch: commands a second, its auction included, and the auction's seconds."""
    traffic = _Traffic(resting)
    apply = traffic.engine.apply
    # The collector is set as the venue sets it.
    gc.set_threshold(ALLOCATIONS_PER_COLLECTION)
    gc.collect()
    gc.freeze()
    rates, auctions = [], []
    for _ in range(BATCHES):
        commands, close = list(traffic.batch(commands_a_batch)), traffic.close()
        started = time.perf_counter()
        for command in commands:
            apply(command)
        closing = time.perf_counter()
        events = apply(close)
        ended = time.perf_counter()
        assert sum(isinstance(event, Filled) for event in events) == FILLED_A_BATCH
        del events  # Freed now, and not within the next auction's time.
        rates.append(len(commands) / (ended - started))
        auctions.append(ended - closing)
    gc.unfreeze()
    return rates, auctions
