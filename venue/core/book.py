"""Where open orders rest: one side of a market's book, or a set that waits outside it."""

from collections.abc import Collection, Iterator

from msgspec import Struct
from sortedcontainers import SortedList

from venue.core.holdings import Holding
from venue.core.order import Order


class Queue(Struct, gc=False):
    """The orders at one price. They only join the open batch, so older batches lead."""

    orders: dict[Order, Holding]
    total: int
    stale: bool = False  # `orders` may still have withdrawn ones, which `total` never counts.


class BookSide:
    """Keeps a running total at each price."""

    def __init__(self, *, buying: bool) -> None:
        self.buying = buying
        self.queues: dict[int, Queue] = {}
        # Prices whose total has moved since the last close.
        self.touched: set[int] = set()
        self._prices: SortedList[int] = SortedList()

    def __iter__(self) -> Iterator[Order]:
        """Every order, in priority."""
        for price in self.prices():
            yield from self.orders_at(price)

    def prices(self) -> Iterator[int]:
        """Best first."""
        return reversed(self._prices) if self.buying else iter(self._prices)

    def orders_at(self, price: int) -> Collection[Order]:
        queue = self.queues.get(price)
        if queue is None:
            return ()
        if queue.stale:
            live = {order: held for order, held in queue.orders.items() if not held.withdrawn}
            queue.orders, queue.stale = live, False
        return queue.orders

    def holding_of(self, order: Order) -> Holding:
        return self.queues[order.price].orders[order]

    def add(self, order: Order, holding: Holding) -> None:
        """One that is here already, reduced by all its lots, keeps its place."""
        price = order.price
        queue = self.queues.get(price)
        if queue is None:
            self.queues[price] = Queue({order: holding}, order.leaves)
            self._prices.add(price)
        else:
            queue.orders[order] = holding
            queue.total += order.leaves
        self.touched.add(price)

    def remove(self, order: Order) -> Holding:
        price = order.price
        queue = self.queues[price]
        queue.total -= order.leaves
        self.touched.add(price)
        if not queue.total:
            self.drop_level(price)
        return queue.orders.pop(order)

    def reduce(self, order: Order, lots: int) -> Holding:
        """Account for an order that keeps its place with fewer lots."""
        queue = self.queues[order.price]
        queue.total -= lots
        self.touched.add(order.price)
        return queue.orders[order]

    def withdraw(self, holding: Holding) -> None:
        """Its lots go now. Its orders linger, unseen, until `discard` or `orders_at` meets them."""
        queues, count = self.queues, len(self.queues)
        emptied = []
        for price, lots in holding.totals.items():
            queue = queues[price]
            queue.total -= lots
            queue.stale = True
            if not queue.total:
                del queues[price]
                emptied.append(price)
        self.touched.update(holding.totals)
        if len(emptied) * 8 > count:  # Sorting what is left is the quicker.
            self._prices = SortedList(queues)
        else:
            for price in emptied:
                self._prices.remove(price)

    def discard(self, order: Order) -> None:
        """Let go of a withdrawn order, if it lingers."""
        if queue := self.queues.get(order.price):
            queue.orders.pop(order, None)

    def drop_level(self, price: int) -> None:
        del self.queues[price]
        self._prices.remove(price)
        self.touched.add(price)


class OrderSet(dict[Order, Holding]):
    """Orders that each auction places on its curves, or not. It has BookSide's moves."""

    def holding_of(self, order: Order) -> Holding:
        return self[order]

    def add(self, order: Order, holding: Holding) -> None:
        self[order] = holding

    def remove(self, order: Order) -> Holding:
        return self.pop(order)

    def reduce(self, order: Order, _lots: int) -> Holding:
        return self[order]

    def withdraw(self, holding: Holding) -> None:
        for order in holding.orders.values():
            del self[order]

    def discard(self, _order: Order) -> None:
        """None lingers here."""
