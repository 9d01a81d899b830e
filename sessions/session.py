"""A FIX session that outlives its connections, and the process too."""

import logging
import time
from contextlib import suppress
from functools import partial
from typing import Protocol

from fix import tags
from fix.encoding import encode
from fix.fields import GarbledError, Parsed, printable
from fix.framing import SOH, MessageTooLargeError
from sessions import protocol
from sessions.errors import SessionError
from sessions.events import log_event
from sessions.message_log import MessageLog
from sessions.rejects import log_peer_reject
from sessions.sender import Scheduler, Sender
from sessions.state.ledger import Ledger
from sessions.terms import SessionTerms
from sessions.transport.connection import Connection

__all__ = ["Application", "Scheduler", "Session", "SessionTerms"]

LOGOUT_TIMEOUT_SECONDS = 2
# After a peer's Logout, its connection stays open this long for the answer to a TestRequest.
LAST_RECEIPT_SECONDS = 0.5
MAX_GARBLED_LOGGED = 10
MAX_SEQUENCE_NUMBER = 2**31 - 1

_RESETS = SOH + encode(ResetSeqNumFlag="Y")
_TOO_LOW = "too low"  # The FIX standard's words, in a Logout over a MsgSeqNum.


class Application(Protocol):
    def receive(self, fields: Parsed, message: str) -> None:
        """A valid message in its turn. Every SOH in `message` ends a field."""

    def logged_on(self) -> None: ...

    def logged_off(self) -> None: ...


class Session(Sender):
    application: Application

    def __init__(
        self, scheduler: Scheduler, terms: SessionTerms, ledger: Ledger, log: MessageLog
    ) -> None:
        super().__init__(scheduler, terms, ledger, log)
        self.logon_fields = ""  # What an initiator adds to its Logon.
        self.received_count = 0
        self._initiates = terms.heartbeat_seconds is not None
        identity = terms.version, terms.own_id, terms.peer_id, terms.heartbeat_seconds
        self._protocol = protocol.Protocol(
            self, *identity, session_layer_only=self._initiates, validator=scheduler.validator
        )
        self._reset_at_logon = False
        self._logout_sent_at: float | None = None
        self._awaits_receipt = self._peer_is_leaving = False
        self._garbled_count = 0

    def attach(self, connection: Connection, *, reset: bool = False) -> None:
        """Take on a connection. `reset` starts both sequences again if the logon succeeds."""
        self.connection, connection.comp_id = connection, self._name
        connection.on_input = partial(self.scheduler.serve, connection)
        connection.on_drop = self.disconnected
        connection.reader.max_message_bytes = self.terms.max_message_bytes
        self._reset_at_logon, self._peer_is_leaving = reset, False
        self._logout_sent_at, self._awaits_receipt, self._garbled_count = None, False, 0
        next_in = 1 if reset else self.counters.next_in
        self._protocol.connect(next_in, reset=reset and self._initiates)
        self.tick()

    def receive(self, messages: list[str]) -> None:
        self.log.received(self.scheduler.sending_time, messages)
        self.received_count += len(messages)
        self._join_cycle()
        self._protocol.may_reset = self.terms.may_reset
        self._protocol.sanitizer.ignore_tags = self.terms.ignore_tags
        try:
            self._protocol.receive(*messages)
        finally:
            if self.online:
                self.counters.next_in = self._protocol.next_in

    def log_out(self, text: str) -> None:
        if self.online:
            self._ask_for_last_receipt()
            self._protocol.log_out(printable(text))

    def expel(self, text: str) -> None:
        """Log out, and do not wait for the answer."""
        if self.online:
            self._protocol.log_out(printable(text))
        self.disconnected(text)

    def set_numbers(self, next_in: int | None = None, next_out: int | None = None) -> None:
        """The numbers of the next two Logons. Unconfirmed reports will follow ours."""
        if self.connection is not None:
            raise SessionError(f"{self._name} is logged on; disconnect it first")
        if not all(one is None or 1 <= one <= MAX_SEQUENCE_NUMBER for one in (next_in, next_out)):
            raise SessionError(f"a sequence number must be from 1 to {MAX_SEQUENCE_NUMBER}")
        self._join_cycle()
        counters = self.counters
        counters.next_in = next_in or counters.next_in
        counters.renumber_from = next_out or counters.renumber_from
        if self.reset_is_due():  # It would undo this.
            self._plan_reset(self.scheduler.now_ms)

    def reset_is_due(self, within_ms: int = 0) -> bool:
        return 0 < (self.counters.reset_due_ms or 0) <= self.scheduler.now_ms + within_ms

    def follow_reset_schedule(self) -> None:
        """Call when the terms are set. A new schedule never makes a reset due; only time does."""
        counters = self.counters
        if counters.reset_due_ms is None:  # Not recorded yet.
            if counters.numbered_at_ms:
                self._plan_reset(counters.numbered_at_ms)
        elif self.terms.next_reset_ms is None or not self.reset_is_due():
            self._plan_reset(max(self.scheduler.now_ms, counters.numbered_at_ms))

    def note_refusal(self) -> None:
        """A Logout has refused a Logon in this session's name. An open connection may be dead."""
        if self.receipts.note_refusal():
            self._join_cycle()

    def tick(self) -> None:
        """Heartbeats, time-outs and receipts."""
        if self.connection is not None:
            self._protocol.tick()
        if self._logout_sent_at is not None:
            if time.monotonic() - self._logout_sent_at > LOGOUT_TIMEOUT_SECONDS:
                self.disconnected("no answer to the Logout")
        elif self.online and self.reset_is_due():
            self.log_out("the day has ended; log on again with MsgSeqNum(34)=1")
        elif self.online and self.receipts.is_due():
            self._ask_for_receipt()
        if self.connection is not None:
            self.connection.writer.check_progress()
        self.log.flush()

    # What follows is the protocol's listener.

    def deliver(self, fields: Parsed, _: str) -> None:
        self.application.receive(fields, fields.text)

    def deliver_admin(self, fields: Parsed) -> None:
        msg_type = fields[tags.MSG_TYPE]
        if msg_type == "A":
            self.receipts.note_logon(int(fields[tags.HEART_BT_INT]))
            if fields[tags.MSG_SEQ_NUM] == "1":  # A new start: it has counted no refusal since.
                self.receipts.note_in_step()
        elif msg_type == "0":
            skipped = self.receipts.note_heartbeat(fields.get(tags.TEST_REQ_ID, ""))
            if skipped and self._logout_sent_at is None:
                self._send_under_new_numbers(skipped)
                self.receipts.note_skipped_sent()
                self._ask_for_receipt()
        elif msg_type == "3":
            log_peer_reject(self._name, fields)
        elif msg_type == "5" and _TOO_LOW in fields.get(tags.TEXT, "").lower():
            self.receipts.note_refusal()  # It will skip all that comes below its own number.
        elif msg_type == "5":
            self._peer_is_leaving = True
            self.receipts.note_in_step()  # With a gap, it would have asked for a resend by now.
            if protocol.sequence_number(fields) + 1 == self._protocol.next_in:
                self._awaits_receipt = self._ask_for_last_receipt()

    def transmit(self, msg_type: str, body: str) -> None:
        if self.connection is None:  # Held, it would go out ahead of the next Logon.
            return
        if msg_type == "A":
            self._transmit_logon(body + self.logon_fields)
            return
        if msg_type == "5" and self._logout_sent_at is None:
            self._logout_sent_at = time.monotonic()
            if not self._peer_is_leaving:
                self.receipts.note_logout_sent()
        if msg_type in ("3", "5") and f"{tags.TEXT}=" in body:
            event = "message_rejected" if msg_type == "3" else "logout_sent"
            log_event(event, session=self._name, fields=printable(body.replace(SOH, "|")))
        self._held.append(self._numbered(msg_type, body))

    def resend(self, begin: int, end: int, *, requested: bool = True) -> None:
        super().resend(begin, end, requested=requested)
        if self._logout_sent_at is not None and not self._initiates:
            self.receipts.note_overtaken(begin)

    def logged_on(self) -> None:
        if not self.online and self.connection is not None:
            self.online = True
            log_event("logged_on", session=self._name, peer=self.connection.peer)
            self.application.logged_on()

    def disconnected(self, reason: str) -> None:
        connection, was_online = self.connection, self.online
        if connection is None:
            return
        self._join_cycle()
        if was_online:
            self.counters.next_in = self._protocol.next_in
        self._protocol.disconnect()
        self._hand_over(LAST_RECEIPT_SECONDS if self._awaits_receipt else 0)
        if self._awaits_receipt:
            connection.on_input = partial(self._take_last_receipt, connection)
        self.connection = connection.on_drop = None
        self.online, self._logout_sent_at = False, None
        if was_online:
            log_event("logged_off", session=self._name, reason=reason)
            self.scheduler.before_input()
            self.application.logged_off()

    def garbled(self, reason: str) -> None:
        self._garbled_count += 1
        if self._garbled_count <= MAX_GARBLED_LOGGED:
            log_event("garbled_message_ignored", logging.WARNING, session=self._name, reason=reason)

    def _ask_for_receipt(self) -> None:
        self.transmit("1", encode(TestReqID=self.receipts.request()))

    def _ask_for_last_receipt(self) -> bool:
        """A Logout proves nothing: an engine sends one after discarding a report, too."""
        if asks := self._logout_sent_at is None and self.receipts.is_wanted:
            self._ask_for_receipt()
        return asks

    def _take_last_receipt(self, connection: Connection) -> None:
        """The session is over, so only a Heartbeat that comes next in turn is counted."""
        with suppress(GarbledError, MessageTooLargeError):
            if (message := connection.next_message()) is None:
                return
            self.log.received(self.scheduler.sending_time, [message])
            fields, _ = self._protocol.sanitizer.read(message)
            if fields[tags.MSG_TYPE] == "2":  # It had a gap after all, and has our Logout.
                self.note_refusal()
            in_turn = fields.get(tags.MSG_SEQ_NUM) == str(self.counters.next_in)
            if in_turn and fields[tags.MSG_TYPE] == "0" and self.connection is None:
                self._join_cycle()
                self.counters.next_in += 1
                self.receipts.note_heartbeat(fields.get(tags.TEST_REQ_ID, ""))
                if not self.receipts.is_wanted:
                    connection.writer.close()

    def _transmit_logon(self, body: str) -> None:
        counters, now_ms = self.counters, self.scheduler.now_ms
        resetting = self._reset_at_logon or _RESETS in body
        renumbering = resetting or bool(counters.renumber_from)
        if self._reset_at_logon:  # The peer's day may have begun early.
            now_ms = max(now_ms, counters.reset_due_ms or 0)
        self._reset_at_logon = False
        if resetting:
            counters.next_in = 1
        if renumbering:
            self._renumber(1 if resetting else counters.renumber_from)
        if renumbering or not counters.numbered_at_ms:
            counters.numbered_at_ms = max(now_ms, counters.numbered_at_ms + 1)
            self._plan_reset(counters.numbered_at_ms)
        elif self.reset_is_due():  # The peer had made it just ahead of time.
            self._plan_reset(now_ms)
        doubted_to = counters.next_out
        self._held.append(self._numbered("A", body))
        if renumbering:
            carried = counters.numbered_from - counters.carried_from
            log_event("sequence_reset", session=self._name, reports_carried_over=carried)
            doubted_to = counters.next_out = counters.next_out + carried
            self.resend(counters.carried_at, counters.next_out, requested=False)
        self.receipts.note_logon_sent(doubted_to)

    def _plan_reset(self, after_ms: int) -> None:
        next_reset_ms = self.terms.next_reset_ms
        due_ms = next_reset_ms(after_ms) if next_reset_ms else 0
        if due_ms != self.counters.reset_due_ms:
            self._join_cycle()
            self.counters.reset_due_ms = due_ms
