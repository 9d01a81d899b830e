"""The engine's orders as the played venue has them, and the reports that it sends on them."""

import secrets
from dataclasses import dataclass
from decimal import Decimal

from fix import tags
from fix.versions import Version
from sessions.client import Message
from sessions.client.message import Value, now
from venue.conformance.replies import EVENTS

REPORTS = ("New", "Trade", "Replaced", "Canceled", "TooLate")

_ECHOED = (tags.ACCOUNT, tags.SYMBOL, tags.SIDE, tags.ORDER_QTY, tags.ORD_TYPE, tags.PRICE)

Fields = dict[str, Value]


@dataclass
class _Order:
    order_id: str
    terms: Message  # The order, or its latest replace that was accepted.
    filled: Decimal = Decimal(0)
    paid: Decimal = Decimal(0)
    canceled: bool = False

    @property
    def leaves(self) -> Decimal:
        return Decimal(0) if self.canceled else self.terms.decimal(tags.ORDER_QTY) - self.filled

    @property
    def status(self) -> str:
        return "4" if self.canceled else "2" if not self.leaves else "1" if self.filled else "0"


class Orders:
    """One check's. A fill is at the order's own limit."""

    def __init__(self) -> None:
        self.requests: dict[str, Message] = {}  # By ClOrdID.
        self._orders: dict[str, _Order] = {}  # By each ClOrdID that it has had.

    def report(
        self, version: Version, event: str, cl_ord_id: str, quantity: Decimal | None
    ) -> tuple[str, Fields]:
        """The type and fields of the answer to the request with this ClOrdID."""
        if cl_ord_id not in self.requests:
            raise ValueError(f"the engine has sent no request with the ClOrdID {cl_ord_id}")
        request = self.requests[cl_ord_id]
        original = request.get(tags.ORIG_CL_ORD_ID)
        if request.msg_type == "D":
            self._orders.setdefault(cl_ord_id, _Order(secrets.token_hex(6), request))
        order = self._orders[cl_ord_id] = self._orders[original or cl_ord_id]
        fields: Fields = {"OrderID": order.order_id, "ClOrdID": cl_ord_id}
        if event == "TooLate":
            to = "1" if request.msg_type == "F" else "2"
            refusal: Fields = {"CxlRejResponseTo": to, "CxlRejReason": "0", "Text": "too late"}
            return "9", fields | {"OrigClOrdID": original, "OrdStatus": order.status} | refusal
        if event == "Trade":
            quantity, price = quantity or order.leaves, order.terms.decimal(tags.PRICE)
            order.filled, order.paid = order.filled + quantity, order.paid + quantity * price
            fields |= {"LastQty": quantity, "LastPx": price}
        else:
            fields["OrigClOrdID"] = original
        order.canceled |= event == "Canceled"
        order.terms = request if event == "Replaced" else order.terms
        replaced = event == "Replaced" and not order.filled
        return "8", fields | {
            "ExecID": secrets.token_hex(6),
            "ExecTransType": "0" if version.new_transaction else None,
            "ExecType": (version.trade_exec_type or order.status)
            if event == "Trade"
            else EVENTS[event],
            "OrdStatus": version.replaced_status if replaced else order.status,
            **{tag: order.terms.get(tag) for tag in _ECHOED},
            "LeavesQty": order.leaves,
            "CumQty": order.filled,
            "AvgPx": round(order.paid / (order.filled or 1), 8),
            "TransactTime": now(),
        }
