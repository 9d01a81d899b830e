"""ExecutionReports, for an order's own session and its firm's drop copies."""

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
        sequencer.on(events.Ended, self._ended)
        sequencer.on(events.OrderRejected, self._rejected)

    def send_status(self, order: Order, more: str = "", asked_as: str = "") -> None:
        """Not an event, so it has no ExecID of its own and no drop copy."""
        if asked_as != order.client_id:
            more += encode(OrigClOrdID=asked_as)  # Or the asker could not tell what this answers.
        self._report(order, 0, codes.STATUS, self._now() + more)

    def send_no_status(self, session: str, about: str, text: str) -> None:
        """`about` holds the fields that say what was asked for, Symbol and Side among them."""
        owner, code = self.recipients[session][0], codes.ORDER_REJECT_REASONS["unknown_order"]
        why = owner.version.encode(ExecID=0, OrdRejReason=code, Text=text)
        owner.send("8", owner.kinds[codes.STATUS, codes.REJECTED] + _NO_ORDER + about + why)

    def _accepted(self, event: events.Accepted) -> None:
        self._report(event.order, event.execution, codes.NEW, self._now())

    def _replaced(self, event: events.Replaced) -> None:
        more = f"{tags.ORIG_CL_ORD_ID}={event.original_id}\x01{self._now()}"
        self._report(event.order, event.execution, codes.REPLACED, more)

    def _filled(self, event: events.Filled) -> None:
        units = self._state.markets[event.order.symbol].units
        trade = (
            f"{tags.LAST_QTY}={units.quantity_text(event.quantity)}\x01"
            f"{tags.LAST_PX}={units.price_text(event.price)}\x01"
            f"{tags.TRANSACT_TIME}={format_timestamp(event.close_ms)}\x01"
        )
        if event.rebate:
            rebate = f"-{units.value_text(event.rebate)}"
            trade += encode(Commission=rebate, CommType=_ABSOLUTE_AMOUNT)
        self._report(event.order, event.execution, codes.TRADE, trade)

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
                self._report(earlier, event.execution, codes.REJECTED, more, request.client_id, to)
                continue
            execution = f"{request.session}-E{event.execution}"
            names = encode(ExecID=execution, ClOrdID=request.client_id, Symbol=request.symbol)
            kind = to.kinds[codes.REJECTED, codes.REJECTED]
            to.send("8", kind + names + _NO_ORDER + more + self._as_asked(to, event))

    def _as_asked(self, to: Recipient, event: events.OrderRejected) -> str:
        request = event.request
        if not isinstance(request, NewOrder):
            side, _, rest = request.echo.removeprefix(f"{tags.SIDE}=").partition("\x01")
            return to.version.encode(Side=side) + to.echoed(rest)
        units = self._state.markets[request.symbol].units
        terms = encode(
            Side=codes.SIDE_CODES[request.side],
            OrderQty=units.quantity_text(request.quantity),
            OrdType=codes.ORDER_TYPE_CODES[request.type],
            Price=request.price and units.price_text(request.price),
        )
        return terms + to.echoed(request.echo)

    def _report(
        self,
        order: Order,
        execution: int,
        exec_type: str,
        more: str,
        client_id: str = "",
        only: Recipient | None = None,
    ) -> None:
        """The order as it stands. What all versions share is written once."""
        session, units = order.session, self._state.markets[order.symbol].units
        quantity_text = units.quantity_text
        if order.type == "limit" or has_limit(order):
            more += f"{tags.PRICE}={units.price_text(order.price)}\x01"
        if order.expire_ms:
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
            f"{tags.CL_ORD_ID}={client_id or order.client_id}\x01"
            f"{tags.SYMBOL}={order.symbol}\x01"
            f"{tags.SIDE}={codes.SIDE_CODES[order.side]}\x01"
            f"{tags.ORDER_QTY}={quantity_text(order.quantity)}\x01"
            f"{tags.LEAVES_QTY}={quantity_text(order.leaves)}\x01{filled}{more}"
        )
        kind, terms = (exec_type, codes.status_of(order)), (order.type, order.time_in_force)
        recipients = self.recipients[session]
        for to in [only] if only else recipients if execution else recipients[:1]:
            to.send("8", f"{to.kinds[kind]}{body}{to.types[terms]}{to.echoed(order.echo)}")

    def _now(self) -> str:
        return f"{tags.TRANSACT_TIME}={format_timestamp(self._sequencer.time_ms)}\x01"
