"""ExecutionReports and their kin, for an order's own session and its firm's drop copies."""

from fix import tags
from fix.fields import printable
from fix.timestamps import format_timestamp
from sessions.session import Session
from venue.core import events
from venue.core.commands import InvalidChange, NewOrder, Refusal, Replace
from venue.core.order import Order
from venue.core.risk import has_limit
from venue.core.state import State
from venue.core.units import Units
from venue.gateway import codes
from venue.gateway.echo import without_parties
from venue.gateway.rejects import Rejection, Rejects
from venue.runtime.sequencer import Sequencer

NO_ORDER_ID = "NONE"

_NOTHING_DONE = "151=0\x0114=0\x016=0\x01"


class Recipient:
    def __init__(self, session: Session, owner: Session) -> None:
        self.send = session.send
        self.version = version = session.version
        self.marking = "" if session is owner else version.optional(tags.COPY_MSG_INDICATOR, "Y")
        # A later version's parties can hold values that this one does not know.
        self._keeps_parties = (
            tags.NO_PARTY_IDS not in version.lacks and version.name >= owner.version.name
        )

    def echoed(self, echo: str) -> str:
        return echo if self._keeps_parties else without_parties(echo)


class Reports:
    def __init__(self, sequencer: Sequencer, rejects: Rejects) -> None:
        # By order-entry session: itself, and then its drop copies.
        self.recipients: dict[str, list[Recipient]] = {}
        self._sequencer = sequencer
        self._state: State = sequencer.state
        self._rejects = rejects
        sequencer.on(events.Accepted, self._accepted)
        sequencer.on(events.Replaced, self._replaced)
        sequencer.on(events.Filled, self._filled)
        sequencer.on(events.Ended, self._ended)
        sequencer.on(events.OrderRejected, self._order_rejected)
        sequencer.on(events.ChangeRejected, self._change_rejected)
        sequencer.on(events.MassCanceled, self._mass_canceled)

    def send_status(self, order: Order, more: str = "", asked_as: str = "") -> None:
        """Not an event, so it has no ExecID of its own and no drop copy."""
        if asked_as and asked_as != order.client_id:
            more += f"41={asked_as}\x01"  # Or the asker could not tell what this answers.
        owner = self.recipients[order.session][0]
        version, status = owner.version, _status(order)
        kind = f"150={version.status_exec_type or status}\x0117=0\x01{version.status_transaction}"
        owner.send("8", f"{kind}{self._described(owner, order, status)}{self._now()}{more}")

    def send_no_status(self, session: str, about: str, text: str) -> None:
        """`about` holds the fields that say what was asked for, Symbol and Side among them."""
        owner = self.recipients[session][0]
        version = owner.version
        kind = f"150={version.status_exec_type or codes.REJECTED}\x0117=0\x01"
        reason = version.coded(tags.ORD_REJ_REASON, codes.ORDER_REJECT_REASONS["unknown_order"])
        head = f"{kind}{version.status_transaction}37={NO_ORDER_ID}\x0139={codes.REJECTED}\x01"
        owner.send("8", f"{head}{about}{_NOTHING_DONE}{reason}58={text}\x01")

    def _accepted(self, event: events.Accepted) -> None:
        order = event.order
        units = self._state.markets[order.symbol].units
        rest = (
            f"39=0\x01151={units.quantity_text(order.quantity)}\x0114=0\x016=0\x01"
            f"60={format_timestamp(self._sequencer.time_ms)}\x01"
        )
        for to in self.recipients[order.session]:
            to.send(
                "8",
                f"150=0\x0117={order.session}-E{event.execution}\x01{to.version.new_transaction}"
                f"{_terms(to, order, units)}{rest}{to.marking}",
            )

    def _replaced(self, event: events.Replaced) -> None:
        order = event.order
        for to in self.recipients[order.session]:
            status = _status(order)
            if status == codes.NEW:
                status = to.version.replaced_status
            described = self._described(to, order, status)
            more = f"41={event.original_id}\x01{self._now()}"
            self._send(to, order.session, event.execution, codes.REPLACED, described + more)

    def _filled(self, event: events.Filled) -> None:
        order = event.order
        units, status = self._state.markets[order.symbol].units, _status(order)
        trade = (
            f"32={units.quantity_text(event.quantity)}\x0131={units.price_text(event.price)}\x01"
            f"60={format_timestamp(event.close_ms)}\x01"
        )
        if event.rebate:
            trade += f"12=-{units.value_text(event.rebate)}\x0113=3\x01"
        for to in self.recipients[order.session]:
            exec_type = to.version.trade_exec_type or status
            described = self._described(to, order, status)
            self._send(to, order.session, event.execution, exec_type, described + trade)

    def _ended(self, event: events.Ended) -> None:
        order = event.order
        status = codes.FINAL_STATUSES[order.status]
        why = f"41={event.original_id}\x01" if event.original_id else f"58={event.cause}\x01"
        for to in self.recipients[order.session]:
            described = self._described(to, order, status)
            self._send(to, order.session, event.execution, status, described + why + self._now())

    def _order_rejected(self, event: events.OrderRejected) -> None:
        request, refusal, earlier = event.request, event.refusal, event.duplicated
        self._note(request.session, request.client_id, refusal)
        code = codes.ORDER_REJECT_REASONS.get(refusal.reason, codes.OTHER_REASON)
        for to in self.recipients[request.session]:
            if earlier is not None:
                described = self._described(to, earlier, _status(earlier), named=request.client_id)
            else:
                described = (
                    f"37={NO_ORDER_ID}\x0111={request.client_id}\x0155={request.symbol}\x01"
                    f"{self._as_asked(to, event)}39={codes.REJECTED}\x01{_NOTHING_DONE}"
                )
            why = f"{to.version.coded(tags.ORD_REJ_REASON, code)}58={printable(refusal.text)}\x01"
            body = described + self._now() + why
            self._send(to, request.session, event.execution, codes.REJECTED, body)

    def _as_asked(self, to: Recipient, event: events.OrderRejected) -> str:
        request = event.request
        if not isinstance(request, NewOrder):
            side, _, rest = request.echo.removeprefix("54=").partition("\x01")
            return to.version.coded(tags.SIDE, side) + to.echoed(rest)
        units = self._state.markets[request.symbol].units
        price = f"44={units.price_text(request.price)}\x01" if request.price else ""
        return (
            f"54={codes.SIDE_CODES[request.side]}\x0138={units.quantity_text(request.quantity)}\x01"
            f"40={codes.ORDER_TYPE_CODES[request.type]}\x01{price}{to.echoed(request.echo)}"
        )

    def _change_rejected(self, event: events.ChangeRejected) -> None:
        request, refusal, order = event.request, event.refusal, event.order
        self._note(request.session, request.client_id, refusal)
        owner = self.recipients[request.session][0]
        code = codes.CANCEL_REJECT_REASONS.get(refusal.reason, codes.OTHER_REASON)
        if refusal.reason == "too_late" and order is not None and order.status == "open":
            code = codes.OTHER_REASON  # It is the new deadline that is too late, not the request.
        replacing = isinstance(request, Replace) or (
            isinstance(request, InvalidChange) and request.replacing
        )
        owner.send(
            "9",
            f"37={order.order_id if order else NO_ORDER_ID}\x0111={request.client_id}\x01"
            f"41={request.original_id}\x0139={_status(order) if order else codes.REJECTED}\x01"
            f"{self._now()}434={2 if replacing else 1}\x01"
            f"{owner.version.coded(tags.CXL_REJ_REASON, code)}58={printable(refusal.text)}\x01",
        )

    def _mass_canceled(self, event: events.MassCanceled) -> None:
        request, refusal = event.request, event.refusal
        scope = codes.ALL_ORDERS if request.symbol is None else codes.ONE_SECURITY
        if refusal is None:
            outcome = f"531={scope}\x01533={event.count}\x01"
        else:
            outcome = self._mass_refusal(request.session, request.client_id, refusal)
        if request.symbol is not None:
            outcome += f"55={request.symbol}\x01"
        if request.side is not None:
            outcome += f"54={codes.SIDE_CODES[request.side]}\x01"
        report_id = f"{request.session}-E{event.execution}"
        self._send_mass_report(request.session, request.client_id, report_id, scope, outcome)

    def refuse_mass_cancel(self, session: str, client_id: str, scope: str, why: Refusal) -> None:
        """For one that could not be read, and so never reached the engine."""
        outcome = self._mass_refusal(session, client_id, why)
        self._send_mass_report(session, client_id, NO_ORDER_ID, scope, outcome)

    def _mass_refusal(self, session: str, client_id: str, refusal: Refusal) -> str:
        self._note(session, client_id, refusal)
        code = codes.MASS_CANCEL_REJECT_REASONS.get(refusal.reason, codes.OTHER_REASON)
        return f"531=0\x01532={code}\x0158={printable(refusal.text)}\x01"

    def _send_mass_report(
        self, session: str, client_id: str, report_id: str, scope: str, outcome: str
    ) -> None:
        owner = self.recipients[session][0]
        names = f"11={client_id}\x0137={report_id}\x01"
        names += owner.version.optional(tags.MASS_ACTION_REPORT_ID, report_id)
        owner.send("r", f"{names}530={scope}\x01{outcome}{self._now()}")

    def _described(self, to: Recipient, order: Order, status: str, named: str = "") -> str:
        units = self._state.markets[order.symbol].units
        return (
            f"{_terms(to, order, units, named)}39={status}\x01"
            f"151={units.quantity_text(order.leaves)}\x01"
            f"14={units.quantity_text(order.filled)}\x01"
            f"6={units.average_text(order.notional, order.filled)}\x01"
        )

    def _send(self, to: Recipient, session: str, execution: int, exec_type: str, body: str) -> None:
        kind = f"150={exec_type}\x0117={session}-E{execution}\x01{to.version.new_transaction}"
        to.send("8", f"{kind}{body}{to.marking}")

    def _now(self) -> str:
        return f"60={format_timestamp(self._sequencer.time_ms)}\x01"

    def _note(self, session: str, client_id: str, refusal: Refusal) -> None:
        time_ms = self._sequencer.time_ms
        self._rejects.note(Rejection(time_ms, session, client_id, refusal.reason, refusal.text))


def _status(order: Order) -> str:
    if order.status != "open":
        return codes.FINAL_STATUSES[order.status]
    return codes.PARTIALLY_FILLED if order.filled else codes.NEW


def _terms(to: Recipient, order: Order, units: Units, named: str = "") -> str:
    """What the order is, as against how it stands."""
    terms = (
        f"37={order.session}-{order.number}\x0111={named or order.client_id}\x01"
        f"55={order.symbol}\x0154={codes.SIDE_CODES[order.side]}\x01"
        f"38={units.quantity_text(order.quantity)}\x01"
        f"59={codes.TIME_IN_FORCE_CODES[order.time_in_force]}\x01"
    )
    if order.type == "limit":
        terms += f"40=2\x0144={units.price_text(order.price)}\x01"
    else:
        terms += f"40={codes.ORDER_TYPE_CODES[order.type]}\x01"
        terms += to.version.midpoint_peg if order.type == "peg" else ""
        terms += f"44={units.price_text(order.price)}\x01" if has_limit(order) else ""
    if order.expire_ms:
        terms += f"126={format_timestamp(order.expire_ms)}\x01"
    if order.minimum and order.time_in_force != "fok":
        terms += f"110={units.quantity_text(order.minimum)}\x01"
    return terms + to.echoed(order.echo) if order.echo else terms
