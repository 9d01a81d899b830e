"""Orders and cancels in, ExecutionReports out."""

import time
from collections import OrderedDict
from dataclasses import dataclass
from functools import partial
from itertools import count
from random import Random

from fix import tags
from fix.encoding import encode
from fix.fields import Fields, printable
from sessions.events import log_event
from sessions.session import Session
from venue.core.units import AmountError
from venue.gateway import codes
from venue.gateway.rejects import bounded_id
from venue.lab.away_market.book import Book, Order
from venue.lab.away_market.feed import Feed
from venue.lab.away_market.maker import Maker
from venue.lab.away_market.settings import Settings

MAX_OPEN_ORDERS = 10_000
MAX_REMEMBERED_IDS = 100_000

_LIMIT, _DAY, _IOC = "2", "0", "3"
_RESTING = {_DAY, "1"}
_FILLED, _CANCELED = codes.FINAL_STATUSES["filled"], codes.FINAL_STATUSES["canceled"]


@dataclass(eq=False, kw_only=True)
class _ClientOrder(Order):
    session: Session
    client_id: str
    order_id: str
    symbol: str
    side: str


class _Refused(Exception):
    """The arguments are an OrdRejReason(103) and its text."""


class Trading:
    def __init__(self, settings: Settings) -> None:
        self._units = settings.units
        self._books = {symbol: Book() for symbol in settings.symbols}
        self.feed = Feed(self._books, settings.units)
        self._open: dict[tuple[Session, str], _ClientOrder] = {}
        self._used_ids: OrderedDict[tuple[Session, str], None] = OrderedDict()
        # With the start time in them, a restarted market repeats no id.
        self._ids = map(f"{time.time_ns() // 1_000_000}-{{}}".format, count(1))
        self._makers: dict[str, Maker] = {}
        chance = Random(settings.seed)
        for symbol, book in self._books.items():
            enter, publish = partial(self._enter, book), partial(self.feed.publish, symbol)
            self._makers[symbol] = maker = Maker(book, settings.quoting, chance, enter, publish)
            maker.start()

    def new_order(self, session: Session, fields: Fields) -> None:
        try:
            order = self._read_order(session, fields)
        except _Refused as refused:
            self._reject(session, fields, *refused.args)
            return
        book, rests = self._books[order.symbol], fields.get(tags.TIME_IN_FORCE, _DAY) in _RESTING
        self._report(order, codes.NEW)
        self._makers[order.symbol].meet(order)
        self._enter(book, order, rests=rests)
        if order.leaves and rests:
            self._open[session, order.client_id] = order
        elif order.leaves:
            self._report(order, _CANCELED)
        self.feed.publish(order.symbol)
        log_event(
            "order",
            id=printable(order.client_id),
            side=codes.SIDES[order.side],
            quantity=self._units.quantity_text(order.quantity),
            symbol=order.symbol,
            limit=self._units.price_text(order.price),
            filled=self._units.quantity_text(order.filled),
        )

    def cancel(self, session: Session, fields: Fields) -> None:
        client_id = bounded_id(fields, tags.CL_ORD_ID)
        original_id = bounded_id(fields, tags.ORIG_CL_ORD_ID) or "NONE"
        order = self._open.pop((session, original_id), None)
        if order is None:
            ids = encode(OrderID="NONE", ClOrdID=client_id, OrigClOrdID=original_id)
            reason = encode(CxlRejResponseTo=1, CxlRejReason=1, Text="no open order has that id")
            session.send("9", ids + encode(OrdStatus=codes.REJECTED) + reason)
            return
        self._books[order.symbol].remove(order)
        order.client_id = client_id
        self._report(order, _CANCELED, encode(OrigClOrdID=original_id))
        self.feed.publish(order.symbol)

    def _read_order(self, session: Session, fields: Fields) -> _ClientOrder:
        client_id = bounded_id(fields, tags.CL_ORD_ID)
        if (session, client_id) in self._used_ids or (session, client_id) in self._open:
            raise _Refused("6", "this ClOrdID(11) has been used; send a new one")
        self._used_ids[session, client_id] = None
        if len(self._used_ids) > MAX_REMEMBERED_IDS:
            self._used_ids.popitem(last=False)

        symbol, side = fields.get(tags.SYMBOL, ""), fields[tags.SIDE]
        lifetime = fields.get(tags.TIME_IN_FORCE, _DAY)
        if symbol not in self._books:
            raise _Refused("1", f"this market trades only {', '.join(self._books)}")
        if fields[tags.ORD_TYPE] != _LIMIT or lifetime not in {*_RESTING, _IOC}:
            raise _Refused("11", "this market takes only limit orders: Day, GTC or IOC")
        if side not in codes.SIDES:
            raise _Refused("11", "Side(54) must be buy, sell or sell short")
        if lifetime in _RESTING and len(self._open) >= MAX_OPEN_ORDERS:
            raise _Refused("3", f"the market holds {MAX_OPEN_ORDERS} orders; cancel one")
        try:
            price = self._units.price(fields.get(tags.PRICE, "(missing)"))
            quantity = self._units.quantity(fields.get(tags.ORDER_QTY, "(missing)"))
        except AmountError as error:
            raise _Refused(codes.OTHER_REASON, str(error)) from None
        return _ClientOrder(
            codes.SIDES[side] == "buy",
            price,
            quantity,
            session=session,
            client_id=client_id,
            order_id=next(self._ids),
            symbol=symbol,
            side=side,
        )

    def _enter(self, book: Book, order: Order, *, rests: bool = True) -> None:
        units = self._units
        for resting, price, quantity in book.match(order):
            trade = encode(LastQty=units.quantity_text(quantity), LastPx=units.price_text(price))
            for party in (order, resting):
                if isinstance(party, _ClientOrder):
                    self._report_fill(party, trade)
        if order.leaves and rests:
            book.rest(order)

    def _report_fill(self, order: _ClientOrder, trade: str) -> None:
        status = codes.PARTIALLY_FILLED if order.leaves else _FILLED
        self._report(order, status, trade, order.session.version.trade_exec_type)
        if not order.leaves:
            self._open.pop((order.session, order.client_id), None)

    def _report(
        self, order: _ClientOrder, status: str, more: str = "", exec_type: str | None = None
    ) -> None:
        units = self._units
        leaves = 0 if status == _CANCELED else order.leaves
        body = encode(OrderID=order.order_id, ClOrdID=order.client_id, OrdStatus=status)
        body += encode(Symbol=order.symbol, Side=order.side)
        body += encode(OrderQty=units.quantity_text(order.quantity), OrdType=_LIMIT)
        body += encode(Price=units.price_text(order.price), LeavesQty=units.quantity_text(leaves))
        body += encode(CumQty=units.quantity_text(order.filled))
        body += encode(AvgPx=units.average_text(order.notional, order.filled))
        self._send_report(order.session, exec_type or status, body + more)

    def _reject(self, session: Session, fields: Fields, code: str, text: str) -> None:
        client_id = fields[tags.CL_ORD_ID]
        symbol = printable(fields.get(tags.SYMBOL, "[N/A]"))
        body = encode(OrderID="NONE", ClOrdID=client_id, OrdStatus=codes.REJECTED, Symbol=symbol)
        body += encode(Side=fields[tags.SIDE], LeavesQty=0, CumQty=0, AvgPx=0)
        body += session.version.encode(OrdRejReason=code, Text=printable(text))
        self._send_report(session, codes.REJECTED, body)
        log_event("order_rejected", id=printable(client_id), reason=printable(text))

    def _send_report(self, session: Session, exec_type: str, body: str) -> None:
        session.scheduler.read_clock()
        kind = encode(ExecID=next(self._ids)) + session.version.new_transaction
        kind += encode(ExecType=exec_type)
        session.send("8", kind + body + encode(TransactTime=session.scheduler.sending_time))
