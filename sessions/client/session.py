"""A client's FIX session, kept alive by a thread of its own. QuickFIX runs the protocol."""

import itertools
import re
import ssl
import threading
from collections.abc import Callable

from fix import tags
from fix.fields import Fields, Pairs, join, printable
from fix.framing import frame
from fix.spec import DATA_FIELDS, field_name
from sessions.client.endpoint import MAX_UNREAD_MESSAGES, Endpoint
from sessions.client.link import HUNG_UP, Address, Link
from sessions.client.message import (
    ENVELOPE,
    Given,
    Message,
    Value,
    code_of,
    header_tags,
    now,
    to_pairs,
)
from sessions.errors import SessionError
from sessions.protocol import Protocol

_TICK_S = 0.2
_SILENT_REFUSAL = ". Check the port, whether it needs TLS, and that the session is not in use."
_UNSENDABLE = re.compile(r"[^\x00\x02-\xff]")
_LOGOUT_TEXT = re.compile(r"\x0135=5\x01(?:.*\x01)?58=([^\x01]*)", re.DOTALL)


class SessionClient(Endpoint):
    """Connects and logs on at once, or raises SessionError with the venue's reason.

    Both sequence numbers are reset, unless `sequence` gives an earlier client's. Application
    messages, Rejects and a Logout that the venue starts wait in the inbox; with `on_message` they
    go to that instead, on the session's thread, where it may send but must not wait for a reply.
    """

    def __init__(
        self,
        address: Address,
        comp_id: str,
        *,
        venue: str = "VENUE",
        version: str = "FIX.4.4",
        password: str | None = None,
        tls: ssl.SSLContext | None = None,
        sequence: tuple[int, int] | None = None,
        heartbeat_s: int = 30,
        timeout_s: float = 10,
        on_message: Callable[[Message], object] | None = None,
    ) -> None:
        super().__init__(comp_id, venue, version, timeout_s)
        if heartbeat_s < 1:
            raise ValueError("heartbeat_s must be at least 1")
        if _UNSENDABLE.search(comp_id + venue) or not (comp_id and venue):
            raise SessionError("a comp id must be Latin-1 text, without SOH")
        self._on_message = on_message
        self._arrived: list[Message] = []
        self._changed = threading.Condition()
        self._ended: str | None = None
        self._test_ids = itertools.count(1)
        self._link = Link(address, tls, timeout_s)
        self._wire = _Wire(self, self._link, join(self._credentials(password)), sequence)
        self._protocol_lock = threading.Lock()
        self._protocol: Protocol | None = Protocol(
            self._wire, self.version, comp_id, venue, heartbeat_s
        )
        self._protocol.connect(self._wire.next_in, reset=sequence is None)
        self._thread = threading.Thread(target=self._run, name=f"fix-{comp_id}", daemon=True)
        self._thread.start()
        try:
            self._wait_for(lambda: self._wire.has_logged_on, "the logon")
        except BaseException:
            self.close()
            raise

    @property
    def ended(self) -> str | None:
        return self._ended

    @property
    def sequence(self) -> tuple[int, int]:
        """The next numbers to send and to receive, which a later client can continue."""
        return self._wire.next_out, self._wire.next_in

    def send(self, msg_type: str, fields: Given = (), /, **named: Value) -> int:
        """Send any message and return its MsgSeqNum. Waits only while the venue is not reading.

        The type, and a value that has one, may be given by name.
        """
        pairs = [(tag, code_of(tag, value)) for tag, value in to_pairs(fields) + to_pairs(named)]
        _check(pairs)
        if self._ended:
            raise self._failure(self._ended)
        pairs.sort(key=lambda pair: pair[0] not in header_tags(self.version.name))
        number = self._wire.send(code_of(tags.MSG_TYPE, msg_type), join(pairs))
        self._link.flush(self.timeout_s)
        return number

    def sync(self) -> None:
        """Wait until the venue has answered everything sent so far."""
        test_id = next(self._test_ids)
        self.send("1", {tags.TEST_REQ_ID: test_id})
        self._wait_for(lambda: self._wire.answered_test >= test_id, "the venue to catch up")

    def close(self) -> None:
        """Log out, and wait for the venue's reply. What is unread can still be taken."""
        if self._wire.has_logged_on:
            with self._protocol_lock:
                if self._protocol is not None:
                    self._wire.leaving = True
                    self._protocol.log_out("")
            self._thread.join(self.timeout_s)
        self.drop()

    def drop(self) -> None:
        """Close the connection with no Logout, as a crash would."""
        self._link.shut_down()
        self._thread.join()
        self._link.close()

    def _wait_for(self, condition: Callable[[], bool], description: str) -> None:
        with self._changed:
            self._changed.wait_for(lambda: condition() or self._ended, self.timeout_s)
            if condition():
                return
        if self._ended and not self._wire.has_logged_on:
            hint = _SILENT_REFUSAL if self._ended == HUNG_UP else ""
            raise self._failure(f"the logon failed: {self._ended}{hint}")
        problem = self._ended or f"{self.timeout_s:g} s passed"
        raise self._failure(f"{problem} while waiting for {description}")

    def _collect(self, timeout_s: float) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._arrived or self._ended, timeout_s)
            self._unread.extend(self._arrived)
            self._arrived.clear()

    def _run(self) -> None:
        reason = None
        try:
            texts: list[str] = []
            while not (reason := self._step(texts)):
                texts = self._link.read(_TICK_S)
        except Exception as error:
            reason = f"the session stopped on {error!r}"
        finally:
            self._link.shut_down()
            # Freed here, since the collector would take QuickFIX's objects apart in any order.
            with self._protocol_lock:
                self._protocol = None
            with self._changed:
                self._ended = reason
                self._changed.notify_all()

    def _step(self, texts: list[str]) -> str | None:
        """Follow what has arrived, and run the timers. Returns why the session ends, if it does."""
        wire = self._wire
        with self._protocol_lock:
            assert self._protocol is not None
            for text in texts:
                self._history.append(("<-", text))
                # Read here, since a refusal need not be a message that QuickFIX would accept.
                if "\x0135=5\x01" in text and (logout := _LOGOUT_TEXT.search(text)):
                    wire.last_words = f"the venue said: {printable(logout[1])}"
                self._protocol.receive(text)
            if not wire.ending:
                self._protocol.tick()
            wire.next_in = self._protocol.next_in
            messages, wire.delivered = wire.delivered, []
        if self._on_message is not None:
            for message in messages:
                self._on_message(message)
            messages = []
        with self._changed:
            self._arrived += messages
            wire.answered_test = wire.heard_test
            self._changed.notify_all()
            if len(self._arrived) + len(self._unread) > MAX_UNREAD_MESSAGES:
                return f"over {MAX_UNREAD_MESSAGES} messages are unread: drain() or use on_message"
        ending = wire.ending or self._link.ended
        return ending and (wire.last_words or ending)


class _Wire:
    """The protocol's listener: numbers and sends messages, and notes what comes back."""

    def __init__(
        self, client: Endpoint, link: Link, credentials: str, sequence: tuple[int, int] | None
    ) -> None:
        self.next_out, self.next_in = sequence or (1, 1)
        self.delivered: list[Message] = []
        self.has_logged_on = self.leaving = False
        # The last TestReqID heard back, and the last whose earlier replies have been handed over.
        self.heard_test = self.answered_test = 0
        self.last_words: str | None = None
        self.ending: str | None = None
        self._client = client
        self._link = link
        self._credentials = credentials
        self._numbering = threading.Lock()

    def send(self, msg_type: str, body: str) -> int:
        with self._numbering:
            number = self.next_out
            self._write(msg_type, number, body)
            self.next_out = number + 1
        return number

    def transmit(self, msg_type: str, body: str) -> None:
        self.send(msg_type, body + self._credentials if msg_type == "A" else body)

    def resend(self, begin: int, end: int) -> None:
        """An order sent again could be stale, so everything is gap-filled."""
        with self._numbering:
            self._write("4", begin, f"43=Y\x01122={now()}\x0136={end}\x01123=Y\x01")

    def deliver(self, fields: Fields, message: str) -> None:
        delivered = Message(message)
        delivered.fields = fields
        self.delivered.append(delivered)

    def deliver_admin(self, fields: Fields) -> None:
        msg_type, test_id = fields[tags.MSG_TYPE], fields.get(tags.TEST_REQ_ID, "")
        if msg_type == "0" and test_id.isdecimal():
            self.heard_test = int(test_id)
        elif msg_type == "3" or (msg_type == "5" and self.has_logged_on and not self.leaving):
            self.deliver(fields, join(fields.items()))

    def logged_on(self) -> None:
        self.has_logged_on = True

    def disconnected(self, reason: str) -> None:
        self.ending = "the session has logged out" if reason == "logout" else f"the venue {reason}"

    def garbled(self, reason: str) -> None:
        """FIX ignores such a message. The transcript shows it."""

    def _write(self, msg_type: str, number: int, body: str) -> None:
        client = self._client
        route = f"49={client.comp_id}\x0152={now()}\x0156={client.venue}\x01"
        text = frame(client.version.begin_string, f"35={msg_type}\x0134={number}\x01{route}{body}")
        client._history.append(("->", text))
        self._link.write(text.encode("latin-1"))


def _check(pairs: Pairs) -> None:
    for tag, value in pairs:
        if tag in ENVELOPE:
            raise ValueError(f"{field_name(tag)} is the session's to set")
        if tag not in DATA_FIELDS and _UNSENDABLE.search(value):
            raise ValueError(f"{field_name(tag)} can hold only Latin-1 text, without SOH")
