"""A session that gets an order's ExecutionReports, and how its version words them."""

from itertools import product

from fix import tags
from fix.encoding import encode
from fix.versions import Version
from sessions.session import Session
from venue.core.order import OrderType
from venue.gateway import codes
from venue.gateway.echo import without_parties


class Recipient:
    """The order's own session, or a drop copy of it."""

    def __init__(self, session: Session, owner: Session) -> None:
        self.send = session.send
        self.version = version = session.version
        marking = "" if session is owner else version.encode(CopyMsgIndicator="Y")
        self.kinds = {
            (exec_type, status): _kind(version, exec_type, status) + marking
            for exec_type, status in product(codes.EXEC_TYPES, codes.ORDER_STATUSES)
        }
        self.types = {
            (order_type, lifetime): _type(version, order_type, code)
            for order_type in codes.ORDER_TYPE_CODES
            for lifetime, code in codes.TIME_IN_FORCE_CODES.items()
        }
        # A later version's parties can hold values that this one does not know.
        self._keeps_parties = (
            tags.NO_PARTY_IDS not in version.lacks and version.name >= owner.version.name
        )

    def echoed(self, echo: str) -> str:
        return echo if self._keeps_parties else without_parties(echo)


def _kind(version: Version, exec_type: str, status: str) -> str:
    if exec_type == codes.STATUS:
        exec_type = version.status_exec_type or status
        return encode(ExecType=exec_type, OrdStatus=status) + version.status_transaction
    if exec_type == codes.TRADE:
        exec_type = version.trade_exec_type or status
    elif (exec_type, status) == (codes.REPLACED, codes.NEW):
        status = version.replaced_status
    return encode(ExecType=exec_type, OrdStatus=status) + version.new_transaction


def _type(version: Version, order_type: OrderType, time_in_force: str) -> str:
    peg = version.midpoint_peg if order_type == "peg" else ""
    return encode(OrdType=codes.ORDER_TYPE_CODES[order_type], TimeInForce=time_in_force) + peg
