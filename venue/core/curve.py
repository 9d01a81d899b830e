"""Demand or supply as one auction sees it."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from heapq import merge
from itertools import filterfalse, groupby
from operator import attrgetter

from venue.core.book import BookSide, Queue
from venue.core.lottery import Lottery
from venue.core.order import Order
from venue.core.reserve import Reserve

Level = tuple[int, int]  # Price and quantity.

_NO_QUEUE = Queue({}, 0)
_batch = attrgetter("batch")


class Curve:
    """A side of the book, plus orders placed for this auction, less orders that sit it out.

    The book is read lazily and never changed, so an auction costs what crosses. `reserves` hold
    the orders that are no part of the curve unless the search for minimums places them.
    """

    def __init__(self, side: BookSide, reserve: Reserve | None = None) -> None:
        self.buying = side.buying
        # By price, how far this curve differs from the book.
        self.overlay: Counter[int] = Counter()
        # By price, the lots on it that belong to market orders. Its maker adds those of the book.
        self.market_lots: Counter[int] = Counter()
        self.reserves = [reserve] if reserve and reserve.firms else []
        self._side = side
        self._placed_at: dict[Order, int] = {}
        self._placed: dict[int, dict[Order, None]] = {}
        self._excluded: set[Order] = set()
        self._lazy_prices: Collection[int] = ()
        self._lazy_at: Callable[[int], list[Order]] = lambda _: []

    @classmethod
    def of(cls, orders: Iterable[Order], *, buying: bool) -> "Curve":
        """A curve of just these orders, at their limits."""
        curve = cls(BookSide(buying=buying))
        for order in orders:
            curve.place(order, order.price)
        return curve

    def place(self, order: Order, price: int) -> None:
        self._placed_at[order] = price
        self._placed.setdefault(price, {})[order] = None
        self.overlay[price] += order.leaves
        if order.type == "market":
            self.market_lots[price] += order.leaves

    def place_lazily(self, lots: dict[int, int], orders_at: Callable[[int], list[Order]]) -> None:
        """Orders with no minimum, by price. They lead the `placed`, and are not among them."""
        self._lazy_prices, self._lazy_at = lots, orders_at
        self.overlay.update(lots)
        self._placed |= {price: {} for price in lots if price not in self._placed}

    def unplace(self, order: Order) -> None:
        """Undo `place`, and leave no trace."""
        price = self._placed_at.pop(order)
        del self._placed[price][order]
        self.overlay[price] -= order.leaves
        self._forget_market_lots(order)
        if not (self._placed[price] or price in self._lazy_prices):
            del self._placed[price], self.overlay[price]

    def exclude(self, order: Order) -> None:
        self._excluded.add(order)
        self._forget_market_lots(order)
        self.overlay[self._placed_at.get(order, order.price)] -= order.leaves

    def hold_back_minimums(self, lottery: Lottery) -> None:
        """Move the placed orders that have a minimum to a reserve."""
        reserve = Reserve(buying=self.buying)
        for order, price in [entry for entry in self._placed_at.items() if entry[0].minimum]:
            self.unplace(order)
            reserve.add(lottery.firm_of(order), price, order)
        if reserve.firms:
            self.reserves.append(reserve)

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

    def orders_at(self, price: int) -> Iterable[Order]:
        """Oldest batch first."""
        resting = self._side.orders_at(price)
        if price not in self.overlay:
            return resting
        placed = sorted([*self._lazy_at(price), *self._placed.get(price, ())], key=_batch)
        orders = merge(resting, placed, key=_batch)
        return filterfalse(self._excluded.__contains__, orders)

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
        for price, quantity in self.levels():
            for order in self.orders_at(price):
                copy.place(order, price)
            if not self.accepts(price, reach) and quantity != self.market_lots.get(price):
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

    def _forget_market_lots(self, order: Order) -> None:
        if order.type == "market":
            self.market_lots -= Counter({order.price: order.leaves})

    def _merged(self, prices: Iterator[int], more: Collection[int]) -> Iterator[int]:
        merged = merge(prices, sorted(more, reverse=self.buying), reverse=self.buying)
        return (price for price, _ in groupby(merged))
