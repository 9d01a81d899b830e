"""A session that gets an order's ExecutionReports, and how its version words them."""

import sys
from functools import cache
from itertools import product

from fix import tags
from fix.encoding import encode
from fix.versions import Version
from sessions.session import Session
from venue.core.commands import InvalidOrder, NewOrder
from venue.core.order import Order, OrderType, Side, TimeInForce
from venue.gateway import codes
from venue.gateway.echo import translated


class Recipient:
    """The order's own session, or a drop copy of it."""

    def __init__(self, session: Session, owner: Session, earlier_orders: int = 0) -> None:
        self.send, self.send_all = session.send, session.send_all
        self.version = version = session.version
        self.is_copy = session is not owner
        marking = version.encode(CopyMsgIndicator="Y") if self.is_copy else ""
        self.kinds = {
            (exec_type, status): _kind(version, exec_type, status) + marking
            for exec_type, status in product(codes.EXEC_TYPES, codes.ORDER_STATUSES)
        }
        self.opening = cache(self._opening)
        # Orders numbered above this were taken in this version. One from before the venue's start
        # may not have been.
        self.native_after = earlier_orders if version is owner.version else sys.maxsize
        # A later version's parties can hold values that this one does not know.
        self._keeps_parties = version.name >= owner.version.name

    def header(self, request: Order | NewOrder | InvalidOrder) -> str:
        """A drop copy is told whose order it is, since a hub's clients may share a ClOrdID."""
        return encode(OnBehalfOfCompID=request.on_behalf_of) if self.is_copy else request.route

    def translated(self, echo: str) -> str:
        return translated(echo, self.version.name, self._keeps_parties)

    def _opening(
        self, exec_type: str, status: str, side: Side, order_type: OrderType, lifetime: TimeInForce
    ) -> str:
        """How a report begins: its coded fields, and then the tag of its ExecID."""
        terms = encode(Side=codes.SIDE_CODES[side]) + _type(self.version, order_type, lifetime)
        return f"{self.kinds[exec_type, status]}{terms}{tags.EXEC_ID}="


def _kind(version: Version, exec_type: str, status: str) -> str:
    transaction = version.new_transaction
    if exec_type == codes.TRADE:
        exec_type = version.trade_exec_type or status
    elif exec_type == codes.STATUS:
        exec_type, transaction = version.status_exec_type or status, version.status_transaction
    elif exec_type == codes.TRADE_CANCEL and version.cancel_transaction:
        exec_type, transaction = status, version.cancel_transaction
    elif (exec_type, status) == (codes.REPLACED, codes.NEW):
        status = version.replaced_status
    return encode(ExecType=exec_type, OrdStatus=status) + transaction


def _type(version: Version, order_type: OrderType, lifetime: TimeInForce) -> str:
    code = codes.ORDER_TYPE_CODES[order_type]
    if lifetime == "closing" and not version.has_at_the_close:
        on_close = {kind: code for code, kind in codes.ON_CLOSE_TYPES.items()}
        code, lifetime = on_close.get(order_type, code), "day"
    peg = version.midpoint_peg if order_type == "peg" else ""
    return encode(OrdType=code, TimeInForce=codes.TIME_IN_FORCE_CODES[lifetime]) + peg
