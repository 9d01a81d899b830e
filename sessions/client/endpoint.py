"""What both clients share: who they are, an inbox to wait on, and a transcript for failures."""

import re
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from typing import Self

from fix import tags
from fix.fields import Pairs
from fix.spec import field_name
from fix.versions import VERSIONS
from sessions.client.message import Given, Message, Value, items_of
from sessions.errors import SessionError

MAX_UNREAD_MESSAGES = 100_000
TRANSCRIPT_MESSAGES = 50
_LINE_CHARACTERS = 2_000
# RawData can hold SOH, so all that follows it goes, up to the CheckSum.
_SECRET = re.compile(r"(\x01(?:554|925)=)[^\x01]*|(\x0196=).*?(?=\x0110=\d+\x01$|$)", re.DOTALL)
_UNPRINTABLE = re.compile(r"[^ -~]")


class Endpoint(ABC):
    def __init__(self, comp_id: str, venue: str, version: str, timeout_s: float) -> None:
        if version not in VERSIONS:
            raise SessionError(f"unknown FIX version {version!r}: use {', '.join(VERSIONS)}")
        self.comp_id = comp_id
        self.venue = venue
        self.version = VERSIONS[version]
        self.timeout_s = timeout_s
        self._unread: deque[Message] = deque()
        self._history: deque[tuple[str, str]] = deque(maxlen=TRANSCRIPT_MESSAGES)

    @abstractmethod
    def close(self) -> None: ...

    @property
    @abstractmethod
    def ended(self) -> str | None:
        """Why the connection has ended, once it has."""

    @abstractmethod
    def _collect(self, timeout_s: float) -> None:
        """Add what has arrived to `_unread`, waiting up to the timeout if nothing has."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def transcript(self) -> str:
        """The latest messages sent (->) and received (<-), without passwords."""
        return "\n".join(f"{arrow} {masked(text)}" for arrow, text in self._history.copy())

    def receive(self, *, timeout_s: float | None = None) -> Message:
        """Take the oldest unread message. Raises SessionError if none comes."""
        return self._take(lambda _: True, "a message", timeout_s)

    def expect(
        self,
        msg_type: str,
        fields: Given = (),
        /,
        *,
        timeout_s: float | None = None,
        **named: Value,
    ) -> Message:
        """Take the oldest unread message of this type with these values; the rest stay unread.

        Raises SessionError if none comes.
        """
        wanted = [(tags.MSG_TYPE, msg_type), *items_of(fields), *items_of(named)]
        description = " ".join(f"{field_name(tag)}={value}" for tag, value in wanted)
        return self._take(lambda message: message.matches(wanted), description, timeout_s)

    def drain(self, *, timeout_s: float = 0) -> list[Message]:
        """Take every unread message, waiting up to the timeout for the first."""
        self._collect(0 if self._unread else timeout_s)
        messages = list(self._unread)
        self._unread.clear()
        return messages

    def _take(
        self, accept: Callable[[Message], bool], description: str, timeout_s: float | None
    ) -> Message:
        timeout_s = self.timeout_s if timeout_s is None else timeout_s
        deadline = time.monotonic() + timeout_s
        position = 0
        problem = None
        while True:
            while position < len(self._unread):
                message = self._unread[position]
                if accept(message):
                    del self._unread[position]
                    return message
                position += 1
            if problem:
                raise self._failure(f"{problem} while waiting for {description}")
            # Noted first, so that what arrives with the end is still looked at.
            remaining_s = deadline - time.monotonic()
            problem = self.ended or (f"{timeout_s:g} s passed" if remaining_s <= 0 else None)
            self._collect(max(remaining_s, 0))

    def _failure(self, problem: str) -> SessionError:
        """An error of one line, whose traceback shows the transcript."""
        error = SessionError(f"{self.comp_id}: {problem}")
        error.add_note(self.transcript)
        return error

    def _credentials(self, password: str | None) -> Pairs:
        if password is None:
            return []
        text = password.encode("utf-8", "surrogateescape").decode("latin-1")
        length = [("95", str(len(text)))] if self.version.password_tag == tags.RAW_DATA else []
        return [*length, (self.version.password_tag, text)]


def masked(text: str) -> str:
    """A message as one printable line, without passwords."""
    line = _SECRET.sub(lambda match: f"{match[1] or match[2]}***", text)
    return _UNPRINTABLE.sub("?", line[:_LINE_CHARACTERS].replace("\x01", "|"))
