"""One socket: whole messages in, in their batch and at a bounded rate, and a writer out."""

import asyncio
import math
import time
from collections import deque
from collections.abc import Callable
from typing import cast

from fix.framing import FrameReader, MessageTooLargeError
from sessions.transport.writer import Writer

MAX_LOGON_BYTES = 4096
# Reading pauses when this much waits, besides one message.
MAX_BUFFERED_BYTES = 128 * 1024

_MIN_READ_COST_BYTES = 64  # Or tiny reads would take far more memory than they count for.
_MERGED_NS = 10_000_000  # Reads this close together count toward the rate as one.


class Connection(asyncio.Protocol):
    """Holds what arrives until a session takes it on with `Session.attach`."""

    def __init__(self, peer: str) -> None:
        self.peer = peer
        self.reader = FrameReader(MAX_LOGON_BYTES)
        self.comp_id = ""  # Of the session that has taken it on.
        self.ended = False  # No more will arrive, and no whole message is left.
        self.per_second = 1  # The rate limit.
        self.failure: OSError | None = None
        self.lost = asyncio.Event()
        self._arrived = asyncio.Event()
        self.on_input: Callable[[], None] = self._arrived.set
        self.on_drop: Callable[[str], None] | None = None
        # What the reader has yet to be fed, with its time of arrival. No bytes mark the end.
        self._reads: deque[tuple[int, bytes]] = deque()
        self._unfed_bytes = 0
        self._fed_ns = 0
        self._paused = False
        self._spent_to = -math.inf  # The allowance is used up to this monotonic time.

    @property
    def buffered_bytes(self) -> int:
        return self._unfed_bytes + self.reader.buffered_bytes

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        self.writer = Writer(self.transport, self.drop)

    def arrived(self, time_ns: int, data: bytes, *, ended: bool = False) -> None:
        if data:
            self._reads.append((time_ns, data))
            self._unfed_bytes += max(len(data), _MIN_READ_COST_BYTES)
        if ended:
            self._reads.append((time_ns, b""))
            self._unfed_bytes += _MIN_READ_COST_BYTES
        self.on_input()
        if not self._paused and self._is_full():
            self._paused = True
            self.transport.pause_reading()

    def data_received(self, data: bytes) -> None:
        self.arrived(time.time_ns(), data)

    def eof_received(self) -> bool:
        """What has arrived is still taken, and answered where the transport allows."""
        self.arrived(time.time_ns(), b"", ended=True)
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
                message = self.next_message()
            except MessageTooLargeError:
                return None
            if self.reader.skipped_bytes:
                return None
            if message or self.ended:
                return message
            await self._arrived.wait()

    def next_message(self) -> str | None:
        """Outside a session, where neither rate nor batch applies."""
        while not (messages := self.reader.take(1)) and self._reads:
            self._feed(math.inf)
        return messages[0] if messages else None

    def take(
        self, most: int, enough_bytes: int, cutoff_ns: float
    ) -> tuple[list[str], float | None]:
        """The next messages that came before the cutoff, and within the rate as it stood then.

        With them, the seconds until there may be more: None to await data, and infinity if the
        rest must wait for the cutoff to be lifted.
        """
        allowance = self._allowance(cutoff_ns)
        messages = []
        if allowance > 0 and self.reader.buffered_bytes:
            messages = self.reader.take(min(most, allowance), enough_bytes)
        if not messages and (allowance > 0 or not self.reader.buffered_bytes):
            if self._reads and self._reads[0][0] >= cutoff_ns:
                return messages, math.inf
            self._feed(cutoff_ns)
            allowance = self._allowance(cutoff_ns)
            messages = self.reader.take(min(most, allowance), enough_bytes)
        self.charge(len(messages))
        if self._paused and not self._is_full():
            self._paused = False
            self.transport.resume_reading()
        if allowance <= 0 and self.reader.buffered_bytes:
            return messages, max(0.001, 1 / self.per_second) if cutoff_ns == math.inf else math.inf
        # Even a short turn gets another, which finds out whether the next message is too large.
        return messages, 0 if self._reads or (messages and self.reader.buffered_bytes) else None

    def charge(self, messages: int) -> None:
        """Count a costly request as this many more messages toward the rate limit."""
        self._spent_to += messages / self.per_second

    def _allowance(self, cutoff_ns: float) -> int:
        """A peer may send one second's allowance in a burst.

        That goes by when it arrived, so a stall in the venue puts nobody over their rate.
        """
        now, now_ns = time.monotonic(), time.time_ns()
        self._spent_to = max(self._spent_to, now - max(now_ns - self._fed_ns, 0) / 1e9 - 1)
        return int((now - max(now_ns - cutoff_ns, 0) / 1e9 - self._spent_to) * self.per_second)

    def _feed(self, cutoff_ns: float) -> None:
        reads = self._reads
        if not reads:
            return
        before_ns, parts = min(reads[0][0] + _MERGED_NS, cutoff_ns), list[bytes]()
        while reads and reads[0][0] < before_ns and (reads[0][1] or not parts):
            self._fed_ns, data = reads.popleft()
            self._unfed_bytes -= max(len(data), _MIN_READ_COST_BYTES)
            self.ended |= not data
            parts.append(data)
        self.reader.feed(b"".join(parts))

    def _is_full(self) -> bool:
        return self.buffered_bytes > self.reader.max_message_bytes + MAX_BUFFERED_BYTES
