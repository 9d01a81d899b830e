"""ExecutionReports, for an order's own session and its firm's drop copies."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from msgspec.structs import replace

from fix import tags
from fix.encoding import encode
from fix.fields import printable
from fix.timestamps import format_timestamp
from venue.core import events
from venue.core.commands import NewOrder
from venue.core.order import Order
from venue.core.risk import has_limit
from venue.gateway import codes
from venue.gateway.recipients import Recipient
from venue.gateway.rejects import Rejects
from venue.runtime.sequencer import Sequencer

_NO_ORDER = encode(OrderID=codes.NO_ORDER_ID, LeavesQty=0, CumQty=0, AvgPx=0)
_UNFILLED = encode(CumQty=0, AvgPx=0)
_ABSOLUTE_AMOUNT = 3  # CommType(13).
_BUST_TEXT = "the venue's operator has canceled this auction's trades"


class _Auction(NamedTuple):
    time: str
    match_id: str


@lru_cache(maxsize=64)
def _auction(symbol: str, close_ms: int) -> _Auction:
    return _Auction(encode(TransactTime=format_timestamp(close_ms)), f"{symbol}-{close_ms}")


class Reports:
    def __init__(self, sequencer: Sequencer, rejects: Rejects) -> None:
        # By order-entry session: itself, and then its drop copies.
        self.recipients: dict[str, list[Recipient]] = {}
        self._sequencer = sequencer
        self._state = sequencer.state
        self._rejects = rejects
        sequencer.on(events.Accepted, self._accepted)
        sequencer.on(events.Replaced, self._replaced)
        sequencer.on(events.Filled, self._filled)
        sequencer.on(events.Busted, self._busted)
        sequencer.on(events.Ended, self._ended)
        sequencer.on(events.OrderRejected, self._rejected)

    def send_status(self, order: Order, route: str, more: str = "", asked_as: str = "") -> None:
        """Not an event, so it has no ExecID of its own and no drop copy."""
        if asked_as != order.client_id:
            more += encode(OrigClOrdID=asked_as)  # Or the asker could not tell what this answers.
        order = replace(order, route=route or order.route)
        self._report(order, 0, codes.STATUS, self._now() + more, self.recipients[order.session][:1])

    def send_no_status(self, session: str, route: str, about: str, text: str) -> None:
        """`about` holds the fields that say what was asked for, Symbol and Side among them."""
        owner, code = self.recipients[session][0], codes.ORDER_REJECT_REASONS["unknown_order"]
        why = owner.version.encode(ExecID=0, OrdRejReason=code, Text=text)
        owner.send("8", route + owner.kinds[codes.STATUS, codes.REJECTED] + _NO_ORDER + about + why)

    def _accepted(self, event: events.Accepted) -> None:
        self._report(event.order, event.execution, codes.NEW, self._now())

    def _replaced(self, event: events.Replaced) -> None:
        more = f"{tags.ORIG_CL_ORD_ID}={event.original_id}\x01{self._now()}"
        self._report(event.order, event.execution, codes.REPLACED, more)

    def _filled(self, event: events.Filled) -> None:
        order = event.order
        auction = _auction(order.symbol, event.close_ms)
        more = auction.time + self._amounts(event)
        self._report(order, event.execution, codes.TRADE, more, match_id=auction.match_id)

    def _busted(self, event: events.Busted) -> None:
        order = event.order
        more = encode(ExecRefID=f"{order.session}-E{event.fill_execution}", Text=_BUST_TEXT)
        more += self._now() + self._amounts(event)
        match_id = _auction(order.symbol, event.close_ms).match_id
        self._report(order, event.execution, codes.TRADE_CANCEL, more, match_id=match_id)

    def _amounts(self, event: events.Filled | events.Busted) -> str:
        units = self._state.markets[event.order.symbol].units
        amounts = (
            f"{tags.LAST_QTY}={units.quantity_text(event.quantity)}\x01"
            f"{tags.LAST_PX}={units.price_text(event.price)}\x01"
        )
        if event.rebate:
            rebate = f"-{units.value_text(event.rebate)}"
            amounts += encode(Commission=rebate, CommType=_ABSOLUTE_AMOUNT)
        return amounts

    def _ended(self, event: events.Ended) -> None:
        order, asked = event.order, event.original_id
        why = f"{tags.ORIG_CL_ORD_ID}={asked}\x01" if asked else f"{tags.TEXT}={event.cause}\x01"
        self._report(order, event.execution, codes.FINAL_STATUSES[order.status], why + self._now())

    def _rejected(self, event: events.OrderRejected) -> None:
        request, refusal, earlier = event.request, event.refusal, event.duplicated
        self._rejects.note_refusal(request.time_ms, request.session, request.client_id, refusal)
        code = codes.ORDER_REJECT_REASONS.get(refusal.reason, codes.OTHER_REASON)
        for to in self.recipients[request.session]:
            more = self._now() + to.version.encode(OrdRejReason=code, Text=printable(refusal.text))
            if earlier is not None:
                first = replace(earlier, client_id=request.client_id, route=request.route)
                self._report(first, event.execution, codes.REJECTED, more, [to])
                continue
            execution = f"{request.session}-E{event.execution}"
            names = encode(ExecID=execution, ClOrdID=request.client_id, Symbol=request.symbol)
            kind = to.header(request) + to.kinds[codes.REJECTED, codes.REJECTED]
            to.send("8", kind + names + _NO_ORDER + more + self._as_asked(to, event))

    def _as_asked(self, to: Recipient, event: events.OrderRejected) -> str:
        request = event.request
        if not isinstance(request, NewOrder):
            side, _, rest = request.echo.removeprefix(f"{tags.SIDE}=").partition("\x01")
            return to.version.encode(Side=side) + to.translated(rest)
        units = self._state.markets[request.symbol].units
        terms = encode(
            Side=codes.SIDE_CODES[request.side],
            OrderQty=units.quantity_text(request.quantity),
            OrdType=codes.ORDER_TYPE_CODES[request.type],
            Price=request.price and units.price_text(request.price),
        )
        return terms + to.translated(request.echo)

    def _report(
        self,
        order: Order,
        execution: int,
        exec_type: str,
        more: str,
        recipients: Sequence[Recipient] = (),
        match_id: str = "",
    ) -> None:
        """The order as it stands. What all versions share is written once."""
        session, units = order.session, self._state.markets[order.symbol].units
        quantity_text = units.quantity_text
        if order.type == "limit" or has_limit(order):
            more += f"{tags.PRICE}={units.price_text(order.price)}\x01"
        if order.time_in_force == "gtd":
            more += f"{tags.EXPIRE_TIME}={format_timestamp(order.expire_ms)}\x01"
        if order.minimum and order.time_in_force != "fok":
            more += f"{tags.MIN_QTY}={quantity_text(order.minimum)}\x01"
        filled = _UNFILLED
        if order.filled:
            filled = (
                f"{tags.CUM_QTY}={quantity_text(order.filled)}\x01"
                f"{tags.AVG_PX}={units.average_text(order.notional, order.filled)}\x01"
            )
        body = (
            f"{tags.EXEC_ID}={f'{session}-E{execution}' if execution else 0}\x01"
            f"{tags.ORDER_ID}={session}-{order.number}\x01"
            f"{tags.CL_ORD_ID}={order.client_id}\x01"
            f"{tags.SYMBOL}={order.symbol}\x01"
            f"{tags.SIDE}={codes.SIDE_CODES[order.side]}\x01"
            f"{tags.ORDER_QTY}={quantity_text(order.quantity)}\x01"
            f"{tags.LEAVES_QTY}={quantity_text(order.leaves)}\x01{filled}{more}"
        )
        kind, terms = (exec_type, codes.status_of(order)), (order.type, order.time_in_force)
        for to in recipients or self.recipients[session]:
            header = to.header(order) if order.route else ""
            ending = order.echo if order.number > to.native_after else to.translated(order.echo)
            if match_id:
                ending = f"{to.version.match_id_tag}={match_id}\x01{ending}"
            to.send("8", f"{header}{to.kinds[kind]}{body}{to.types[terms]}{ending}")

    def _now(self) -> str:
        return f"{tags.TRANSACT_TIME}={format_timestamp(self._sequencer.time_ms)}\x01"
