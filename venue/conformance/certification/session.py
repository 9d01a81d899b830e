"""The venue's side of the engine's session.

Unbidden, it does only what keeps a session alive: it sends heartbeats, and answers a TestRequest,
a ResendRequest and a Logout. A fault in what the engine sends raises Mismatch.
"""

import itertools
import socket
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from fix import tags
from fix.fields import GarbledError, printable
from fix.versions import VERSIONS
from sessions.client import Message
from sessions.client.endpoint import masked
from sessions.client.message import Given, items_of, now
from sessions.errors import SessionError
from venue.conformance.certification.auditor import SESSION_TYPES, EngineAuditor, number_of
from venue.conformance.certification.logon import Terms, first_message, logon_faults
from venue.conformance.certification.outbox import Outbox
from venue.conformance.mismatch import Mismatch
from venue.conformance.party import Party, Received

NAME = "VENUE"

# How long an engine that has never answered a TestRequest is given to react to anything.
_UNSYNCED_S = 2
# An engine that has run before expects a number of ours that we cannot know. One above it is
# safe, as a gap fill mends it, and this many times its own number stays above it run after run.
_UNKNOWN_NUMBER_FACTOR = 1000
_SYNC = "sync-"


class EngineSession(Party):
    def __init__(self, listener: socket.socket, terms: Terms) -> None:
        super().__init__(NAME, VERSIONS[terms.version or "FIX.4.4"], terms.reply_s, lambda *_: None)
        self.terms = terms
        self.outbox = Outbox()
        self.has_logged_on = False
        self.wants_requests = False  # Otherwise the engine's application messages are passed over.
        self.on_request: Callable[[Message], object] = lambda _: None
        self.is_expected_back = False  # No wait for a Logon has been in vain.
        self._listener = listener
        self._arrived: deque[Message] = deque()
        self._heartbeat_s = 0
        self._sent_at = self._heard_at = 0.0
        self._probes = itertools.count(1)
        self._probe = self._echoed = ""  # The TestReqID of the last sync, and the last echoed.
        self._asked: set[str] = set()  # The TestReqIDs that steps have sent.
        self._step_asks = False  # Whether the last TestRequest was one of those.
        self._logout_sent = False
        self._known_faults: set[str] = set()

    @property
    def logged_on(self) -> bool:
        return self._client is not None and not self._client.ended and not self._logout_sent

    def accept(self) -> None:
        """Wait for a Logon, and answer it if at all possible, so that other checks can follow."""
        self.drop()
        terms = self.terms
        again, self.is_expected_back = self.has_logged_on, False
        timeout_s = terms.reconnect_s if again else None
        self._client, logon = first_message(self._listener, terms, timeout_s, self.note)
        self._speaker, self.version = self._client, self._client.version
        if not again:
            self._auditor = EngineAuditor(
                self.version, (terms.comp_id, terms.venue), terms.ignored_tags
            )
        number, expected = number_of(logon), self._auditor.next_in
        resets = logon.get(tags.RESET_SEQ_NUM_FLAG) == "Y"
        if resets or not again:
            self._start_numbers(logon, afresh=resets or number == 1)
        elif number < expected:  # Ours go on: if it has forgotten those too, it asks for a gap.
            self._auditor.start_at(number)
        self._auditor.next_in = number + 1
        self._heartbeat_s = number_of(logon, tags.HEART_BT_INT)
        self.has_logged_on = self.is_expected_back = True
        self._heard_at = time.monotonic()
        answer = {tags.HEART_BT_INT: self._heartbeat_s, tags.RESET_SEQ_NUM_FLAG: resets or None}
        self._transmit("A", self._client.logon_fields(None) | answer)
        faults = logon_faults(logon, self.version, terms.password)
        self._raise_new([*faults, *self._auditor.form_faults(logon)])
        if again and (resets or number < expected):
            found = "ResetSeqNumFlag(141)=Y" if resets else f"MsgSeqNum {number}"
            raise Mismatch(
                f"expected a Logon with MsgSeqNum {expected} or more, but it has {found}"
            )

    def drop(self) -> None:
        if self._client is not None:
            self._client.close()
        self._client, self._logout_sent = None, False
        self._arrived.clear()
        self.outbox.last_request = 0, 0

    def sync(self) -> None:
        """An engine that never answers a TestRequest fails one check for that, and no other."""
        answers = bool(self._echoed)
        deadline = time.monotonic() + (self.terms.reply_s if answers else _UNSYNCED_S)
        self._send_probe()
        if not self._listen_for(lambda: self._echoed == self._probe, deadline) and answers:
            raise Mismatch("expected the session to go on, but a TestRequest got no answer")

    def write(self, text: str) -> None:
        self._sent_at = time.monotonic()
        super().write(text)

    def _start_numbers(self, logon: Message, *, afresh: bool) -> None:
        self._auditor.start_at(number_of(logon))
        self.outbox = Outbox()
        if not afresh:
            expected = number_of(logon, "NextExpectedMsgSeqNum")
            self.outbox.lose(expected or number_of(logon) * _UNKNOWN_NUMBER_FACTOR)
            self.outbox.next_out, self.outbox.is_asked_for = self.outbox.lost.stop - 1, True

    def _build(self, msg_type: str, fields: Given, number: int) -> str:
        return self._speaker.build(msg_type, [(tags.MSG_SEQ_NUM, number), *items_of(fields)])

    def _gap_fill(self, number: int, following: int) -> str:
        flags = {"PossDupFlag": "Y", "OrigSendingTime": now(), "GapFillFlag": "Y"}
        return self._build("4", {**flags, "NewSeqNo": following}, number)

    def _transmit(self, msg_type: str, fields: Given) -> str:
        outbox = self.outbox
        text = self._build(msg_type, fields, outbox.next_out)
        if msg_type not in SESSION_TYPES:
            outbox.reports[outbox.next_out] = text
        if self._client is None:
            self.note("kept", masked(text))
            outbox.lose(1)
        outbox.next_out += 1
        if self._client is not None:
            self._logout_sent |= msg_type == "5"
            self.write(text)
        return text

    def _send_probe(self) -> None:
        self._step_asks = False
        self._probe = f"{_SYNC}{next(self._probes)}"
        self._transmit("1", {tags.TEST_REQ_ID: self._probe})

    def _listen_for(self, condition: Callable[[], bool], deadline: float) -> bool:
        """It takes a last look when the time is up, in case the delay was ours."""
        remaining_s = 1.0
        while not condition() and remaining_s > 0:
            if not self._arrived and self._connection.ended:
                raise Mismatch(f"expected the session to go on, but {self._connection.ended}")
            remaining_s = deadline - time.monotonic()
            self._listen(max(remaining_s, 0))
        return condition()

    def _listen(self, timeout_s: float) -> None:
        if self._heartbeat_s and self.logged_on:
            if self._sent_at + self._heartbeat_s <= time.monotonic():
                self._transmit("0", ())
            timeout_s = min(timeout_s, max(self._sent_at + self._heartbeat_s - time.monotonic(), 0))
        client = self._connection
        skipped = client.skipped_bytes
        self._arrived += client.drain(timeout_s=0 if self._arrived else timeout_s)
        while self._arrived:
            message = self._arrived.popleft()
            self._heard_at = time.monotonic()
            self.note("ENGINE ->", masked(message.text))
            try:
                self._follow(message)
            except GarbledError as error:
                raise Mismatch(f"expected a FIX message, but it is garbled: {error}") from None
        if client.skipped_bytes > skipped:
            raise Mismatch("expected a FIX message, but its bytes frame none; check BodyLength(9)")

    def _follow(self, message: Message) -> None:
        auditor = self._auditor
        if auditor.is_resent(message):
            faults = list(auditor.resend_faults(message))
        else:
            faults = list(auditor.sequence_faults(message))
            self._answer(message)
        if faults:
            raise Mismatch("; ".join(faults))
        self._raise_new(list(auditor.form_faults(message)))

    def _answer(self, message: Message) -> None:
        """And keep the message for a step to expect, unless it is part of the session's routine."""
        msg_type, test_id = message.msg_type, message.get(tags.TEST_REQ_ID)
        why = printable(message.get(tags.TEXT) or "it gave no reason")
        is_routine = msg_type in ("1", "4") or not (
            msg_type in SESSION_TYPES or self.wants_requests
        )
        if msg_type == "0":
            is_probe = bool(test_id and test_id.startswith(_SYNC))
            self._echoed = test_id if test_id and is_probe else self._echoed
            # A wrong TestReqID is shown to the step that asked, and held against no other.
            is_routine = is_probe or not test_id or not (self._step_asks or test_id in self._asked)
        elif msg_type == "1" and self.logged_on:
            self._transmit("0", {tags.TEST_REQ_ID: test_id})
        elif msg_type == "2":
            begin, end = number_of(message, "BeginSeqNo"), number_of(message, "EndSeqNo")
            is_routine = self.outbox.is_repeat(begin)
            if answer := list(self.outbox.resend(max(begin, 1), end, self._gap_fill)):
                for text in answer:
                    self.write(text)
                if self._echoed != self._probe:  # A gap fill may have covered it.
                    self._send_probe()
        elif msg_type == "5" and not self._logout_sent:
            with suppress(SessionError):
                self._transmit("5", ())
            self.drop()
            first = f"sent {self.unread[0].message}, and " if self.unread else ""
            raise Mismatch(
                f"expected the session to go on, but the engine {first}logged out: {why}"
            )
        elif msg_type in ("3", "j"):
            raise Mismatch(f"expected no reject of a valid message, but got {message}")
        if not is_routine:
            self.on_request(message)
            self.unread.append(Received(message, {}))

    def _raise_new(self, faults: list[str]) -> None:
        """A fault in every message fails the check that met it first, and hides no other."""
        new = [fault for fault in faults if fault not in self._known_faults]
        self._known_faults.update(new)
        if new:
            raise Mismatch("; ".join(new))
