"""What the engine says happened.

An event refers to the live order, so read it before the next command. `execution` counts the
session's own reports, so that it says nothing of anyone else's.
"""

from collections.abc import Collection
from copy import copy
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from venue.core.commands import Change, InvalidOrder, MassCancel, NewOrder, Refusal, SweepFill
from venue.core.order import Order, Status
from venue.core.quotes import Quote

MarketStatus = Literal["pre_open", "open", "extended", "halted", "closed"]


class OrderEvent(Struct, gc=False):
    order: Order
    execution: int


class Accepted(OrderEvent):
    pass


class Replaced(OrderEvent):
    original_id: str


class Filled(OrderEvent):
    close_ms: int
    price: int
    quantity: int
    rebate: int = 0  # In steps times lots.


class Ended(OrderEvent):
    """Canceled or expired, as the order's status says."""

    original_id: str = ""  # Set if the client asked for it.
    cause: str = ""  # Set if not.


class Busted(OrderEvent):
    """A fill that no longer stands. The order is as that leaves it."""

    close_ms: int
    price: int
    quantity: int
    rebate: int
    fill_execution: int


class Withdrawn(Struct):
    """Too many of a session's orders to report at once have left the book.

    They trade no more, and each gets its Ended from a later command. Until then it reads as open.
    """

    session: str
    orders: Collection[Order]  # In no particular order.
    status: Status
    cause: str


class OrderRejected(Struct):
    request: NewOrder | InvalidOrder
    execution: int
    refusal: Refusal
    duplicated: Order | None = None


class ChangeRejected(Struct):
    request: Change
    refusal: Refusal
    order: Order | None


class MassCanceled(Struct):
    request: MassCancel
    execution: int
    count: int
    refusal: Refusal | None = None


class AuctionHeld(Struct, array_like=True):
    """An auction's outcome, which the journal keeps. Totals are decimal text."""

    symbol: str
    close_ms: int
    price: str | None
    quantity: str
    fills: list[tuple[str, int, int]]  # Session, order number and lots; buys first.
    swept: list[Quote] = []
    buys_away: bool = False
    surplus: str = "0"
    remainder: str = "0"  # The part of the surplus that rounding kept from the rebates.
    traded_through: bool = False
    obstacle: str = ""  # Why it could not trade, whatever the orders.
    unrouted: list[Quote] = []  # The sweeps that never left, or were rejected.
    left_out: list[str] = []  # The away markets that self-help left out.
    approximate: bool = False  # The search among orders with a minimum ran into its bound.


class AuctionBusted(Struct):
    """Follows the Busted of each fill. What the auction swept is now in the error account."""

    symbol: str
    close_ms: int
    price: str
    quantity: str
    swept: list[Quote]
    buys_away: bool


class SweepOrdered(Struct):
    symbol: str
    close_ms: int
    sweep_id: str
    side: Literal["buy", "sell"]
    quote: Quote


class StrayFill(Struct):
    """An away fill that no auction could use. It is now in the error account."""

    fill: SweepFill
    cause: str


class StatusChanged(Struct):
    symbol: str
    status: MarketStatus


Event = (
    Accepted
    | Replaced
    | Filled
    | Ended
    | Busted
    | Withdrawn
    | OrderRejected
    | ChangeRejected
    | MassCanceled
    | AuctionHeld
    | AuctionBusted
    | SweepOrdered
    | StrayFill
    | StatusChanged
)


def frozen(events: list[Event]) -> list[Event]:
    """The events with copies of their orders, for when more is about to happen to those orders."""
    return [_frozen(event) for event in events]


def _frozen(event: Event) -> Event:
    if isinstance(event, OrderEvent | ChangeRejected):
        return replace(event, order=copy(event.order))
    if isinstance(event, Withdrawn):
        return replace(event, orders=tuple(event.orders))
    return event
