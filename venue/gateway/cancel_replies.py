"""OrderCancelReject and OrderMassCancelReport, which go to the asker alone."""

from collections.abc import Mapping

from fix.fields import printable
from fix.timestamps import format_timestamp
from sessions.session import Session
from venue.core import events
from venue.core.commands import InvalidChange, MassCancel, Refusal, Replace
from venue.gateway import codes
from venue.gateway.rejects import Rejects
from venue.runtime.sequencer import Sequencer


class CancelReplies:
    def __init__(
        self, sequencer: Sequencer, sessions: Mapping[str, Session], rejects: Rejects
    ) -> None:
        self._sequencer = sequencer
        self._sessions = sessions
        self._rejects = rejects
        sequencer.on(events.ChangeRejected, self._change_rejected)
        sequencer.on(events.MassCanceled, self._mass_canceled)

    def refuse_mass_cancel(self, request: MassCancel, scope: str, refusal: Refusal) -> None:
        """For one that could not be read, and so never reached the engine."""
        self._send_mass_report(events.MassCanceled(request, 0, 0, refusal), scope)

    def _change_rejected(self, event: events.ChangeRejected) -> None:
        request, refusal, order = event.request, event.refusal, event.order
        time_ms, session = self._sequencer.time_ms, self._sessions[request.session]
        self._rejects.note_refusal(time_ms, request.session, request.client_id, refusal)
        code = codes.CANCEL_REJECT_REASONS.get(refusal.reason, codes.OTHER_REASON)
        if refusal.reason == "too_late" and order is not None and order.status == "open":
            code = codes.OTHER_REASON  # It is the new deadline that is too late, not the request.
        replacing = isinstance(request, Replace) or (
            isinstance(request, InvalidChange) and request.replacing
        )
        reject = session.version.encode(
            OrderID=order.order_id if order else codes.NO_ORDER_ID,
            ClOrdID=request.client_id,
            OrigClOrdID=request.original_id,
            OrdStatus=codes.status_of(order) if order else codes.REJECTED,
            TransactTime=format_timestamp(time_ms),
            CxlRejResponseTo=2 if replacing else 1,
            CxlRejReason=code,
            Text=printable(refusal.text),
        )
        session.send("9", request.route + reject)

    def _mass_canceled(self, event: events.MassCanceled) -> None:
        all_orders = event.request.symbol is None
        self._send_mass_report(event, codes.ALL_ORDERS if all_orders else codes.ONE_SECURITY)

    def _send_mass_report(self, event: events.MassCanceled, scope: str) -> None:
        request, refusal, session = (
            event.request,
            event.refusal,
            self._sessions[event.request.session],
        )
        report_id = (
            f"{request.session}-E{event.execution}" if event.execution else codes.NO_ORDER_ID
        )
        code = None
        if refusal is not None:
            self._rejects.note_refusal(request.time_ms, request.session, request.client_id, refusal)
            code = codes.MASS_CANCEL_REJECT_REASONS.get(refusal.reason, codes.OTHER_REASON)
        report = session.version.encode(
            ClOrdID=request.client_id,
            OrderID=report_id,
            MassActionReportID=report_id,
            MassCancelRequestType=scope,
            MassCancelResponse=0 if refusal else scope,
            MassCancelRejectReason=code,
            TotalAffectedOrders=None if refusal else event.count,
            Symbol=request.symbol,
            Side=request.side and codes.SIDE_CODES[request.side],
            TransactTime=format_timestamp(self._sequencer.time_ms),
            Text=refusal and printable(refusal.text),
        )
        session.send("r", request.route + report)
