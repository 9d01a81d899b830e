"""A continuous limit order book in price and time priority. It has no clock and no I/O."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from operator import neg
from typing import NamedTuple

from sortedcontainers import SortedDict


@dataclass(eq=False)
class Order:
    buying: bool
    price: int
    quantity: int
    filled: int = 0
    notional: int = 0

    @property
    def leaves(self) -> int:
        return self.quantity - self.filled


class Trade(NamedTuple):
    resting: Order
    price: int
    quantity: int


class Book:
    def __init__(self) -> None:
        # By whether they buy; each side best first, and each level oldest first.
        self._sides: dict[bool, SortedDict[int, dict[Order, None]]] = {
            True: SortedDict(neg),
            False: SortedDict(),
        }

    def match(self, order: Order) -> Iterator[Trade]:
        """Trade at resting prices. Both orders are up to date as each trade is yielded."""
        opposite = self._sides[not order.buying]
        while order.leaves and opposite:
            price, level = opposite.peekitem(0)
            if not reaches(order, price):
                return
            resting = next(iter(level))
            quantity = min(order.leaves, resting.leaves)
            for party in (order, resting):
                party.filled += quantity
                party.notional += price * quantity
            if not resting.leaves:
                self.remove(resting)
            yield Trade(resting, price, quantity)

    def rest(self, order: Order) -> None:
        self._sides[order.buying].setdefault(order.price, {})[order] = None

    def remove(self, order: Order) -> None:
        """Does nothing to an order that is not resting."""
        side = self._sides[order.buying]
        level = side.get(order.price, {})
        level.pop(order, None)
        if not level:
            side.pop(order.price, None)

    def levels(self, depth: int, *, buying: bool) -> dict[int, int]:
        """The quantity at each of the best prices."""
        best = islice(self._sides[buying].items(), depth)
        return {price: sum(order.leaves for order in level) for price, level in best}


def reaches(order: Order, price: int) -> bool:
    return order.price >= price if order.buying else order.price <= price
