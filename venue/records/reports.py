"""The meaning of the reports that a journal holds, whatever their FIX version or wording."""

from functools import lru_cache
from typing import NamedTuple

from fix import tags
from fix.encoding import tag_of
from fix.fields import Fields, parse
from fix.timestamps import parse_timestamp
from venue.gateway import codes
from venue.records.discrepancy import Discrepancy

# By ExecType(150). FIX 4.2 has two for a fill.
_EVENTS = {
    "0": "accepted",
    "1": "filled",
    "2": "filled",
    "F": "filled",
    "4": "canceled",
    "5": "replaced",
    "8": "rejected",
    "C": "expired",
    "H": "busted",
}
# By CxlRejResponseTo(434).
_REFUSALS = {"1": "cancel_rejected", "2": "replace_rejected"}
_CANCEL_TRANSACTION, _STATUS_TRANSACTION = "1", "3"  # ExecTransType(20), in FIX 4.2.
_DELIVER_TO, _CAPACITY, _CAPACITY_IN_42 = map(
    tag_of, ("DeliverToCompID", "OrderCapacity", "Rule80A")
)
_MATCH_ID_TAGS = "880", "527", "198"

_time_ms = lru_cache(maxsize=64)(parse_timestamp)


class Report(NamedTuple):
    """Amounts are decimal text, and whatever a report does not state is empty."""

    event: str
    time_ms: int
    execution_id: str
    client_id: str
    original_id: str = ""
    order_id: str = ""
    symbol: str = ""
    side: str = ""
    type: str = ""
    time_in_force: str = ""
    expire_ms: int = 0
    reversed_id: str = ""  # The ExecID of the fill that a bust cancels.
    price: str = ""
    quantity: str = ""
    minimum: str = ""
    filled: str = ""
    leaves: str = ""
    last_price: str = ""
    last_quantity: str = ""
    rebate: str = ""
    on_behalf_of: str = ""
    match_id: str = ""
    account: str = ""
    text: str = ""
    currency: str = ""
    security_id: str = ""
    capacity: str = ""

    @property
    def close_ms(self) -> int:
        """Of the auction of a fill or a bust, and otherwise 0."""
        if self.event == "busted":
            return int(self.match_id.rpartition("-")[2])
        return self.time_ms if self.event == "filled" else 0

    def is_copy_in(self, session: str) -> bool:
        """Whether that session had it as a drop copy. An ExecID begins with its owner's name."""
        return bool(self.execution_id) and self.execution_id.rpartition("-")[0] != session


def match_id(symbol: str, close_ms: int) -> str:
    """What all the fills of an auction share."""
    return f"{symbol}-{close_ms}"


def read_report(message: str) -> Report | None:
    """None for a message that tells of no change to an order, such as a status report."""
    try:
        fields = parse(message)
        get = fields.get
        if fields[tags.MSG_TYPE] == "9":
            event = _REFUSALS[fields[tags.CXL_REJ_RESPONSE_TO]]
        elif fields[tags.MSG_TYPE] != "8" or _is_status(fields):
            return None
        elif get(tags.EXEC_TRANS_TYPE) == _CANCEL_TRANSACTION:
            event = "busted"
        else:
            event = _EVENTS[fields[tags.EXEC_TYPE]]
        order_id, commission = fields[tags.ORDER_ID], get(tags.COMMISSION, "")
        is_trade, kind = event in ("filled", "busted"), get(tags.ORD_TYPE, "")
        lifetime = codes.TIMES_IN_FORCE.get(get(tags.TIME_IN_FORCE, ""), "")
        return Report(
            event,
            _time_ms(fields[tags.TRANSACT_TIME]),
            get(tags.EXEC_ID, ""),
            fields[tags.CL_ORD_ID],
            get(tags.ORIG_CL_ORD_ID, ""),
            "" if order_id == codes.NO_ORDER_ID else order_id,
            get(tags.SYMBOL, ""),
            codes.SIDES.get(get(tags.SIDE, ""), ""),
            codes.ORDER_TYPES.get(kind, ""),
            "closing" if kind in ("5", "B") else lifetime,
            _time_ms(fields[tags.EXPIRE_TIME]) if tags.EXPIRE_TIME in fields else 0,
            get(tags.EXEC_REF_ID, ""),
            get(tags.PRICE, ""),
            get(tags.ORDER_QTY, ""),
            get(tags.MIN_QTY, ""),
            get(tags.CUM_QTY, ""),
            get(tags.LEAVES_QTY, ""),
            get(tags.LAST_PX, "") if is_trade else "",
            get(tags.LAST_QTY, "") if is_trade else "",
            commission and f"-{commission}".removeprefix("--"),  # A rebate is a negative fee.
            get(_DELIVER_TO) or get(tags.ON_BEHALF_OF_COMP_ID, ""),  # A drop copy has the second.
            next(filter(None, map(get, _MATCH_ID_TAGS)), "") if is_trade else "",
            get(tags.ACCOUNT, ""),
            get(tags.TEXT, ""),
            get(tags.CURRENCY, ""),
            get(tags.SECURITY_ID, ""),
            get(_CAPACITY) or get(_CAPACITY_IN_42, ""),
        )
    except (KeyError, ValueError):
        shown = message[:400].replace("\x01", "|")
        raise Discrepancy(f"a report cannot be read: {shown}") from None


def _is_status(fields: Fields) -> bool:
    return fields[tags.EXEC_TYPE] == "I" or fields.get(tags.EXEC_TRANS_TYPE) == _STATUS_TRANSACTION
