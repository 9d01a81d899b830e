"""Journals a large auction's close before it runs, so that its print need not wait for its fills.

The engine is deterministic, so a durable command settles its auction. If the venue dies with such
a record last in the journal, the next start runs those closes before anything else.
"""

import os
from collections.abc import Callable
from functools import partial
from itertools import accumulate, takewhile

from venue.core.commands import CloseAuction
from venue.core.events import Event
from venue.core.market import Market
from venue.runtime.sequencer import Sequencer

SEED_BYTES = 16
# Filling and reporting so many orders takes longer than one more commit.
LARGE_AUCTION_ORDERS = 300


class WriteAhead:
    def __init__(self, sequencer: Sequencer) -> None:
        self.on_print: Callable[[Market], None] = lambda _: None  # Ahead of its AuctionHeld.
        self._sequencer = sequencer
        self._state = sequencer.state
        self._is_writing = False

    @property
    def is_waiting(self) -> bool:
        return self._is_writing and not self._sequencer.is_stalled

    def begin(self, markets: list[Market], close_ms: int, then: Callable[[], None]) -> None:
        """Does nothing unless one of these auctions is large. All their input must be in."""

        def resume() -> None:
            self._is_writing = False
            then()

        sequencer, fits = self._sequencer, partial(self._fits, close_ms)
        if any(map(fits, filter(_is_large, markets))) and not sequencer.is_stalled:
            sequencer.next_closes = [
                CloseAuction(close_ms, market.symbol, close_ms, os.urandom(SEED_BYTES))
                for market in sorted(filter(fits, markets), key=_is_large)
            ]
            self._is_writing = True
            sequencer.after_commit(resume)

    def run(self, close_ms: int, apply: Callable[[CloseAuction], list[Event]]) -> set[str]:
        """Hold the auctions that are durable, and return their symbols. Reports come last."""
        closes = [one for one in self._sequencer.durable_closes if one.close_ms == close_ms]
        unwatched, self._state.on_published = self._state.on_published, self._print
        try:
            happened = [apply(close) for close in closes]
        finally:
            self._state.on_published = unwatched
        for events in happened:
            self._sequencer.dispatch(events)
        return {close.symbol for close in closes}

    def _fits(self, close_ms: int, market: Market) -> bool:
        """With away markets the result hangs on a sweep. After an extension a status goes first."""
        if self._state.may_skip_close(market, close_ms) or not market.holds_auction_at(close_ms):
            return False
        return market.settings.shortfall is None and not market.extended_until_ms

    def _print(self, market: Market) -> None:
        self.on_print(market)
        if _is_large(market):
            self._sequencer.release_market_data(self._sequencer.release_seed)


def _is_large(market: Market) -> bool:
    bids, asks = market.bids, market.asks
    if not (bids.queues and asks.queues):
        return False
    best_bid, best_ask = next(bids.prices()), next(asks.prices())
    counts = (
        len(side.queues[price].orders)
        for side in (bids, asks)
        for price in takewhile(lambda price: best_ask <= price <= best_bid, side.prices())
    )
    return any(count >= LARGE_AUCTION_ORDERS for count in accumulate(counts))
