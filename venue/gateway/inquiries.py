"""A session's questions about its own orders. They change nothing, so they are not commands."""

from collections.abc import Iterator
from itertools import islice

from fix import tags
from fix.encoding import encode
from fix.fields import Fields
from sessions.session import Session
from venue.core.order import Order
from venue.gateway import codes, requests
from venue.gateway.rejects import BusinessReject, bounded_id
from venue.gateway.reports import Reports
from venue.gateway.requests import InvalidRequest, named
from venue.runtime.sequencer import Sequencer

# A long answer goes a page to a cycle, so that it holds up no auction.
REPORTS_A_CYCLE = 250

_UNDISCLOSED_SIDE = "7"


class Inquiries:
    def __init__(self, session: Session, sequencer: Sequencer, reports: Reports) -> None:
        self._session = session
        self._name = session.terms.peer_id
        self._sequencer = sequencer
        self._reports = reports
        self._answering = False

    def order_status(self, fields: Fields, _: str) -> None:
        client_id = bounded_id(fields, tags.CL_ORD_ID)
        if not client_id:
            raise BusinessReject(codes.FIELD_MISSING, f"send {named(tags.CL_ORD_ID)}")
        answer_to = encode(OrdStatusReqID=bounded_id(fields, tags.ORD_STATUS_REQ_ID))
        order = self._sequencer.state.accounts[self._name].find(client_id)
        if order is not None:
            self._reports.send_status(order, answer_to, asked_as=client_id)
            return
        about = encode(ClOrdID=client_id) + _subject(fields) + answer_to
        self._reports.send_no_status(self._name, about, "this session has no order with that id")

    def mass_status(self, fields: Fields, _: str) -> None:
        answer_to = encode(MassStatusReqID=bounded_id(fields, tags.MASS_STATUS_REQ_ID))
        orders = self._orders_asked_for(fields)
        if not orders:
            about = _subject(fields) + answer_to + encode(TotNumReports=0, LastRptRequested="Y")
            self._reports.send_no_status(self._name, about, "no open order matches")
            return
        self._answering = True
        self._send_page(enumerate(orders, 1), len(orders), answer_to)

    def _orders_asked_for(self, fields: Fields) -> list[Order]:
        state, scope = self._sequencer.state, fields[tags.MASS_STATUS_REQ_TYPE]
        if self._answering:
            raise BusinessReject(codes.OTHER, "wait for the last mass status request's answer")
        if scope not in (codes.ONE_SECURITY, codes.ALL_ORDERS):
            name = named(tags.MASS_STATUS_REQ_TYPE)
            raise BusinessReject(codes.OTHER, f"{name} must be 1 (a symbol) or 7 (all)")
        symbol = fields.get(tags.SYMBOL, "") if scope == codes.ONE_SECURITY else None
        if symbol is not None and symbol not in state.markets:
            raise BusinessReject(codes.UNKNOWN_SECURITY, "send a Symbol(55) that is traded here")
        try:
            return state.accounts[self._name].open_orders(symbol, requests.side(fields))
        except InvalidRequest as invalid:
            raise BusinessReject(codes.OTHER, invalid.refusal.text) from None

    def _send_page(self, orders: Iterator[tuple[int, Order]], total: int, answer_to: str) -> None:
        number = total
        for number, order in islice(orders, REPORTS_A_CYCLE if self._session.online else 0):
            place = encode(TotNumReports=total, LastRptRequested="Y" if number == total else "N")
            # A reload can remove a market once its orders have ended.
            if order.symbol in self._sequencer.state.markets:
                self._reports.send_status(order, answer_to + place)
        self._answering = number < total
        if self._answering:
            self._sequencer.after_commit(lambda: self._send_page(orders, total, answer_to))


def _subject(fields: Fields) -> str:
    side = fields.get(tags.SIDE, _UNDISCLOSED_SIDE)
    return encode(Symbol=requests.shown_symbol(fields), Side=side)
