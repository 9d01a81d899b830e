"""How long this machine takes over one very busy auction."""

import random
import time

from venue.core.commands import NewOrder
from venue.core.order import Side
from venue.core.settings import MarketSettings
from venue.core.units import STEPS_PER_TICK
from venue.lab.adviser.offline import SESSION, OfflineMarket

ROUNDS = 5

_SYMBOL = "BUSY"
_MIDDLE_TICKS = 10_000
_RESTING_LEVELS = 1000
_CROSSING_LEVELS = 10


def slowest_auction_ns(resting: int, crossing: int) -> int:
    """The longest of several auctions, each of `crossing` new orders over a book of `resting`."""
    venue = OfflineMarket(MarketSettings(_SYMBOL, interval_ms=1, tick_size="0.01"))
    chance = random.Random(0)

    def place(time_ms: int, count: int, nearest: int, furthest: int) -> None:
        """Half on each side, so many ticks short of the middle; a negative number is past it."""
        for number in range(count):
            side: Side = "buy" if number % 2 else "sell"
            distance, lots = chance.randint(nearest, furthest), chance.randint(1, 1000)
            price = (_MIDDLE_TICKS + (-distance if side == "buy" else distance)) * STEPS_PER_TICK
            venue.submit(
                NewOrder(time_ms, SESSION, f"{time_ms}-{number}", _SYMBOL, side, price, lots)
            )

    place(0, resting, _CROSSING_LEVELS + 1, _RESTING_LEVELS)
    venue.close()
    slowest_ns = 0
    for time_ms in range(1, ROUNDS + 1):
        place(time_ms, crossing, -_CROSSING_LEVELS, 0)
        started_ns = time.perf_counter_ns()
        venue.close()
        slowest_ns = max(slowest_ns, time.perf_counter_ns() - started_ns)
    return slowest_ns
