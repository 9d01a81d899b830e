"""Demand or supply as one auction sees it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from heapq import merge
from itertools import groupby
from operator import attrgetter

from venue.core.book import BookSide, Queue
from venue.core.order import Order

Level = tuple[int, int]  # Price and quantity.

_NO_QUEUE = Queue({}, 0)


class Curve:
    """A side of the book, plus orders placed for this auction, less orders that sit it out.

    The book is read lazily and never changed, so an auction costs what crosses.
    """

    def __init__(self, side: BookSide) -> None:
        self.buying = side.buying
        # By price, how far this curve differs from the book.
        self.overlay: Counter[int] = Counter()
        self._side = side
        self._placed_at: dict[Order, int] = {}
        self._placed: defaultdict[int, list[Order]] = defaultdict(list)
        self._excluded: set[Order] = set()

    @classmethod
    def of(cls, orders: Iterable[Order], *, buying: bool) -> "Curve":
        """A curve of just these orders, at their limits."""
        curve = cls(BookSide(buying=buying))
        for order in orders:
            curve.place(order, order.price)
        return curve

    def place(self, order: Order, price: int) -> None:
        self._placed_at[order] = price
        self._placed[price].append(order)
        self.overlay[price] += order.leaves

    def exclude(self, order: Order) -> None:
        self._excluded.add(order)
        self.overlay[self._placed_at.get(order, order.price)] -= order.leaves

    def quantity_at(self, price: int) -> int:
        return self._side.queues.get(price, _NO_QUEUE).total + self.overlay.get(price, 0)

    def quantities_at(self, prices: Iterable[int]) -> dict[int, int]:
        if self.overlay:
            return {price: self.quantity_at(price) for price in prices}
        queues = self._side.queues
        return {price: queues[price].total if price in queues else 0 for price in prices}

    def levels(self) -> Iterator[Level]:
        """Best first, and none empty."""
        if not self.overlay:
            queues = self._side.queues
            return ((price, queues[price].total) for price in self._side.prices())
        placed = sorted(self._placed, reverse=self.buying)
        prices = (
            key for key, _ in groupby(merge(self._side.prices(), placed, reverse=self.buying))
        )
        return ((price, quantity) for price in prices if (quantity := self.quantity_at(price)))

    def orders_at(self, price: int) -> Iterable[Order]:
        """Oldest batch first."""
        resting = self._side.queues.get(price, _NO_QUEUE).orders
        if price not in self.overlay:
            return resting
        orders = sorted([*resting, *self._placed.get(price, ())], key=attrgetter("batch"))
        return [order for order in orders if order not in self._excluded]

    def accepts(self, limit: int, price: int) -> bool:
        """Whether an order on this side with that limit would trade at that price."""
        return limit >= price if self.buying else limit <= price

    def levels_through(self, price: int) -> Iterator[Level]:
        """The levels that would trade at a price."""
        for level in self.levels():
            if not self.accepts(level[0], price):
                return
            yield level

    def detached(self, reach: int) -> "Curve":
        """A copy, safe from later changes to the book, of all that can affect a price.

        That is the orders that would trade at `reach`, and the next level, which bounds the price.
        """
        copy = Curve(BookSide(buying=self.buying))
        for price, _ in self.levels():
            for order in self.orders_at(price):
                copy.place(order, price)
            if not self.accepts(price, reach):
                break
        return copy

    def shown_at(self, order: Order) -> int | None:
        """The price at which an order of this side is part of the curve, if it is."""
        if order in self._excluded:
            return None
        return self._placed_at.get(order) if order.type == "peg" else order.price

    def holds(self, order: Order) -> bool:
        """Whether the order was placed on this curve."""
        return order in self._placed_at
