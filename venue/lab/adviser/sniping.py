"""The race for a stale quote, run on the engine."""

import random
from dataclasses import dataclass
from math import sqrt

from venue.core.commands import Cancel, NewOrder
from venue.core.events import Filled
from venue.core.settings import MarketSettings
from venue.core.units import STEPS_PER_TICK
from venue.lab.adviser.offline import MILLISECOND_NS, SESSION, OfflineMarket

_SYMBOL = "RACE"
_STALE_PRICE = 10_000 * STEPS_PER_TICK


@dataclass(frozen=True)
class Races:
    interval_ms: int
    margin_ns: int
    count: int
    sniped: int

    @property
    def measured(self) -> float:
        return self.sniped / self.count

    @property
    def predicted(self) -> float:
        return min(self.margin_ns / (self.interval_ms * MILLISECOND_NS), 1)

    @property
    def sampling_error(self) -> float:
        """If the prediction holds, 19 measurements in 20 lie about this close to it."""
        return 1.96 * sqrt(self.predicted * (1 - self.predicted) / self.count)


def race(interval_ms: int, margin_ns: int, count: int) -> Races:
    """Let news break at random moments, and count the quotes that trade before they are canceled.

    Each time, a fast trader sends an IOC for the resting quote, and its owner's cancel reaches the
    venue `margin_ns` later.
    """
    venue = OfflineMarket(MarketSettings(_SYMBOL, interval_ms, tick_size="0.01"))
    chance = random.Random(interval_ms)
    interval_ns = interval_ms * MILLISECOND_NS
    sniped = quoted_ms = 0
    for number in range(count):
        quote = f"quote-{number}"
        venue.submit(NewOrder(quoted_ms, SESSION, quote, _SYMBOL, "sell", _STALE_PRICE, 1))
        news_ns = quoted_ms * MILLISECOND_NS + interval_ns + chance.randrange(interval_ns)
        fast_ms, slow_ms = news_ns // MILLISECOND_NS, (news_ns + margin_ns) // MILLISECOND_NS
        events = venue.advance(fast_ms)
        events += venue.submit(
            NewOrder(fast_ms, SESSION, f"snipe-{number}", _SYMBOL, "buy", _STALE_PRICE, 1, "ioc")
        )
        events += venue.advance(slow_ms)
        events += venue.submit(Cancel(slow_ms, SESSION, f"cancel-{number}", quote))
        events += venue.close()
        sniped += any(isinstance(event, Filled) for event in events)
        quoted_ms = slow_ms + interval_ms
    return Races(interval_ms, margin_ns, count, sniped)
