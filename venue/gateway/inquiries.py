"""A session's questions about its own orders. They change nothing, so they are not commands."""

from collections.abc import Iterator
from heapq import merge
from itertools import islice
from operator import attrgetter

from fix import tags
from fix.encoding import encode
from fix.fields import Fields
from sessions.session import Session
from venue.core.holdings import Holding
from venue.core.order import Order
from venue.gateway import codes, requests
from venue.gateway.instruments import Instruments, shown_symbol
from venue.gateway.rejects import BusinessReject, InvalidRequest, bounded_id, named
from venue.gateway.reports import Reports
from venue.runtime.sequencer import Sequencer

# A long answer goes a page to a cycle, so that it holds up no auction.
REPORTS_A_CYCLE = 250

_UNDISCLOSED_SIDE = "7"


class Inquiries:
    def __init__(
        self, session: Session, sequencer: Sequencer, instruments: Instruments, reports: Reports
    ) -> None:
        self._session = session
        self._name = session.terms.peer_id
        self._sequencer = sequencer
        self._instruments = instruments
        self._reports = reports
        self._answering: set[str] = set()  # The clients whose mass status is being sent.

    def order_status(self, fields: Fields) -> None:
        client_id = bounded_id(fields, tags.CL_ORD_ID)
        if not client_id and tags.ORDER_ID not in fields:
            raise BusinessReject(codes.FIELD_MISSING, "send ClOrdID(11) or OrderID(37)")
        answer_to = encode(OrdStatusReqID=bounded_id(fields, tags.ORD_STATUS_REQ_ID))
        account = self._sequencer.state.accounts[self._name]
        on_behalf_of, route = requests.addressing(fields)
        order = account.find(client_id, on_behalf_of)
        order = order or requests.by_order_id(account, fields, on_behalf_of)
        if order is not None:
            self._reports.send_status(order, route, answer_to, asked_as=client_id)
            return
        about = encode(ClOrdID=client_id) + _subject(fields) + answer_to
        text = "this session has no order with that id"
        self._reports.send_no_status(self._name, route, about, text)

    def mass_status(self, fields: Fields) -> None:
        answer_to = encode(MassStatusReqID=bounded_id(fields, tags.MASS_STATUS_REQ_ID))
        client, route = requests.addressing(fields)
        # Copied whole and merged lazily, since sorting them all would hold up other sessions.
        groups = [list(reversed(one.orders.values())) for one in self._asked_for(fields, client)]
        if total := sum(map(len, groups)):
            orders = enumerate(merge(*map(_drained, groups), key=attrgetter("number")), 1)
            self._answering.add(client)
            self._send_page(orders, total, client, route, answer_to)
            return
        about = _subject(fields) + answer_to + encode(TotNumReports=0, LastRptRequested="Y")
        self._reports.send_no_status(self._name, route, about, "no open order matches")

    def _asked_for(self, fields: Fields, client: str) -> list[Holding]:
        scope = fields[tags.MASS_STATUS_REQ_TYPE]
        if client in self._answering:
            raise BusinessReject(codes.OTHER, "wait for the last mass status request's answer")
        if scope not in (codes.ONE_SECURITY, codes.ALL_ORDERS):
            name = named(tags.MASS_STATUS_REQ_TYPE)
            raise BusinessReject(codes.OTHER, f"{name} must be 1 (a symbol) or 7 (all)")
        symbol = self._instruments.known_symbol(fields) if scope == codes.ONE_SECURITY else None
        try:
            side = requests.side_of(fields)
        except InvalidRequest as invalid:
            raise BusinessReject(codes.OTHER, invalid.refusal.text) from None
        return self._sequencer.state.accounts[self._name].holdings_of(symbol, side, client)

    def _send_page(
        self, orders: Iterator[tuple[int, Order]], total: int, client: str, route: str, more: str
    ) -> None:
        number, size = total, REPORTS_A_CYCLE // len(self._answering) + 1
        for number, order in islice(orders, size if self._session.online else 0):
            place = encode(TotNumReports=total, LastRptRequested="Y" if number == total else "N")
            # A reload can remove a market once its orders have ended.
            if order.symbol in self._sequencer.state.markets:
                self._reports.send_status(order, route, more + place)
        if number < total:
            self._sequencer.after_commit(
                lambda: self._send_page(orders, total, client, route, more)
            )
        else:
            self._answering.remove(client)


def _drained(orders: list[Order]) -> Iterator[Order]:
    """Last first. Those that end meanwhile are then freed one by one, and not all at the end."""
    while orders:
        yield orders.pop()


def _subject(fields: Fields) -> str:
    side = fields.get(tags.SIDE, _UNDISCLOSED_SIDE)
    return encode(Symbol=shown_symbol(fields), Side=side)
