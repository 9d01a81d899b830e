"""One order-entry session's orders, cancels and replaces, on their way to the engine."""

from fix import tags
from fix.fields import Fields, Parsed
from fix.timestamps import parse_timestamp
from venue.config import SessionConfig
from venue.config.values import format_duration
from venue.core.commands import Command, Disconnect, InvalidChange, MassCancel, Refusal
from venue.gateway import codes, requests
from venue.gateway.cancel_replies import CancelReplies
from venue.gateway.instruments import Instruments
from venue.gateway.rejects import BusinessReject, InvalidRequest, bounded_id, named
from venue.gateway.reports import Reports
from venue.gateway.requests import Requests
from venue.gateway.routing import MAX_ID_CHARACTERS
from venue.runtime.calendar import closed_between
from venue.runtime.sequencer import Sequencer


class OrderEntry:
    def __init__(
        self,
        config: SessionConfig,
        sequencer: Sequencer,
        instruments: Instruments,
        reading: Requests,
        reports: Reports,
        replies: CancelReplies,
    ) -> None:
        self.config = config
        self._name = config.comp_id
        self._sequencer = sequencer
        self._state = sequencer.state
        self._instruments = instruments
        self._reading = reading
        self._reports = reports
        self._replies = replies

    def new_order(self, fields: Parsed) -> None:
        sequencer = self._sequencer
        try:
            if self._is_repeat(fields):
                return
            command = self._reading.new_order(sequencer.time_ms, self._name, fields)
        except InvalidRequest as invalid:
            self.reject(fields, invalid.refusal)
        else:
            sequencer.submit(command)

    def reject(self, fields: Parsed, refusal: Refusal) -> None:
        """Refuse a new order, with a numbered report."""
        sequencer = self._sequencer
        sequencer.submit(requests.invalid_order(sequencer.time_ms, self._name, fields, refusal))

    def change(self, fields: Parsed) -> None:
        """A cancel or a replace."""
        sequencer, account = self._sequencer, self._state.accounts[self._name]
        if tags.ORIG_CL_ORD_ID not in fields and tags.ORDER_ID not in fields:
            raise BusinessReject(codes.FIELD_MISSING, "send OrigClOrdID(41) or OrderID(37)")
        replacing = fields[tags.MSG_TYPE] == "G"
        read = self._reading.replace if replacing else self._reading.cancel
        command: Command
        try:
            if self._is_repeat(fields):
                return
            command = read(sequencer.time_ms, account, fields)
        except InvalidRequest as invalid:
            try:
                original_id, *addressing = requests.target(account, fields)
            except InvalidRequest:
                original_id, *addressing = fields[tags.ORIG_CL_ORD_ID], *requests.addressing(fields)
            request = sequencer.time_ms, self._name, fields[tags.CL_ORD_ID], original_id
            command = InvalidChange(*request, invalid.refusal, replacing, *addressing)
        sequencer.submit(command)

    def mass_cancel(self, fields: Parsed) -> None:
        client_id, scope = bounded_id(fields, tags.CL_ORD_ID), fields[tags.MASS_CANCEL_REQUEST_TYPE]
        if (first_sent_ms := _first_sent_ms(fields, self._sequencer.time_ms)) is not None:
            self._require_from_today(first_sent_ms)  # It would cancel orders entered after it.
        addressing = requests.addressing(fields)
        command = MassCancel(
            self._sequencer.time_ms, self._name, client_id, None, None, *addressing
        )
        try:
            if scope not in (codes.ONE_SECURITY, codes.ALL_ORDERS):
                name = named(tags.MASS_CANCEL_REQUEST_TYPE)
                raise InvalidRequest("unsupported", f"{name} must be 1 (a symbol) or 7 (all)")
            if tags.NO_TARGET_PARTY_IDS in fields:  # To ignore it would cancel more than was asked.
                name = named(tags.NO_TARGET_PARTY_IDS)
                raise InvalidRequest("unsupported", f"{name} is not supported")
            command.side = requests.side_of(fields)
            if scope == codes.ONE_SECURITY:
                command.symbol = self._reading.symbol_to_cancel(fields)
        except InvalidRequest as invalid:
            self._replies.refuse_mass_cancel(command, scope, invalid.refusal)
        else:
            self._sequencer.submit(command)

    def logged_off(self) -> None:
        account = self._state.accounts[self._name]
        if account.settings.cancel_on_disconnect and account.open:
            self._sequencer.submit(Disconnect(self._sequencer.time_ms, self._name))

    def _is_repeat(self, fields: Fields) -> bool:
        """A flagged copy of an earlier request is, and is answered with its order's status."""
        client_id = fields[tags.CL_ORD_ID]
        if len(client_id) > MAX_ID_CHARACTERS:
            bounded_id(fields, tags.CL_ORD_ID)
        if tags.POSS_DUP_FLAG not in fields and tags.POSS_RESEND not in fields:
            return False
        if (first_sent_ms := _first_sent_ms(fields, self._sequencer.time_ms)) is None:
            return False
        on_behalf_of, route = requests.addressing(fields)
        order = self._state.accounts[self._name].find(client_id, on_behalf_of)
        if order is not None:
            self._reports.send_status(order, route, asked_as=client_id)
        elif fields[tags.MSG_TYPE] != "F":
            self._require_from_today(first_sent_ms)
            self._require_recent(fields, first_sent_ms)
        elif not self._cancels_an_earlier_days_order(fields):  # Which is wanted however late.
            self._require_from_today(first_sent_ms)
        return order is not None

    def _cancels_an_earlier_days_order(self, fields: Fields) -> bool:
        account = self._state.accounts[self._name]
        order = account.find(*requests.target(account, fields)[:2])
        return order is not None and order.number < account.ids.first_number

    def _require_from_today(self, first_sent_ms: int) -> None:
        """An earlier day's ids are forgotten, so a copy of its request could act a second time.

        The answer is no ExecutionReport, which would say that the original was rejected.
        """
        if first_sent_ms < self._reading.expiries.day_start_ms(self._sequencer.time_ms):
            problem = "this may repeat a request of an earlier day, whose ids are no longer kept"
            raise BusinessReject(codes.OTHER, f"{problem}; if it has no report, send a new one")

    def _require_recent(self, fields: Fields, first_sent_ms: int) -> None:
        """A market's own day need not be the venue's."""
        now_ms, age_ms = self._sequencer.time_ms, self.config.max_resend_age_ms
        schedule = self._instruments.markets[self._instruments.symbol(fields)].schedule
        if age_ms and first_sent_ms < now_ms - age_ms:
            when = f"more than {format_duration(age_ms)} ago"
        elif schedule and closed_between(schedule, first_sent_ms, now_ms):
            when = "before the market last closed"
        else:
            return
        advice = "if you still want it, send a new request"
        raise InvalidRequest("stale", f"this was first sent {when}; {advice}")


def _first_sent_ms(fields: Fields, now_ms: int) -> int | None:
    """The time of the original, by the venue's clock. None unless this is flagged as a copy."""
    flags = (tags.POSS_DUP_FLAG, tags.ORIG_SENDING_TIME), (tags.POSS_RESEND, tags.TRANSACT_TIME)
    times = [
        fields.get(tag, fields[tags.TRANSACT_TIME])
        for flag, tag in flags
        if fields.get(flag) == "Y"
    ]
    if not times:
        return None
    try:
        ahead_ms = max(parse_timestamp(fields[tags.SENDING_TIME]) - now_ms, 0)
        # A whole second is taken at its end, or an order could seem to precede its own day.
        first_ms = min(parse_timestamp(time) + 999 * ("." not in time) for time in times)
    except ValueError:  # No such date, so nothing shows that it is today's.
        return 0
    return min(first_ms - ahead_ms, now_ms)
