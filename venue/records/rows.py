"""The exports' columns. Each is text, and an amount is exact decimal text."""

from typing import NamedTuple

# What a spreadsheet should read as a number.
AMOUNTS = frozenset(
    {
        *("price", "quantity", "notional", "rebate", "minimum", "filled", "leaves"),
        *("last_price", "last_quantity", "fills", "swept_quantity", "surplus", "remainder"),
        *("record", "bought", "sold", "position", "rebates", "cash", "cumulative"),
    }
)


FIRST_ADDED_COLUMN = "match_id"  # The first release had only the columns before it.


class Trade(NamedTuple):
    """One holder's side of a trade."""

    time: str
    symbol: str
    holder_type: str  # firm, away_market or error_account.
    holder: str
    side: str
    price: str
    quantity: str
    notional: str
    rebate: str
    order_id: str
    execution_id: str
    session: str = ""
    client_id: str = ""
    account: str = ""
    match_id: str = ""
    reverses: str = ""  # For a bust, whose amounts are negative: the fill's execution id.
    on_behalf_of: str = ""
    currency: str = ""
    security_id: str = ""
    capacity: str = ""


class OrderChange(NamedTuple):
    time: str
    event: str
    symbol: str
    firm: str
    session: str
    order_id: str
    client_id: str
    original_id: str
    execution_id: str
    account: str
    side: str
    type: str
    time_in_force: str
    deadline: str
    price: str
    quantity: str
    minimum: str
    last_price: str
    last_quantity: str
    rebate: str
    filled: str
    leaves: str
    text: str
    match_id: str
    reverses: str
    on_behalf_of: str
    currency: str
    security_id: str
    capacity: str


class Outcome(NamedTuple):
    time: str
    symbol: str
    price: str
    quantity: str
    fills: str
    swept_side: str
    swept_quantity: str
    surplus: str
    remainder: str
    traded_through: str
    obstacle: str
    record: str
    match_id: str
    reverses: str  # For a bust, whose amounts are negative: the auction's close.
    unrouted_sweeps: str
    venues_left_out: str


class Level(NamedTuple):
    """One price on one of an auction's curves."""

    time: str
    symbol: str
    side: str
    price: str
    quantity: str
    cumulative: str  # At this price or a better one.


class Position(NamedTuple):
    symbol: str
    holder_type: str  # Those of a trade, or rounding.
    holder: str
    bought: str
    sold: str
    position: str
    rebates: str
    cash: str


Row = Trade | OrderChange | Outcome | Level | Position
