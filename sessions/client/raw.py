"""A client with no session protocol, for testing the venue's."""

import socket
import ssl
import time

from fix import tags
from fix.fields import join
from fix.framing import trailer
from sessions.client.endpoint import MAX_UNREAD_MESSAGES, Endpoint
from sessions.client.link import Address, Link
from sessions.client.message import Given, Message, Value, items_of, now, to_pairs


class RawClient(Endpoint):
    """Sends exactly what it is told, answers nothing, and returns every message, unvalidated.

    It connects at once, and reads only while it is asked for messages: left alone, it is a peer
    that does not read.
    """

    def __init__(
        self,
        address: Address | socket.socket,
        comp_id: str,
        *,
        venue: str = "VENUE",
        version: str = "FIX.4.4",
        tls: ssl.SSLContext | None = None,
        timeout_s: float = 10,
    ) -> None:
        super().__init__(comp_id, venue, version, timeout_s)
        self.next_out = 1
        self._link = Link(address, tls, timeout_s)

    @property
    def ended(self) -> str | None:
        return self._link.ended

    @property
    def skipped_bytes(self) -> int:
        """How many have arrived that frame no message."""
        return self._link.skipped_bytes

    def close(self) -> None:
        """Close the socket, with no Logout."""
        self._link.close()

    def build(self, msg_type: str, fields: Given = (), /, **named: Value) -> str:
        """A whole message, unsent. It uses up `next_out` unless it is given a MsgSeqNum.

        A value for BeginString, BodyLength, MsgSeqNum, SenderCompID, SendingTime, TargetCompID or
        CheckSum replaces the right one, and None leaves the field out. All else follows those in
        the order given, so other header fields go first.
        """
        envelope: dict[str, Value] = {
            tags.MSG_TYPE: msg_type,
            tags.MSG_SEQ_NUM: self.next_out,
            tags.SENDER_COMP_ID: self.comp_id,
            tags.SENDING_TIME: now(),
            tags.TARGET_COMP_ID: self.venue,
        }
        replaceable = {*envelope, tags.BEGIN_STRING, tags.BODY_LENGTH, tags.CHECK_SUM}
        items = items_of(fields) + items_of(named)
        given = {tag: value for tag, value in items if tag in replaceable}

        def fields_or(defaults: dict[str, Value]) -> str:
            return join(to_pairs({tag: given.get(tag, value) for tag, value in defaults.items()}))

        body = fields_or(envelope) + join(to_pairs(item for item in items if item[0] not in given))
        opening: dict[str, Value] = {
            tags.BEGIN_STRING: self.version.begin_string,
            tags.BODY_LENGTH: len(body),
        }
        text = fields_or(opening) + body
        if tags.MSG_SEQ_NUM not in given:
            self.next_out += 1
        return text + fields_or({tags.CHECK_SUM: trailer(text.encode("latin-1"))[3:-1]})

    def send(self, msg_type: str, fields: Given = (), /, **named: Value) -> str:
        """Send what `build` makes, and return it."""
        text = self.build(msg_type, fields, **named)
        self.send_bytes(text)
        return text

    def send_bytes(self, data: bytes | str) -> None:
        """Send anything: part of a message, several, or noise. Text goes as Latin-1."""
        text = data if isinstance(data, str) else data.decode("latin-1")
        self._history.append(("->", text))
        self._link.write(text.encode("latin-1"))
        self._link.flush(self.timeout_s)

    def send_logon(
        self, fields: Given = (), /, *, password: str | None = None, **named: Value
    ) -> str:
        """Send a proper Logon with no reset, but for the fields given, which add or replace."""
        given = dict(items_of(fields) + items_of(named))
        return self.send("A", given | self.logon_fields(password) | given)

    def logon_fields(self, password: str | None) -> dict[str, Value]:
        """The body of a proper Logon, by tag."""
        usual: dict[str, Value] = {"98": 0, tags.HEART_BT_INT: 30}
        if self.version.appl_ver_id:
            usual[tags.DEFAULT_APPL_VER_ID] = self.version.appl_ver_id
        usual.update(self._credentials(password))
        return usual

    def expect_disconnect(self, *, timeout_s: float | None = None) -> list[Message]:
        """Wait for the venue to close the connection, and take what it sent before that."""
        timeout_s = self.timeout_s if timeout_s is None else timeout_s
        deadline = time.monotonic() + timeout_s
        while self.ended is None:
            remaining_s = deadline - time.monotonic()
            if remaining_s <= 0:
                raise self._failure(f"{timeout_s:g} s passed while waiting for a disconnect")
            self._collect(remaining_s)
        return self.drain()

    def _collect(self, timeout_s: float) -> None:
        if len(self._unread) >= MAX_UNREAD_MESSAGES:
            raise self._failure(f"{MAX_UNREAD_MESSAGES} messages are unread: call drain()")
        for text in self._link.read(timeout_s):
            self._history.append(("<-", text))
            self._unread.append(Message(text))
