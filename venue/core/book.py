"""One side of a market's resting orders, with a running total at each price."""

from collections.abc import Iterator
from itertools import groupby
from operator import attrgetter

from msgspec import Struct
from sortedcontainers import SortedList

from venue.core.order import Order


class Queue(Struct, gc=False):
    """The orders at one price. They only join the open batch, so older batches lead."""

    orders: dict[Order, None]  # An ordered set.
    total: int


class BookSide:
    def __init__(self, *, buying: bool) -> None:
        self.buying = buying
        self.queues: dict[int, Queue] = {}
        # Prices whose total has moved since the last close.
        self.touched: set[int] = set()
        self._prices: SortedList[int] = SortedList()

    def __iter__(self) -> Iterator[Order]:
        """Every order, in priority."""
        for price in self.prices():
            yield from self.queues[price].orders

    def prices(self) -> Iterator[int]:
        """Best first."""
        return reversed(self._prices) if self.buying else iter(self._prices)

    def add(self, order: Order) -> None:
        price = order.price
        queue = self.queues.get(price)
        if queue is None:
            self.queues[price] = Queue({order: None}, order.leaves)
            self._prices.add(price)
        else:
            queue.orders[order] = None
            queue.total += order.leaves
        self.touched.add(price)

    def remove(self, order: Order) -> None:
        price = order.price
        queue = self.queues[price]
        del queue.orders[order]
        queue.total -= order.leaves
        if not queue.orders:
            self._drop_level(price)
        self.touched.add(price)

    def remove_all(self, orders: list[Order]) -> None:
        """Given orders in priority, it drops an emptied level in one move."""
        for price, group in groupby(orders, attrgetter("price")):
            leaving = list(group)
            if len(leaving) == len(self.queues[price].orders):
                self._drop_level(price)
                self.touched.add(price)
            else:
                for order in leaving:
                    self.remove(order)

    def reduce(self, order: Order, lots: int) -> None:
        """Account for an order that keeps its place with fewer lots."""
        self.queues[order.price].total -= lots
        self.touched.add(order.price)

    def _drop_level(self, price: int) -> None:
        del self.queues[price]
        self._prices.remove(price)
