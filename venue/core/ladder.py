"""One side's price levels, in order."""

from collections.abc import Iterator
from typing import Generic, TypeVar

from sortedcontainers import SortedList

Contents = TypeVar("Contents")


class Ladder(Generic[Contents]):
    def __init__(self, *, buying: bool) -> None:
        self.buying = buying
        self.queues: dict[int, Contents] = {}  # By price.
        self._prices: SortedList[int] = SortedList()
        self._dropped: set[int] = set()  # They leave `_prices` together, when it is next used.

    def prices(self) -> Iterator[int]:
        """Best first."""
        if self._dropped:
            self._prune()
        return reversed(self._prices) if self.buying else iter(self._prices)

    def add_level(self, price: int, contents: Contents) -> Contents:
        if price in self._dropped:
            self._dropped.remove(price)
        else:
            if self._dropped:
                self._prune()
            self._prices.add(price)
        self.queues[price] = contents
        return contents

    def drop_level(self, price: int) -> Contents:
        self._dropped.add(price)
        return self.queues.pop(price)

    def _prune(self) -> None:
        if len(self._dropped) * 8 > len(self._prices):  # Sorting what is left is the quicker.
            self._prices = SortedList(self.queues)
        else:
            for price in self._dropped:
                self._prices.remove(price)
        self._dropped.clear()
