"""One side's orders with a minimum, kept so that an auction need read only each firm's first."""

from bisect import bisect_left, insort
from collections.abc import Callable, Iterator
from heapq import merge
from itertools import groupby, islice

from msgspec import Struct

from venue.core.holdings import Holding
from venue.core.ladder import Ladder
from venue.core.order import Order

# Need, batch and leaves; then the order's `id`, which finds it again and decides nothing.
Entry = tuple[int, int, int, int, Order, Holding | None]


class Line(Struct, gc=False):
    """One firm's orders at one price. Withdrawn ones linger, but `total` never counts them."""

    entries: list[Entry]  # Sorted.
    total: int

    def needing_at_most(self, lots: int) -> Iterator[Entry]:
        entries = islice(self.entries, bisect_left(self.entries, (lots + 1,)))
        return (one for one in entries if one[5] is None or one[5].ending is None)


class _Joined(Line):
    """Several limits that stand at one price."""

    parts: list[Line]

    def needing_at_most(self, lots: int) -> Iterator[Entry]:
        return iter(merge(*(part.needing_at_most(lots) for part in self.parts)))


class Reserve:
    def __init__(self, *, buying: bool) -> None:
        self.buying = buying
        self.firms: dict[str, Ladder[Line]] = {}  # None is empty.

    def add(self, firm: str, price: int, order: Order, holding: Holding | None = None) -> None:
        if (ladder := self.firms.get(firm)) is None:
            ladder = self.firms[firm] = Ladder(buying=self.buying)
        line = ladder.queues.get(price) or ladder.add_level(price, Line([], 0))
        insort(line.entries, (*_key(order), order, holding))
        line.total += order.leaves

    def reduce(self, firm: str, price: int, lots: int) -> list[Entry]:
        """Returns the entries that lingered at the price, if that leaves it no lots."""
        ladder = self.firms[firm]
        ladder.queues[price].total -= lots
        if ladder.queues[price].total:
            return []
        if len(ladder.queues) == 1:
            del self.firms[firm]
        return ladder.drop_level(price).entries

    def repriced(self, price_of: Callable[[int], int]) -> "Reserve":
        """A view for one auction. `price_of` must keep the limits in order."""
        view = Reserve(buying=self.buying)
        for firm, ladder in self.firms.items():
            own = view.firms[firm] = Ladder(buying=self.buying)
            for price, limits in groupby(ladder.prices(), price_of):
                parts = [ladder.queues[limit] for limit in limits]
                own.add_level(price, _Joined([], sum(part.total for part in parts), parts))
        return view

    def discard(self, firm: str, order: Order) -> None:
        """Drop its entry, if it has one, but not its lots."""
        if (ladder := self.firms.get(firm)) and (line := ladder.queues.get(order.price)):
            index = bisect_left(line.entries, _key(order))
            if index < len(line.entries) and line.entries[index][4] is order:
                del line.entries[index]


def _key(order: Order) -> tuple[int, int, int, int]:
    return order.need, order.batch, order.leaves, id(order)
