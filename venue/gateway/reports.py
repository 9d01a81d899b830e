"""ExecutionReports, for an order's own session and its firm's drop copies."""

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
from venue.core.risk import has_limit
from venue.core.units import Units
from venue.gateway import codes
from venue.gateway.recipients import Recipient
from venue.gateway.rejects import Rejects
from venue.runtime.sequencer import Sequencer

_NO_ORDER = encode(OrderID=codes.NO_ORDER_ID, LeavesQty=0, CumQty=0, AvgPx=0)
_ABSOLUTE_AMOUNT = 3  # CommType(13).
_BUST_TEXT = "the venue's operator has canceled this auction's trades"

# Each of these ends the field before it and starts its own. A report is quickest in few pieces.
_ORDER_ID = f"\x01{tags.ORDER_ID}="
_CL_ORD_ID = f"\x01{tags.CL_ORD_ID}="
_SYMBOL = f"\x01{tags.SYMBOL}="
_ORDER_QTY = f"\x01{tags.ORDER_QTY}="
_LEAVES_QTY = f"\x01{tags.LEAVES_QTY}="
_CUM_QTY = f"\x01{tags.CUM_QTY}="
_AVG_PX = f"\x01{tags.AVG_PX}="
_PRICE = f"\x01{tags.PRICE}="


@lru_cache(maxsize=64)
def _transact_time(time_ms: int) -> str:
    return encode(TransactTime=format_timestamp(time_ms))


@lru_cache(maxsize=64)
def _trade(symbol: str, units: Units, close_ms: int, price: int, time_ms: int) -> tuple[str, str]:
    """What an auction's reports share: the fields up to LastQty's tag, and the match id."""
    last = encode(LastPx=units.price_text(price))
    return f"{_transact_time(time_ms)}{last}{tags.LAST_QTY}=", f"{symbol}-{close_ms}\x01"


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
        self._report(
            event.order, event.execution, codes.NEW, _transact_time(self._sequencer.time_ms)
        )

    def _replaced(self, event: events.Replaced) -> None:
        more = f"{tags.ORIG_CL_ORD_ID}={event.original_id}\x01{self._now()}"
        self._report(event.order, event.execution, codes.REPLACED, more)

    def _filled(self, event: events.Filled) -> None:
        self._report_trade(event, codes.TRADE, event.close_ms, "")

    def _busted(self, event: events.Busted) -> None:
        why = encode(ExecRefID=f"{event.order.session}-E{event.fill_execution}", Text=_BUST_TEXT)
        self._report_trade(event, codes.TRADE_CANCEL, self._sequencer.time_ms, why)

    def _report_trade(
        self, event: events.Filled | events.Busted, exec_type: str, time_ms: int, more: str
    ) -> None:
        order = event.order
        units = self._state.markets[order.symbol].units
        shared, match_id = _trade(order.symbol, units, event.close_ms, event.price, time_ms)
        more = f"{shared}{units.quantity_text(event.quantity)}\x01{more}"
        if event.rebate:
            rebate = f"-{units.value_text(event.rebate)}"
            more += encode(Commission=rebate, CommType=_ABSOLUTE_AMOUNT)
        self._report(order, event.execution, exec_type, more, (), match_id)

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
        session, filled, lifetime = order.session, order.filled, order.time_in_force
        units = self._state.markets[order.symbol].units
        quantity_text, price = units.quantity_text, ""
        if order.type == "limit" or has_limit(order):
            price = _PRICE + units.price_text(order.price)
        if lifetime == "gtd":
            more += encode(ExpireTime=format_timestamp(order.expire_ms))
        if order.minimum and lifetime != "fok":
            more += encode(MinQty=quantity_text(order.minimum))
        body = (
            f"{f'{session}-E{execution}' if execution else '0'}"
            f"{_ORDER_ID}{session}-{order.number}"
            f"{_CL_ORD_ID}{order.client_id}"
            f"{_SYMBOL}{order.symbol}"
            f"{_ORDER_QTY}{quantity_text(order.quantity)}"
            f"{_LEAVES_QTY}{quantity_text(order.leaves)}"
            f"{_CUM_QTY}{quantity_text(filled) if filled else '0'}"
            f"{_AVG_PX}{units.average_text(order.notional, filled) if filled else '0'}"
            f"{price}\x01{more}"
        )
        shape = exec_type, order.status, not filled, order.side, order.type, lifetime
        for to in recipients or self.recipients[session]:
            opening = to.openings.get(shape) or to.opening(shape, order)
            if order.route:
                opening = to.header(order) + opening
            echo = order.echo if order.number > to.native_after else to.translated(order.echo)
            to.send("8", f"{opening}{body}{match_id and to.match_id_start}{match_id}{echo}")

    def _now(self) -> str:
        return _transact_time(self._sequencer.time_ms)
