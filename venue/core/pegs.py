"""A market's midpoint pegs, which have no price until the close."""

from collections import defaultdict
from functools import cache, partial
from itertools import count

from venue.core.book import BookSide, HiddenSide, OrderSet
from venue.core.curve import Curve
from venue.core.garbage import Garbage
from venue.core.holdings import Holding
from venue.core.order import Order


def pegged_price(limit: int, midpoint: int, *, buying: bool) -> int:
    return min(limit, midpoint) if buying else max(limit, midpoint)


class Pegs(OrderSet):
    def place(self, curve: Curve, midpoint: int) -> None:
        for peg in self:
            if (peg.side == "buy") == curve.buying:
                curve.place(peg, pegged_price(peg.price, midpoint, buying=curve.buying))


class IndexedPegs(Pegs):
    """Kept by limit too, so that an auction reads only those that it reaches.

    That takes rules that hide minimums. Under the earlier ones, any peg may have to sit out.
    """

    def __init__(self, earlier: Pegs) -> None:
        super().__init__()
        self._plain = {buying: BookSide(buying=buying) for buying in (True, False)}
        self._hidden = {buying: HiddenSide(buying=buying) for buying in (True, False)}
        self._arrivals: dict[Order, int] = {}  # The set's own order, which is that of fills.
        self._numbers = count()
        for order, holding in earlier._orders.items():
            self.add(order, holding)

    def place(self, curve: Curve, midpoint: int) -> None:
        side, hidden = self._plain[curve.buying], self._hidden[curve.buying]
        side.touched.clear()  # No publication reads these.
        hidden.touched.clear()
        price_of = partial(pegged_price, midpoint=midpoint, buying=curve.buying)
        limits: defaultdict[int, list[int]] = defaultdict(list)
        lots: defaultdict[int, int] = defaultdict(int)
        for limit, queue in side.queues.items():
            limits[price := price_of(limit)].append(limit)
            lots[price] += queue.total

        def orders_at(price: int) -> list[Order]:
            orders = (order for limit in limits.get(price, ()) for order in side.orders_at(limit))
            return sorted(orders, key=self._arrivals.__getitem__)

        curve.place_lazily(lots, cache(orders_at))
        if hidden.reserve.firms:
            curve.reserves.append(hidden.reserve.repriced(price_of))

    def add(self, order: Order, holding: Holding) -> None:
        super().add(order, holding)
        self._arrivals.setdefault(order, next(self._numbers))
        self._side(holding).add(order, holding)

    def remove(self, order: Order) -> None:
        self.suspend(order)
        super().remove(order)
        del self._arrivals[order]

    def suspend(self, order: Order) -> None:
        self._side(self._orders[order]).remove(order)

    def reduce(self, order: Order, lots: int) -> None:
        self._side(self._orders[order]).reduce(order, lots)

    def withdraw(self, holding: Holding, garbage: Garbage) -> None:
        super().withdraw(holding, garbage)
        self._side(holding).withdraw(holding, garbage)

    def discard(self, order: Order, holding: Holding) -> None:
        super().discard(order, holding)
        self._side(holding).discard(order, holding)
        del self._arrivals[order]

    def _side(self, holding: Holding) -> BookSide:
        return (self._plain if holding.kind.plain else self._hidden)[holding.kind.buying]
