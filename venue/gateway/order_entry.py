"""One order-entry session's orders, cancels and replaces, on their way to the engine."""

from collections.abc import Callable
from contextlib import suppress

from fix import tags
from fix.encoding import encode
from fix.fields import Fields
from fix.timestamps import format_timestamp
from venue.core.commands import (
    Command,
    Disconnect,
    InvalidChange,
    InvalidOrder,
    MassCancel,
    Refusal,
)
from venue.gateway import codes, requests
from venue.gateway.cancel_replies import CancelReplies
from venue.gateway.echo import echo_of
from venue.gateway.rejects import MAX_ID_CHARACTERS, BusinessReject, bounded_id
from venue.gateway.reports import Reports
from venue.gateway.requests import MAX_SHOWN_CHARACTERS, InvalidRequest, named
from venue.runtime.sequencer import Sequencer


class OrderEntry:
    def __init__(
        self,
        name: str,
        sequencer: Sequencer,
        reports: Reports,
        replies: CancelReplies,
        day_start_ms: Callable[[], int],
    ) -> None:
        self._name = name
        self._sequencer = sequencer
        self._state = sequencer.state
        self._reports = reports
        self._replies = replies
        self._day_start_ms = day_start_ms

    def new_order(self, fields: Fields, message: str) -> None:
        if not self._is_fresh(fields):
            return
        sequencer = self._sequencer
        command: Command
        try:
            markets = self._state.markets
            command = requests.new_order(sequencer.time_ms, self._name, fields, message, markets)
        except InvalidRequest as invalid:
            command = self._invalid_order(fields, message, invalid.refusal)
        sequencer.submit(command)

    def reject(self, fields: Fields, message: str, refusal: Refusal) -> None:
        """Refuse a new order, with a numbered report."""
        self._sequencer.submit(self._invalid_order(fields, message, refusal))

    def cancel(self, fields: Fields, _: str) -> None:
        if not self._is_fresh(fields):
            return
        sequencer = self._sequencer
        command: Command
        try:
            command = requests.cancel(sequencer.time_ms, self._name, fields)
        except InvalidRequest as invalid:
            command = self._invalid_change(fields, invalid.refusal, replacing=False)
        sequencer.submit(command)

    def replace(self, fields: Fields, message: str) -> None:
        if not self._is_fresh(fields):
            return
        sequencer = self._sequencer
        command: Command
        try:
            account, markets = self._state.accounts[self._name], self._state.markets
            command = requests.replace(sequencer.time_ms, account, fields, message, markets)
        except InvalidRequest as invalid:
            command = self._invalid_change(fields, invalid.refusal, replacing=True)
        sequencer.submit(command)

    def mass_cancel(self, fields: Fields, _: str) -> None:
        client_id, scope = bounded_id(fields, tags.CL_ORD_ID), fields[tags.MASS_CANCEL_REQUEST_TYPE]
        try:
            if scope not in (codes.ONE_SECURITY, codes.ALL_ORDERS):
                name = named(tags.MASS_CANCEL_REQUEST_TYPE)
                raise InvalidRequest("unsupported", f"{name} must be 1 (a symbol) or 7 (all)")
            if scope == codes.ONE_SECURITY and tags.SYMBOL not in fields:
                raise InvalidRequest("unknown_symbol", f"send {named(tags.SYMBOL)}")
            if tags.NO_TARGET_PARTY_IDS in fields:  # To ignore it would cancel more than was asked.
                name = named(tags.NO_TARGET_PARTY_IDS)
                raise InvalidRequest("unsupported", f"{name} is not supported")
            side = requests.side(fields)
        except InvalidRequest as invalid:
            request = MassCancel(self._sequencer.time_ms, self._name, client_id)
            self._replies.refuse_mass_cancel(request, scope, invalid.refusal)
            return
        symbol = requests.shown_symbol(fields) if scope == codes.ONE_SECURITY else None
        sequencer = self._sequencer
        sequencer.submit(MassCancel(sequencer.time_ms, self._name, client_id, symbol, side))

    def logged_off(self) -> None:
        account = self._state.accounts[self._name]
        if account.settings.cancel_on_disconnect and account.open:
            self._sequencer.submit(Disconnect(self._sequencer.time_ms, self._name))

    def _is_fresh(self, fields: Fields) -> bool:
        """A flagged copy of an earlier request is not, and is answered with its order's status."""
        client_id = fields[tags.CL_ORD_ID]
        if len(client_id) > MAX_ID_CHARACTERS:
            bounded_id(fields, tags.CL_ORD_ID)
        if tags.POSS_DUP_FLAG not in fields and tags.POSS_RESEND not in fields:
            return True
        if "Y" not in (fields.get(tags.POSS_DUP_FLAG), fields.get(tags.POSS_RESEND)):
            return True
        order = self._state.accounts[self._name].find(client_id)
        if order is not None:
            self._reports.send_status(order, asked_as=client_id)
        elif fields[tags.MSG_TYPE] == "D" and fields.get(tags.POSS_RESEND) == "Y":
            self._require_from_today(fields)
        return order is None

    def _require_from_today(self, fields: Fields) -> None:
        """An earlier day's ids are forgotten, so a copy of its order could trade a second time.

        The answer is no ExecutionReport, which would say that the original was rejected.
        """
        if fields[tags.TRANSACT_TIME] < format_timestamp(self._day_start_ms()):
            problem = "this may repeat an order of an earlier day, whose ids are no longer kept"
            raise BusinessReject(codes.OTHER, f"{problem}; if it has no report, send a new order")

    def _invalid_order(self, fields: Fields, message: str, refusal: Refusal) -> InvalidOrder:
        echo = encode(Side=fields[tags.SIDE])
        for tag in (tags.ORDER_QTY, tags.PRICE):
            if 0 < len(fields.get(tag, "")) <= MAX_SHOWN_CHARACTERS:
                echo += f"{tag}={fields[tag]}\x01"
        with suppress(ValueError):
            echo += echo_of(fields, message) or ""
        request = self._sequencer.time_ms, self._name, fields[tags.CL_ORD_ID]
        return InvalidOrder(*request, requests.shown_symbol(fields), refusal, echo)

    def _invalid_change(
        self, fields: Fields, refusal: Refusal, *, replacing: bool
    ) -> InvalidChange:
        original_id = bounded_id(fields, tags.ORIG_CL_ORD_ID)
        if not original_id:
            raise BusinessReject(codes.FIELD_MISSING, f"send {named(tags.ORIG_CL_ORD_ID)}")
        request = self._sequencer.time_ms, self._name, fields[tags.CL_ORD_ID]
        return InvalidChange(*request, original_id, refusal, replacing)
