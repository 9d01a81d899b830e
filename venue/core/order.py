"""An order, and the words that describe one."""

from typing import Literal

from msgspec import Struct

Side = Literal["buy", "sell", "short", "short_exempt"]
OrderType = Literal["limit", "market", "peg"]
TimeInForce = Literal["day", "gtc", "gtd", "ioc", "fok"]
Status = Literal["open", "filled", "canceled", "expired"]

IMMEDIATE = frozenset({"ioc", "fok"})


class Order(Struct, array_like=True, eq=False, gc=False):
    """Compared and hashed by identity. Hidden from the garbage collector: books are large."""

    session: str
    number: int  # Counts the session's own orders, so that it says nothing of anyone else's.
    first_id: str  # The client's id at entry, which a replace does not change.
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

    @property
    def order_id(self) -> str:
        return f"{self.session}-{self.number}"


def entry_order(order: Order) -> tuple[str, int]:
    """A sort key that does not depend on how the orders were found."""
    return order.session, order.number


def split_order_id(text: str) -> tuple[str, int] | None:
    """The session and the number in an `Order.order_id`; None if it is not one."""
    session, _, digits = text.rpartition("-")
    is_number = digits.isascii() and digits.isdecimal() and len(digits) < 19
    return (session, int(digits)) if session and is_number else None
