"""Venue-wide counts, held back until they say nothing of any market's open batch."""

from collections.abc import Callable
from typing import Generic, TypeVar

from venue.core.events import AuctionHeld, SweepOrdered
from venue.core.market import Market
from venue.runtime.clock import Clock
from venue.runtime.sequencer import Sequencer

Value = TypeVar("Value")


class Sealed(Generic[Value]):
    """Takes a reading at each close, and shows it once every market has closed a batch since.

    A reading at a fast market's close includes what a slow or halted market is still collecting.
    """

    def __init__(self, sequencer: Sequencer, clock: Clock, read: Callable[[], Value]) -> None:
        self._state = sequencer.state
        self._read = read
        self._first = self._latest = self._shown = (0, read())
        self._at_last_close: dict[str, tuple[int, Value]] = {}
        clock.on_idle_auctions.append(self._auctions_repeated)
        sequencer.on(SweepOrdered, self._auction_closed)
        sequencer.on(AuctionHeld, self._auction_closed)

    def shown(self) -> tuple[int, Value]:
        """A close's time and its reading. The time is 0 until there is one, and never goes back."""
        readings = [
            self._at_last_close.get(symbol, self._first)
            for symbol, market in self._state.markets.items()
            if market.phase != "closed"
        ]
        self._shown = max(self._shown, min(readings, key=_time, default=self._latest), key=_time)
        return self._shown

    def _reading_at(self, close_ms: int) -> tuple[int, Value]:
        if self._latest[0] != close_ms:
            self._latest = close_ms, self._read()
        return self._latest

    def _auctions_repeated(self, markets: list[Market], close_ms: int) -> None:
        reading, at_last_close = self._reading_at(close_ms), self._at_last_close
        for market in markets:
            at_last_close[market.symbol] = reading

    def _auction_closed(self, event: AuctionHeld | SweepOrdered) -> None:
        # An auction that sweeps is held after its close, when the next batch has begun to fill.
        if self._at_last_close.get(event.symbol, self._first)[0] < event.close_ms:
            self._at_last_close[event.symbol] = self._reading_at(event.close_ms)


def _time(reading: tuple[int, object]) -> int:
    return reading[0]
