"""The quotes that the market keeps up itself, so that there is always something to sweep."""

import asyncio
from collections.abc import Callable
from random import Random

from venue.core.units import STEPS_PER_TICK
from venue.lab.away_market.book import Book, Order, reaches
from venue.lab.away_market.settings import Quoting


class Maker:
    """`enter` trades and rests an order. `on_requote` follows each round of them."""

    def __init__(
        self,
        book: Book,
        quoting: Quoting,
        chance: Random,
        enter: Callable[[Order], None],
        on_requote: Callable[[], None],
    ) -> None:
        self._book = book
        self._quoting = quoting
        self._chance = chance
        self._enter = enter
        self._on_requote = on_requote
        self._quotes: list[Order] = []
        self._shift_ticks = 0
        self._replenishing: asyncio.TimerHandle | None = None

    def start(self) -> None:
        self._requote()
        self._plan_drift()

    def meet(self, order: Order) -> None:
        """An order is about to trade. Quotes in its reach may fade first, and come back later."""
        reached = [
            quote
            for quote in self._quotes
            if quote.buying != order.buying and reaches(order, quote.price)
        ]
        for quote in reached:
            if self._chance.random() < self._quoting.fade:
                self._book.remove(quote)
        if reached and self._replenishing is None:
            seconds = self._quoting.replenish_ms / 1000
            self._replenishing = asyncio.get_running_loop().call_later(seconds, self._requote)

    def _requote(self) -> None:
        if self._replenishing is not None:
            self._replenishing.cancel()
            self._replenishing = None
        for quote in self._quotes:
            self._book.remove(quote)
        quoting, shift = self._quoting, self._shift_ticks * STEPS_PER_TICK
        ladder = range(0, quoting.levels * STEPS_PER_TICK, STEPS_PER_TICK)
        prices = [(True, quoting.bid + shift - distance) for distance in ladder]
        prices += [(False, quoting.ask + shift + distance) for distance in ladder]
        self._quotes = [Order(buying, price, quoting.size) for buying, price in prices if price > 0]
        for quote in self._quotes:
            self._enter(quote)
        self._on_requote()

    def _plan_drift(self) -> None:
        if self._quoting.drift_ms is not None:
            asyncio.get_running_loop().call_later(self._quoting.drift_ms / 1000, self._drift)

    def _drift(self) -> None:
        # One tick at most, so that two markets with the default spread never cross each other.
        self._shift_ticks = self._chance.randint(-1, 1)
        self._requote()
        self._plan_drift()
