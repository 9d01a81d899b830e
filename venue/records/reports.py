"""The meaning of the reports that a journal holds, whatever their FIX version or wording."""

from functools import lru_cache
from typing import NamedTuple

from fix import tags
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
}
# By CxlRejResponseTo(434).
_REFUSALS = {"1": "cancel_rejected", "2": "replace_rejected"}
_EXEC_TRANS_TYPE, _RESPONSE_TO = "20", "434"
_NO_ORDER_ID = "NONE"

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
    price: str = ""
    quantity: str = ""
    minimum: str = ""
    filled: str = ""
    leaves: str = ""
    last_price: str = ""
    last_quantity: str = ""
    rebate: str = ""
    account: str = ""
    text: str = ""

    def is_copy_in(self, session: str) -> bool:
        """Whether that session had it as a drop copy. An ExecID begins with its owner's name."""
        return bool(self.execution_id) and self.execution_id.rpartition("-")[0] != session


def read_report(message: str) -> Report | None:
    """None for a message that tells of no change to an order, such as a status report."""
    try:
        fields = parse(message)
        get = fields.get
        if fields[tags.MSG_TYPE] == "9":
            event = _REFUSALS[fields[_RESPONSE_TO]]
        elif fields[tags.MSG_TYPE] != "8" or _is_status(fields):
            return None
        else:
            event = _EVENTS[fields[tags.EXEC_TYPE]]
        order_id, commission = fields[tags.ORDER_ID], get(tags.COMMISSION, "")
        return Report(
            event,
            _time_ms(fields[tags.TRANSACT_TIME]),
            get(tags.EXEC_ID, ""),
            fields[tags.CL_ORD_ID],
            get(tags.ORIG_CL_ORD_ID, ""),
            "" if order_id == _NO_ORDER_ID else order_id,
            get(tags.SYMBOL, ""),
            codes.SIDES.get(get(tags.SIDE, ""), ""),
            codes.ORDER_TYPES.get(get(tags.ORD_TYPE, ""), ""),
            codes.TIMES_IN_FORCE.get(get(tags.TIME_IN_FORCE, ""), ""),
            _time_ms(fields[tags.EXPIRE_TIME]) if tags.EXPIRE_TIME in fields else 0,
            get(tags.PRICE, ""),
            get(tags.ORDER_QTY, ""),
            get(tags.MIN_QTY, ""),
            get(tags.CUM_QTY, ""),
            get(tags.LEAVES_QTY, ""),
            get(tags.LAST_PX, "") if event == "filled" else "",
            get(tags.LAST_QTY, "") if event == "filled" else "",
            commission and f"-{commission}".removeprefix("--"),  # A rebate is a negative fee.
            get(tags.ACCOUNT, ""),
            get(tags.TEXT, ""),
        )
    except (KeyError, ValueError):
        shown = message[:400].replace("\x01", "|")
        raise Discrepancy(f"a report cannot be read: {shown}") from None


def _is_status(fields: Fields) -> bool:
    return fields[tags.EXEC_TYPE] == "I" or fields.get(_EXEC_TRANS_TYPE) == "3"
