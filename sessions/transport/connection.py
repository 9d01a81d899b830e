"""One socket: whole messages in, at a bounded rate, and a writer out."""

import asyncio
import time
from collections.abc import Callable
from typing import cast

from fix.framing import FrameReader, MessageTooLargeError
from sessions.transport.writer import Writer

MAX_LOGON_BYTES = 4096
# Reading pauses above this, so the most that is ever held is this plus one read.
MAX_BUFFERED_BYTES = 128 * 1024


class Connection(asyncio.Protocol):
    """Holds what arrives until a session takes it on with `Session.attach`."""

    def __init__(self, peer: str) -> None:
        self.peer = peer
        self.reader = FrameReader(MAX_LOGON_BYTES)
        self.comp_id = ""  # Of the session that has taken it on.
        self.ended = False  # No more will arrive.
        self.lost = asyncio.Event()
        self._arrived = asyncio.Event()
        self.on_input: Callable[[], None] = self._arrived.set
        self.on_drop: Callable[[str], None] | None = None
        self._paused = False
        self._allowance = 0.0
        self._allowance_at = float("-inf")

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        self.writer = Writer(self.transport, self.drop)

    def data_received(self, data: bytes) -> None:
        self.reader.feed(data)
        self.on_input()
        if self.reader.buffered_bytes > self._most_buffered() and not self._paused:
            self._paused = True
            self.transport.pause_reading()

    def eof_received(self) -> bool:
        """What has arrived is still taken, and answered where the transport allows."""
        self.ended = True
        self.on_input()
        return self.transport.can_write_eof()

    def connection_lost(self, exc: Exception | None) -> None:
        self.ended = True
        self.lost.set()
        self._arrived.set()
        self.drop("connection lost" if exc else "connection closed")

    def pause_writing(self) -> None:
        self.writer.writable.clear()

    def resume_writing(self) -> None:
        self.writer.writable.set()

    def drop(self, reason: str) -> None:
        """End at once. Reports that were not read are recovered by resend."""
        if self.on_drop is not None:
            self.on_drop(reason)
        self.writer.abort()

    async def first_message(self) -> str | None:
        """None if the peer left, or sent something that is not FIX."""
        while True:
            self._arrived.clear()
            try:
                messages = self.reader.take(1)
            except MessageTooLargeError:
                return None
            if self.reader.skipped_bytes or (self.ended and not messages):
                return None
            if messages:
                return messages[0]
            await self._arrived.wait()

    def take(self, most: int, per_second: int) -> tuple[list[str], float | None]:
        """The next messages, and how many seconds until there may be more; None to await data.

        A peer may send one second's allowance in a burst.
        """
        now = time.monotonic()
        allowance = min(self._allowance + (now - self._allowance_at) * per_second, per_second)
        wanted = max(min(most, int(allowance)), 0)
        messages = self.reader.take(wanted)
        self._allowance, self._allowance_at = allowance - len(messages), now
        if self._paused and self.reader.buffered_bytes <= self._most_buffered():
            self._paused = False
            self.transport.resume_reading()
        if not self.reader.buffered_bytes or (wanted and not messages):
            return messages, None
        # Even a short turn gets another, which finds out whether the next message is too large.
        throttled = len(messages) == wanted < most
        return messages, max(0.001, 1 / per_second) if throttled else 0

    def charge(self, messages: int) -> None:
        """Count a costly request as this many more messages toward the rate limit."""
        self._allowance -= messages

    def _most_buffered(self) -> int:
        return self.reader.max_message_bytes + MAX_BUFFERED_BYTES
