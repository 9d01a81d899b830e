"""An order, and the words that describe one."""

from typing import Literal

from msgspec import Struct

Side = Literal["buy", "sell", "short", "short_exempt"]
OrderType = Literal["limit", "market", "peg"]
TimeInForce = Literal["day", "gtc", "gtd", "ioc", "fok", "opening", "closing"]
Status = Literal["open", "filled", "canceled", "expired"]

# For the next auction only. An at-the-open order is taken only while that is the opening one.
IMMEDIATE: frozenset[TimeInForce] = frozenset({"ioc", "fok", "opening"})


class Order(Struct, array_like=True, eq=False, gc=False):
    """Compared and hashed by identity. Hidden from the garbage collector: books are large."""

    session: str
    number: int  # Counts the session's own orders, so that it says nothing of anyone else's.
    first_id: str  # The client's id at entry, `scoped`. A replace does not change it.
    client_id: str
    symbol: str
    side: Side
    price: int  # The limit. For a market order, the edge of the collar.
    quantity: int
    leaves: int
    batch: int  # Lower is older.
    type: OrderType = "limit"
    time_in_force: TimeInForce = "day"
    expire_ms: int = 0
    minimum: int = 0  # The least fill that it takes from one auction.
    risk_price: int = 0  # What a lot counts for in its firm's exposure.
    echo: str = ""  # Opaque here; the gateway sends it back on every report.
    filled: int = 0
    notional: int = 0  # The sum of steps times lots over its fills.
    status: Status = "open"
    on_behalf_of: str = ""  # The session's client, if it has several. Each has its own ids.
    route: str = ""  # Opaque here; the gateway addresses every report with it.

    @property
    def need(self) -> int:
        """The least that it takes from the next auction, if it takes any."""
        return min(self.minimum, self.leaves)

    @property
    def order_id(self) -> str:
        return f"{self.session}-{self.number}"


def scoped(client_id: str, on_behalf_of: str) -> str:
    """An id as its session knows it. No FIX value can hold the separator."""
    return f"{on_behalf_of}\x01{client_id}" if on_behalf_of else client_id


def entry_order(order: Order) -> tuple[str, int]:
    """A sort key that does not depend on how the orders were found."""
    return order.session, order.number


def split_order_id(text: str) -> tuple[str, int] | None:
    """The session and the number in an `Order.order_id`; None if it is not one."""
    session, _, digits = text.rpartition("-")
    is_number = digits.isascii() and digits.isdecimal() and len(digits) < 19
    return (session, int(digits)) if session and is_number else None
