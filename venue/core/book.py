"""Where open orders rest: one side of a market's book, or a set that waits outside it.

A withdrawn holding's lots go at once. Its orders linger, unseen, until each is discarded.
"""

from collections.abc import Iterable, Iterator

from msgspec import Struct

from venue.core.garbage import Garbage
from venue.core.holdings import Holding
from venue.core.ladder import Ladder
from venue.core.order import Order
from venue.core.reserve import Reserve


class Queue(Struct, gc=False):
    """The orders at one price. They only join the open batch, so older batches lead."""

    orders: dict[Order, Holding]
    total: int
    stale: bool = False  # `orders` may still have withdrawn ones, which `total` never counts.


class BookSide(Ladder[Queue]):
    """Keeps a running total at each price."""

    def __init__(self, *, buying: bool) -> None:
        super().__init__(buying=buying)
        # Prices whose total has moved since the last close.
        self.touched: set[int] = set()
        self._withdrawn_count = 0

    def __iter__(self) -> Iterator[Order]:
        """Every order, in priority."""
        for price in self.prices():
            yield from self.orders_at(price)

    def orders_at(self, price: int) -> Iterable[Order]:
        queue = self.queues.get(price)
        if queue is None:
            return ()
        if queue.stale and len(queue.orders) > 2 * self._withdrawn_count:
            return _in_book(queue.orders)  # Most stay, and a reader seldom wants them all.
        if queue.stale:
            orders = queue.orders
            queue.orders, queue.stale = {one: orders[one] for one in _in_book(orders)}, False
        return queue.orders

    def add(self, order: Order, holding: Holding) -> None:
        price = order.price
        queue = self.queues.get(price)
        if queue is None:
            self.add_level(price, Queue({order: holding}, order.leaves))
        else:
            queue.orders[order] = holding
            queue.total += order.leaves
        self.touched.add(price)

    def remove(self, order: Order) -> None:
        price = order.price
        queue = self.queues[price]
        del queue.orders[order]
        queue.total -= order.leaves
        self.touched.add(price)
        if not queue.total:
            self.drop_level(price)

    def suspend(self, order: Order) -> None:
        """Like `remove`, but the `add` that must follow puts it back in its place."""
        self.queues[order.price].total -= order.leaves

    def reduce(self, order: Order, lots: int) -> None:
        """Take lots from an order that keeps its place."""
        order.leaves -= lots
        self.queues[order.price].total -= lots
        self.touched.add(order.price)

    def withdraw(self, holding: Holding, garbage: Garbage) -> None:
        self._withdrawn_count += len(holding.orders)
        self.touched.update(holding.totals)
        queues = self.queues
        for price, lots in holding.totals.items():
            queue = queues[price]
            queue.total -= lots
            queue.stale = True
            if not queue.total:
                garbage.append(self.drop_level(price).orders)

    def discard(self, order: Order, _holding: Holding) -> None:
        self._withdrawn_count -= 1
        if queue := self.queues.get(order.price):
            queue.orders.pop(order, None)


class HiddenSide(BookSide):
    """Orders with a minimum, where the rules hide them until they trade."""

    def __init__(self, *, buying: bool) -> None:
        super().__init__(buying=buying)
        self.reserve = Reserve(buying=buying)

    def add(self, order: Order, holding: Holding) -> None:
        super().add(order, holding)
        self.reserve.add(holding.firm, order.price, order, holding)

    def remove(self, order: Order) -> None:
        self._unreserve(order)
        super().remove(order)

    def suspend(self, order: Order) -> None:
        self._unreserve(order)
        super().suspend(order)

    def reduce(self, order: Order, lots: int) -> None:
        holding = self._unreserve(order)
        super().reduce(order, lots)
        self.reserve.add(holding.firm, order.price, order, holding)

    def withdraw(self, holding: Holding, garbage: Garbage) -> None:
        super().withdraw(holding, garbage)
        for price, lots in holding.totals.items():
            garbage.append(self.reserve.reduce(holding.firm, price, lots))

    def discard(self, order: Order, holding: Holding) -> None:
        super().discard(order, holding)
        self.reserve.discard(holding.firm, order)

    def _unreserve(self, order: Order) -> Holding:
        holding = self.queues[order.price].orders[order]
        self.reserve.discard(holding.firm, order)
        self.reserve.reduce(holding.firm, order.price, order.leaves)
        return holding


class OrderSet:
    """Orders that each auction places on its curves, or not. It has BookSide's moves."""

    def __init__(self) -> None:
        self._orders: dict[Order, Holding] = {}
        self._withdrawn_count = 0

    def __len__(self) -> int:
        return len(self._orders) - self._withdrawn_count

    def __iter__(self) -> Iterator[Order]:
        return _in_book(self._orders if self else {})

    def add(self, order: Order, holding: Holding) -> None:
        self._orders[order] = holding

    def remove(self, order: Order) -> None:
        del self._orders[order]

    def suspend(self, _order: Order) -> None:
        """It keeps no totals."""

    def reduce(self, order: Order, lots: int) -> None:
        order.leaves -= lots

    def withdraw(self, holding: Holding, _garbage: Garbage) -> None:
        self._withdrawn_count += len(holding.orders)

    def discard(self, order: Order, _holding: Holding) -> None:
        self._withdrawn_count -= 1
        del self._orders[order]


def _in_book(orders: dict[Order, Holding]) -> Iterator[Order]:
    for order, holding in orders.items():
        if holding.ending is not None:
            continue  # Python 3.11 speeds up a running loop only if it jumps back like this.
        yield order
