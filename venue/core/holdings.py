"""Open orders in groups that can leave the book whole, at the cost of their price levels alone."""

from typing import NamedTuple

from msgspec import Struct

from venue.core.order import Order, OrderType, TimeInForce
from venue.core.unreported import Ending


class Kind(NamedTuple):
    """All that a mass ending selects by, and all that decides where an order rests."""

    symbol: str = ""
    buying: bool = False
    time_in_force: TimeInForce = "day"
    type: OrderType = "limit"
    plain: bool = True  # With no minimum.
    on_behalf_of: str = ""
    deadline_ms: int = 0  # If all its orders share a deadline, which is then watched once.
    batch: int = 0  # Of orders that are for one auction only.
    price: int | None = None  # Under self-trade prevention, which ends orders by price.


class Holding(Struct, eq=False, gc=False):
    """One session's open orders of one kind. Only an index: no outcome hangs on the grouping."""

    session: str
    firm: str = ""
    kind: Kind = Kind()
    place: int = 0  # Which of its market's `places` its orders rest in.
    lasting: bool = False  # It is kept when empty, since more of its kind are likely.
    orders: dict[int, Order] = {}  # By number.
    totals: dict[int, int] = {}  # Open lots by limit.
    value: int = 0  # Risk price times open lots.
    ending: Ending | None = None  # Once it has left the book. That takes over `orders`.

    def order(self, number: int) -> Order:
        return (self.ending and self.ending.find(number)) or self.orders[number]
