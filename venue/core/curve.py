"""Demand or supply as one auction sees it."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from heapq import merge
from itertools import groupby
from operator import attrgetter

from venue.core.book import BookSide, Queue
from venue.core.order import Order

Level = tuple[int, int]  # Price and quantity.

_NO_QUEUE = Queue({}, 0)


class Curve:
    """A side of the book, plus orders placed for this auction, less orders that sit it out.

    The book is read lazily and never changed, so an auction costs what crosses. `reserve` holds
    the orders that are no part of the curve unless the search for minimums places them.
    """

    def __init__(self, side: BookSide, reserve: BookSide | None = None) -> None:
        self.buying = side.buying
        # By price, how far this curve differs from the book.
        self.overlay: Counter[int] = Counter()
        # The market orders that are on it or may be placed, if their limits are to set no price.
        self.market_orders: list[Order] = []
        self._side = side
        self._reserve = reserve
        self._placed_at: dict[Order, int] = {}
        self._placed: dict[int, dict[Order, None]] = {}
        self._held_back: defaultdict[int, list[Order]] = defaultdict(list)
        self._excluded: set[Order] = set()

    @classmethod
    def of(cls, orders: Iterable[Order], *, buying: bool) -> "Curve":
        """A curve of just these orders, at their limits."""
        curve = cls(BookSide(buying=buying))
        for order in orders:
            curve.place(order, order.price)
            if order.type == "market":
                curve.market_orders.append(order)
        return curve

    def place(self, order: Order, price: int) -> None:
        self._placed_at[order] = price
        self._placed.setdefault(price, {})[order] = None
        self.overlay[price] += order.leaves

    def unplace(self, order: Order) -> None:
        """Undo `place`, and leave no trace."""
        price = self._placed_at.pop(order)
        del self._placed[price][order]
        self.overlay[price] -= order.leaves
        if not self._placed[price]:
            del self._placed[price], self.overlay[price]

    def exclude(self, order: Order) -> None:
        self._excluded.add(order)
        self.overlay[self._placed_at.get(order, order.price)] -= order.leaves

    def hold_back_minimums(self) -> bool:
        """Move the placed orders that have a minimum to the reserve. True if it has any order."""
        for order, price in [entry for entry in self._placed_at.items() if entry[0].minimum]:
            self.unplace(order)
            self._held_back[price].append(order)
        return bool(self._held_back or (self._reserve and self._reserve.queues))

    def reserve_levels(self) -> Iterator[tuple[int, list[Order]]]:
        """Each price of the reserve, best first, with its orders."""
        reserve = self._reserve or BookSide(buying=self.buying)
        for price in self._merged(reserve.prices(), self._held_back):
            yield price, [*reserve.orders_at(price), *self._held_back.get(price, ())]

    def quantity_at(self, price: int) -> int:
        return self._side.queues.get(price, _NO_QUEUE).total + self.overlay.get(price, 0)

    def quantities_at(self, prices: Iterable[int]) -> dict[int, int]:
        queues = self._side.queues
        quantities = {price: queues[price].total if price in queues else 0 for price in prices}
        for price in self.overlay.keys() & quantities.keys():
            quantities[price] += self.overlay[price]
        return quantities

    def levels(self) -> Iterator[Level]:
        """Best first, and none empty."""
        if not self.overlay:
            queues = self._side.queues
            return ((price, queues[price].total) for price in self._side.prices())
        prices = self._merged(self._side.prices(), self._placed)
        return ((price, quantity) for price in prices if (quantity := self.quantity_at(price)))

    def orders_at(self, price: int) -> Collection[Order]:
        """Oldest batch first."""
        resting = self._side.orders_at(price)
        if price not in self.overlay:
            return resting
        orders = sorted([*resting, *self._placed.get(price, ())], key=attrgetter("batch"))
        return [one for one in orders if one not in self._excluded] if self._excluded else orders

    def market_lots(self) -> dict[int, int]:
        """By price, the lots on the curve that belong to market orders."""
        lots: dict[int, int] = {}
        for order in self.market_orders:
            if self.shown_at(order) is not None:
                lots[order.price] = lots.get(order.price, 0) + order.leaves
        return lots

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

        That is the orders that would trade at `reach`, and the next level that bounds the price.
        """
        copy = Curve(BookSide(buying=self.buying))
        copy.market_orders, market_lots = self.market_orders, self.market_lots()
        for price, quantity in self.levels():
            for order in self.orders_at(price):
                copy.place(order, price)
            if not self.accepts(price, reach) and quantity != market_lots.get(price):
                break
        return copy

    def shown_at(self, order: Order) -> int | None:
        """The price at which an open order of this side is part of the curve, if it is."""
        if order in self._excluded:
            return None
        if order in self._side.queues.get(order.price, _NO_QUEUE).orders:
            return order.price
        return self._placed_at.get(order)

    def placed(self) -> Collection[Order]:
        return self._placed_at

    def exclusions(self) -> Iterator[Level]:
        """The price and the lots of each placed order that sits out."""
        return ((self._placed_at[order], order.leaves) for order in self._excluded)

    def _merged(self, prices: Iterator[int], more: Collection[int]) -> Iterator[int]:
        merged = merge(prices, sorted(more, reverse=self.buying), reverse=self.buying)
        return (price for price, _ in groupby(merged))
