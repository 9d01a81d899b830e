"""One side of a FIX session in a scenario. It sends what the steps say, and keeps what comes."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from fix import tags
from fix.versions import Version
from sessions.client import Message, RawClient
from sessions.client.endpoint import masked
from sessions.client.message import Given, header_tags, items_of
from venue.conformance.book import Book
from venue.conformance.mismatch import Mismatch

REFRESHES = ("W", "X")
MAX_UNREAD_MESSAGES = 10_000

Note = Callable[[str, str], None]  # Adds a source and its text to the transcript.


class Received(NamedTuple):
    message: Message
    book: Book  # Empty but for market data.


class Party(ABC):
    def __init__(self, name: str, version: Version, timeout_s: float, note: Note) -> None:
        self.name = name
        self.version = version
        self.unread: list[Received] = []
        self.note = note
        self._timeout_s = timeout_s
        self._client: RawClient | None = None
        self._held: list[str] | None = None

    @property
    @abstractmethod
    def logged_on(self) -> bool: ...

    @abstractmethod
    def drop(self) -> None:
        """Close the connection, if there is one, with no Logout."""

    @abstractmethod
    def sync(self) -> None:
        """Wait until the other side has answered everything sent so far."""

    @abstractmethod
    def _listen(self, timeout_s: float) -> None:
        """Follow what arrives next, if anything does in time."""

    def send(self, msg_type: str, fields: Given = (), /) -> None:
        header = header_tags(self.version.name)
        self.send_as_written(msg_type, sorted(items_of(fields), key=lambda f: f[0] not in header))

    def send_as_written(self, msg_type: str, fields: Given) -> None:
        """The message after one with a MsgSeqNum of its own takes the next number."""
        self.write(self._connection.build(msg_type, fields))
        number = str(dict(items_of(fields)).get(tags.MSG_SEQ_NUM))
        if number.isdecimal():
            self._connection.next_out = int(number) + 1

    def write(self, text: str) -> None:
        self.note(f"{self.name} ->", masked(text))
        if self._held is None:
            self._connection.send_bytes(text)
        else:
            self._held.append(text)

    @contextmanager
    def in_one_write(self) -> Iterator[None]:
        """The venue reads its clock once for what arrives together, so no close comes between."""
        held: list[str] = []
        self._held = held
        try:
            yield
        finally:
            self._held = None
        self._connection.send_bytes("".join(held))

    def deadline(self) -> float:
        return time.monotonic() + self._timeout_s

    def take(self, wanted: Callable[[Message], bool], deadline: float) -> Received:
        """The oldest unread message that is wanted."""
        while True:
            for position, received in enumerate(self.unread):
                if wanted(received.message):
                    return self.unread.pop(position)
            if self._connection.ended:
                raise Mismatch(self._connection.ended)
            self._listen_until(deadline)

    def await_disconnect(self) -> None:
        deadline = self.deadline()
        while not self._connection.ended:
            self._listen_until(deadline)
        self.drop()

    @property
    def _connection(self) -> RawClient:
        if self._client is None:
            raise Mismatch(f"{self.name} is not connected; the scenario must log on first")
        return self._client

    def _listen_until(self, deadline: float) -> None:
        remaining_s = deadline - time.monotonic()
        if remaining_s <= 0:
            raise Mismatch(f"it did not come within {self._timeout_s:g} s")
        if len(self.unread) > MAX_UNREAD_MESSAGES:
            raise Mismatch(f"over {MAX_UNREAD_MESSAGES} messages are unread")
        self._listen(remaining_s)
