"""A FIX session that outlives its connections, and the process too."""

import logging
import time
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from fix import tags
from fix.fields import Fields, printable
from fix.framing import MAX_MESSAGE_BYTES, frame
from fix.versions import Version
from sessions import protocol
from sessions.events import log_event
from sessions.message_log import MessageLog
from sessions.state.ledger import Archive, Entry, Ledger
from sessions.state.receipts import Receipts
from sessions.state.resend import FIRST_CARRIED_SEQUENCE, Resend
from sessions.transport.connection import Connection

# A session that stores nothing journals its outgoing number this far ahead, and so seldom.
SEQUENCE_LEASE = 10_000
LOGOUT_TIMEOUT_SECONDS = 2
MAX_GARBLED_LOGGED = 10


class Application(Protocol):
    def receive(self, fields: Fields, message: str) -> None: ...

    def logged_on(self) -> None: ...

    def logged_off(self) -> None: ...


class Scheduler(Protocol):
    """What a session needs of the `SessionScheduler`."""

    archive: Archive
    before_input: Callable[[], None]
    now_ms: int
    sending_time: str

    def read_clock(self) -> int: ...
    def serve(self, connection: Connection) -> None: ...
    def join_cycle(self, session: "Session") -> None: ...
    def hold(self, output: "Output") -> None: ...


class Output(NamedTuple):
    """What a session sends on one connection when a cycle is released."""

    session: "Session"
    connection: Connection
    items: list[str | Resend]
    reports: int
    closing: bool


@dataclass
class SessionTerms:
    own_id: str
    peer_id: str
    version: Version
    stores_reports: bool = True
    max_messages_per_second: int = 10_000
    max_message_bytes: int = MAX_MESSAGE_BYTES
    heartbeat_seconds: int | None = None  # Set for an initiator.


class Session:
    """Nothing that it sends leaves before the scheduler's cycle has been released."""

    application: Application

    def __init__(
        self, scheduler: Scheduler, terms: SessionTerms, ledger: Ledger, log: MessageLog
    ) -> None:
        self.scheduler = scheduler
        self.terms = terms
        self.version = terms.version
        self.ledger = ledger
        self.counters = copy(ledger.counters)
        self.log = log
        self.connection: Connection | None = None
        self.online = False
        self.may_reset = True
        self.logon_fields = ""  # What an initiator adds to its Logon.
        self.received_count = 0
        self.sent_count = 0
        self.receipts = Receipts(self.counters)
        self._protocol = protocol.Protocol(
            self, terms.version, terms.own_id, terms.peer_id, terms.heartbeat_seconds
        )
        self._route = f"\x0149={terms.own_id}\x0152=", f"\x0156={terms.peer_id}\x01"
        self._reports: list[str] = []
        self._held: list[str | Resend] = []
        self._in_cycle = False
        self._reset_at_logon = False
        self._logout_sent_at: float | None = None
        self._garbled_count = 0

    @property
    def next_out(self) -> int:
        return self.counters.next_out

    def send(self, msg_type: str, body: str) -> None:
        """Send an application message. If the session stores reports, it is sure to arrive."""
        if not self.terms.stores_reports:
            if self.online:
                self._held_now().append(self._numbered(msg_type, body))
            return
        message = self._numbered(msg_type, body)
        self.counters.reports += 1
        self._reports.append(message)
        if self.online:
            self._held.append(message)
        else:
            self.receipts.note_unsent(self.counters.next_out - 1)

    def attach(self, connection: Connection, *, reset: bool = False) -> None:
        """Take on a connection. `reset` starts both sequences again if the logon succeeds."""
        self.connection, connection.comp_id = connection, self._name
        connection.on_input = lambda: self.scheduler.serve(connection)
        connection.on_drop = self.disconnected
        connection.reader.max_message_bytes = self.terms.max_message_bytes
        connection.writer.on_resent = lambda page: self.log.sent(self.scheduler.sending_time, page)
        self._reset_at_logon = reset
        self.receipts.note_connection()
        self._logout_sent_at, self._garbled_count = None, 0
        initiating = self.terms.heartbeat_seconds is not None
        self._protocol.connect(1 if reset else self.counters.next_in, reset=reset and initiating)
        self.tick()

    def receive(self, messages: list[str]) -> None:
        self.log.received(self.scheduler.sending_time, messages)
        self.received_count += len(messages)
        self._join_cycle()
        self._protocol.may_reset = self.may_reset
        receive = self._protocol.receive
        try:
            for message in messages:
                receive(message)
                if self.connection is None:
                    break
        finally:
            if self.online:
                self.counters.next_in = self._protocol.next_in

    def log_out(self, text: str) -> None:
        if self.online:
            self._protocol.log_out(printable(text))

    def expel(self, text: str) -> None:
        """Log out, and do not wait for the answer."""
        self.log_out(text)
        self.disconnected(text)

    def tick(self) -> None:
        """Heartbeats, time-outs and receipts."""
        if self.connection is not None:
            self._protocol.tick()
        if self._logout_sent_at is not None:
            if time.monotonic() - self._logout_sent_at > LOGOUT_TIMEOUT_SECONDS:
                self.disconnected("no answer to the Logout")
        elif self.online and (test_id := self.receipts.request_due()):
            self.transmit("1", f"112={test_id}\x01")
        if self.connection is not None:
            self.connection.writer.check_progress()
        self.log.flush()

    def seal(self) -> Entry | None:
        """What this cycle must journal for the session, if anything."""
        self._in_cycle = False
        counters, saved = copy(self.counters), self.ledger.counters
        if self.online and not self.terms.stores_reports:
            leased = saved.numbered_at_ms == counters.numbered_at_ms
            leased = leased and counters.next_out <= saved.next_out
            counters.next_out = saved.next_out if leased else counters.next_out + SEQUENCE_LEASE
        if counters == saved:
            return None
        reports, self._reports = self._reports, []
        return Entry(self.terms.peer_id, counters, reports)

    # What follows is the protocol's listener.

    def deliver(self, fields: Fields, message: str) -> None:
        self.application.receive(fields, message)

    def deliver_admin(self, fields: Fields) -> None:
        msg_type = fields[tags.MSG_TYPE]
        if msg_type == "A":
            self.receipts.note_logon(int(fields[tags.HEART_BT_INT]))
        elif msg_type == "0":
            if skipped := self.receipts.note_heartbeat(fields.get(tags.TEST_REQ_ID, "")):
                self._send_under_new_numbers(skipped)
        elif msg_type == "5" and self.connection is not None and self.connection.writer.is_drained:
            self.receipts.note_logout_received()
        elif msg_type == "3":
            text = printable(fields.get(tags.TEXT, ""))
            log_event("peer_rejected_message", logging.WARNING, session=self._name, text=text)

    def transmit(self, msg_type: str, body: str) -> None:
        if self.connection is None:  # Held, it would go out ahead of the next Logon.
            return
        if msg_type == "A":
            self._transmit_logon(body + self.logon_fields)
            return
        if msg_type == "5":
            self._logout_sent_at = self._logout_sent_at or time.monotonic()
            self.receipts.note_logout_sent()
        if msg_type in ("3", "5") and "58=" in body:
            event = "message_rejected" if msg_type == "3" else "logout_sent"
            log_event(event, session=self._name, fields=printable(body.replace("\x01", "|")))
        self._held_now().append(self._numbered(msg_type, body))

    def resend(self, begin: int, end: int, *, requested: bool = True) -> None:
        end = min(end, self.counters.next_out)
        if begin >= end or self.connection is None:
            return
        self.receipts.note_resend(begin, end)
        log_event("resending", session=self._name, begin=begin, end=end - 1)
        self._hold_resend(begin, end, requested=requested)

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
        self.hand_over(closing=True)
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

    def hand_over(self, *, closing: bool = False) -> None:
        """Give the scheduler what waits for this cycle's release."""
        if (self._held or closing) and self.connection is not None:
            held, self._held = self._held, []
            self.scheduler.hold(Output(self, self.connection, held, self.counters.reports, closing))

    @property
    def _name(self) -> str:
        return self.terms.peer_id

    def _send_under_new_numbers(self, skipped: range) -> None:
        """QuickFIX counts the Logout that refuses a password, and then asks for too little."""
        log_event("reports_skipped", logging.WARNING, session=self._name, begin=skipped.start)
        shift = self.counters.next_out - skipped.start
        self._hold_resend(skipped.start, skipped.stop, requested=False, shift=shift)
        self.counters.next_out += len(skipped)

    def _hold_resend(self, begin: int, end: int, *, requested: bool, shift: int = 0) -> None:
        route = self.version.begin_string, self.terms.own_id, self.terms.peer_id
        source = self.scheduler.archive, self.ledger, copy(self.counters)
        self._held_now().append(Resend(*route, *source, begin, end, requested, shift))

    def _transmit_logon(self, body: str) -> None:
        counters = self.counters
        resetting = self._reset_at_logon or "\x01141=Y\x01" in body
        self._reset_at_logon = False
        if resetting:
            self.receipts.note_reset()
            counters.next_in = counters.next_out = 1
            counters.carried_from = counters.confirmed + 1
            counters.numbered_from = counters.reports + 1
        if resetting or not counters.numbered_at_ms:
            counters.numbered_at_ms = max(self.scheduler.now_ms, counters.numbered_at_ms + 1)
        self._held_now().append(self._numbered("A", body))
        if resetting:
            carried = counters.numbered_from - counters.carried_from
            log_event("sequence_reset", session=self._name, reports_carried_over=carried)
            counters.next_out += carried
            self.resend(FIRST_CARRIED_SEQUENCE, counters.next_out, requested=False)

    def _numbered(self, msg_type: str, body: str) -> str:
        if not self._in_cycle:
            self._join_cycle()
        counters = self.counters
        sequence = counters.next_out
        counters.next_out = sequence + 1
        sender, target = self._route
        return frame(
            self.version.begin_string,
            f"35={msg_type}\x0134={sequence}{sender}{self.scheduler.sending_time}{target}{body}",
        )

    def _held_now(self) -> list[str | Resend]:
        self._join_cycle()
        return self._held

    def _join_cycle(self) -> None:
        if not self._in_cycle:
            self._in_cycle = True
            self.scheduler.join_cycle(self)
