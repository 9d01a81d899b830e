"""ExecutionReports, for an order's own session and its firm's drop copies."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

from msgspec.structs import replace

from fix import tags
from fix.encoding import encode
from fix.fields import printable
from fix.timestamps import format_timestamp
from venue.core import events
from venue.core.commands import NewOrder
from venue.core.order import Order
from venue.gateway import codes
from venue.gateway.recipients import Recipient
from venue.gateway.rejects import Rejects
from venue.gateway.report_bodies import body_of, fill_bodies, match_id_field, rebate_fields
from venue.runtime.sequencer import Sequencer

_NO_ORDER = encode(OrderID=codes.NO_ORDER_ID, LeavesQty=0, CumQty=0, AvgPx=0)
_BUST_TEXT = "the venue's operator has canceled this auction's trades"


@lru_cache(maxsize=64)
def _transact_time(time_ms: int) -> str:
    return encode(TransactTime=format_timestamp(time_ms))


class Reports:
    def __init__(self, sequencer: Sequencer, rejects: Rejects) -> None:
        # By order-entry session: itself, and then its drop copies.
        self.recipients: dict[str, list[Recipient]] = {}
        self._sequencer = sequencer
        self._state = sequencer.state
        self._rejects = rejects
        sequencer.on(events.Accepted, self._accepted)
        sequencer.on(events.Replaced, self._replaced)
        sequencer.handlers.on_fills = self._filled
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

    def _filled(self, fills: list[events.Filled]) -> None:
        by_session: defaultdict[str, list[events.Filled]] = defaultdict(list)
        for fill in fills:
            by_session[fill.order.session].append(fill)
        units = self._state.markets[fills[0].order.symbol].units
        for session, own in by_session.items():
            for to in self.recipients[session]:
                to.send_all("8", fill_bodies(own, units, to))

    def _busted(self, event: events.Busted) -> None:
        order, units = event.order, self._state.markets[event.order.symbol].units
        more = self._now() + encode(
            ExecRefID=f"{order.session}-E{event.fill_execution}",
            Text=_BUST_TEXT,
            LastQty=units.quantity_text(event.quantity),
            LastPx=units.price_text(event.price),
        )
        more += rebate_fields(event, units)
        for to in self.recipients[order.session]:
            match_id = match_id_field(event, to)
            self._report(order, event.execution, codes.TRADE_CANCEL, more + match_id, [to])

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
    ) -> None:
        body = body_of(order, execution, self._state.markets[order.symbol].units)
        status = codes.status_of(order)
        for to in recipients or self.recipients[order.session]:
            opening = to.opening(exec_type, status, order.side, order.type, order.time_in_force)
            if order.route:
                opening = to.header(order) + opening
            echo = order.echo if order.number > to.native_after else to.translated(order.echo)
            to.send("8", f"{opening}{body}{more}{echo}")

    def _now(self) -> str:
        return _transact_time(self._sequencer.time_ms)
