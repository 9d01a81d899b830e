"""The engine's words as FIX 5.0SP2 codes. `Version.coded` stands in for those that others lack."""

from venue.core.commands import Reason
from venue.core.events import MarketStatus
from venue.core.order import Order, OrderType, Side, Status, TimeInForce

SIDES: dict[str, Side] = {"1": "buy", "2": "sell", "5": "short", "6": "short_exempt"}
LIMIT = "2"
# Market on close and limit on close: how FIX 4.2 says TimeInForce(59)=7.
ON_CLOSE_TYPES: dict[str, OrderType] = {"5": "market", "B": "limit"}
ORDER_TYPES: dict[str, OrderType] = {**ON_CLOSE_TYPES, "1": "market", "2": "limit", "P": "peg"}
TIMES_IN_FORCE: dict[str, TimeInForce] = {
    "0": "day",
    "1": "gtc",
    "2": "opening",
    "3": "ioc",
    "4": "fok",
    "6": "gtd",
    "7": "closing",
}

SIDE_CODES = {side: code for code, side in SIDES.items()}
ORDER_TYPE_CODES = {kind: code for code, kind in ORDER_TYPES.items()}
TIME_IN_FORCE_CODES = {lifetime: code for code, lifetime in TIMES_IN_FORCE.items()}

# OrdStatus(39), and for an order that has ended, ExecType(150) too.
NEW, PARTIALLY_FILLED, REPLACED, REJECTED = "0", "1", "5", "8"
FINAL_STATUSES: dict[Status, str] = {"filled": "2", "canceled": "4", "expired": "C"}
TRADE, TRADE_CANCEL, STATUS = "F", "H", "I"
ORDER_STATUSES = NEW, PARTIALLY_FILLED, REJECTED, *FINAL_STATUSES.values()
EXEC_TYPES = *ORDER_STATUSES, REPLACED, TRADE, TRADE_CANCEL, STATUS

NO_ORDER_ID = "NONE"

OTHER_REASON = "99"
ORDER_REJECT_REASONS: dict[Reason, str] = {
    "unknown_symbol": "1",
    "market_closed": "2",
    "over_limit": "3",
    "too_late": "4",
    "unknown_order": "5",
    "duplicate_id": "6",
    "stale": "8",
    "unsupported": "11",
    "bad_quantity": "13",
    "outside_collar": "16",
    "bad_price": "18",
    "firm_killed": "0",
}
CANCEL_REJECT_REASONS: dict[Reason, str] = {
    "too_late": "0",
    "unknown_order": "1",
    "firm_killed": "2",
    "market_closed": "2",
    "pending": "3",
    "duplicate_id": "6",
    "outside_collar": "8",
    "bad_price": "18",
}
MASS_CANCEL_REJECT_REASONS: dict[Reason, str] = {"unsupported": "0", "unknown_symbol": "1"}

# MassCancelRequestType(530) and MassStatusReqType(585).
ONE_SECURITY, ALL_ORDERS = "1", "7"

# BusinessRejectReason(380).
OTHER, UNKNOWN_SECURITY, UNSUPPORTED_TYPE, FIELD_MISSING = "0", "2", "3", "5"

SECURITY_TRADING_STATUSES: dict[MarketStatus, str] = {
    "extended": "1",
    "halted": "2",
    "open": "17",
    "closed": "18",
    "pre_open": "21",
}
# The venue as a whole has the first of these that any market has.
TRADING_SESSION_STATUSES: dict[MarketStatus, str] = {
    "open": "2",
    "extended": "2",
    "pre_open": "4",
    "halted": "1",
    "closed": "3",
}


def status_of(order: Order) -> str:
    if order.status != "open":
        return FINAL_STATUSES[order.status]
    return PARTIALLY_FILLED if order.filled else NEW
