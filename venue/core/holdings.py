"""Open orders in groups that can leave the book whole, at the cost of their price levels alone."""

from typing import NamedTuple

from msgspec import Struct

from venue.core.order import Order, OrderType, Status, TimeInForce


class Kind(NamedTuple):
    """All that a mass ending selects by, and all that decides where an order rests."""

    symbol: str
    buying: bool
    time_in_force: TimeInForce
    type: OrderType
    plain: bool  # With no minimum.
    on_behalf_of: str
    deadline_ms: int  # Zero unless all its orders share a deadline, which is then watched once.


class Holding(Struct, eq=False, gc=False):
    """One session's open orders of one kind. Only an index: no outcome hangs on the grouping."""

    session: str
    kind: Kind
    place: int  # Which of its market's `places` its orders rest in.
    orders: dict[int, Order] = {}  # By number.
    totals: dict[int, int] = {}  # Open lots by limit.
    value: int = 0  # Risk price times open lots, kept only for a firm with a limit.
    withdrawn: bool = False


class Ending(Struct, eq=False):
    """A session's orders that have left the book together, and have yet to be reported."""

    session: str
    status: Status
    cause: str
    orders: dict[int, Order]  # By number.
    of_earlier_day: bool = False  # If so, their ids are free.
    numbers: list[int] = []  # Highest first. Sorted when the first slice is due.
