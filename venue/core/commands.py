"""Everything that can happen to the engine.

The journal stores a command as its tag and then its fields in order. So a tag is never reused, and
a field is only ever added at the end, with a default.
"""

from typing import Literal

from msgspec import Struct

from venue.core.order import OrderType, Side, TimeInForce
from venue.core.quotes import AwayBook
from venue.core.settings import FirmSettings, MarketSettings, SessionSettings

Phase = Literal["pre_open", "open", "closed"]

Reason = Literal[
    "unknown_symbol",
    "unknown_order",
    "duplicate_id",
    "too_late",
    "market_closed",
    "bad_price",
    "bad_quantity",
    "outside_collar",
    "over_limit",
    "firm_killed",
    "unsupported",
    "pending",
    "stale",
    "other",
]


class Refusal(Struct, array_like=True, frozen=True):
    reason: Reason
    text: str  # Says what to change.


class _Command(Struct, array_like=True, gc=False, tag_field="command"):
    time_ms: int  # When the venue received it. Never decreases.


class _Request(_Command):
    """Each ends with the `on_behalf_of` and the `route` that an Order has."""

    session: str
    client_id: str


class NewOrder(_Request, tag="new"):
    symbol: str
    side: Side
    price: int | None  # None for a market order, or a peg with no limit.
    quantity: int
    time_in_force: TimeInForce = "day"
    type: OrderType = "limit"
    expire_ms: int = 0
    minimum: int = 0
    echo: str = ""
    on_behalf_of: str = ""
    route: str = ""


class InvalidOrder(_Request, tag="invalid_order"):
    """An order that could not be read. It still spends its id and gets a numbered report."""

    symbol: str
    refusal: Refusal
    echo: str
    on_behalf_of: str = ""
    route: str = ""


class Cancel(_Request, tag="cancel"):
    original_id: str
    symbol: str | None = None  # These two are checked against the order if given.
    side: Side | None = None
    on_behalf_of: str = ""
    route: str = ""


class Replace(_Request, tag="replace"):
    original_id: str
    symbol: str
    side: Side
    price: int | None
    quantity: int
    type: OrderType = "limit"
    time_in_force: TimeInForce | None = None  # From here on, None keeps the order's own.
    expire_ms: int | None = None
    minimum: int | None = None
    echo: str | None = None
    on_behalf_of: str = ""
    route: str = ""


class InvalidChange(_Request, tag="invalid_change"):
    """A cancel or replace that could not be read."""

    original_id: str
    refusal: Refusal
    replacing: bool
    on_behalf_of: str = ""
    route: str = ""


class MassCancel(_Request, tag="mass_cancel"):
    symbol: str | None = None
    side: Side | None = None
    on_behalf_of: str = ""
    route: str = ""


class Disconnect(_Command, tag="disconnect"):
    session: str


class CloseAuction(_Command, tag="close"):
    symbol: str
    close_ms: int  # As scheduled.
    seed: bytes
    away: AwayBook | None = None


class SweepFill(_Command, tag="sweep_fill"):
    """An away market's fill. Amounts are as it stated them, since they may fit no tick or lot."""

    symbol: str
    market: str
    sweep_id: str
    execution_id: str
    side: Literal["buy", "sell"]
    price: str
    quantity: str


class SweepEnded(_Command, tag="sweep_ended"):
    """No more will come of a sweep: it was canceled, rejected, or could not be sent."""

    symbol: str
    sweep_id: str
    reason: str
    unrouted: bool = False  # It never left, or was rejected, so it has honoured no quote.


class SweepTimeout(_Command, tag="sweep_timeout"):
    symbol: str
    close_ms: int


class ExpireOrders(_Command, tag="expire"):
    """Every auction up to this time has closed, so deadlines up to it have passed."""


class ReportEndings(_Command, tag="report_endings"):
    """Report some of the orders that have been withdrawn in bulk. Due while `State.endings`."""

    most: int = 200


class SetRules(_Command, tag="rules"):
    """From here on, this version of the rules holds. A new engine has version 1."""

    version: int


class SetPhase(_Command, tag="phase"):
    symbol: str
    phase: Phase


class EndDay(_Command, tag="end_day"):
    pass


class Restart(_Command, tag="restart"):
    """The venue has started again; every session is disconnected."""


class Configure(_Command, tag="configure"):
    markets: list[MarketSettings]
    sessions: list[SessionSettings]
    firms: list[FirmSettings] = []


class _OperatorAction(_Command):
    source: str  # The channel that it came through.


class SetHalted(_OperatorAction, tag="halt"):
    symbol: str
    halted: bool


class SetKilled(_OperatorAction, tag="kill"):
    firm: str
    killed: bool


class OperatorCancel(_OperatorAction, tag="operator_cancel"):
    """Cancels the open orders that match everything given."""

    symbol: str | None = None
    firm: str | None = None
    session: str | None = None
    number: int | None = None


class SetReference(_OperatorAction, tag="reference"):
    symbol: str
    price: int


class BustAuction(_OperatorAction, tag="bust"):
    """Cancels every trade of one of today's auctions."""

    symbol: str
    close_ms: int


class DisconnectSession(_OperatorAction, tag="disconnect_session"):
    """For the record only, like the next. The session may have any role."""

    session: str


class SetSequenceNumbers(_OperatorAction, tag="sequence_numbers"):
    session: str
    next_in: int | None
    next_out: int | None


Change = Cancel | Replace | InvalidChange

Command = (
    NewOrder
    | InvalidOrder
    | Cancel
    | Replace
    | InvalidChange
    | MassCancel
    | Disconnect
    | CloseAuction
    | SweepFill
    | SweepEnded
    | SweepTimeout
    | ExpireOrders
    | ReportEndings
    | SetRules
    | SetPhase
    | EndDay
    | Restart
    | Configure
    | SetHalted
    | SetKilled
    | OperatorCancel
    | SetReference
    | BustAuction
    | DisconnectSession
    | SetSequenceNumbers
)
