"""A connection's output: in order, bounded, and never in anyone else's way."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Callable

from sessions.events import log_event
from sessions.state.resend import Resend

# A peer is dropped at once past the first bound, or after staying past the second for too long
# while reading less than the third.
MAX_UNREAD_BYTES = 64 * 1024 * 1024
BEHIND_BYTES = 4 * 1024 * 1024
PROGRESS_BYTES = 1024 * 1024
MAX_BEHIND_SECONDS = 5
MAX_QUEUED_RESENDS = 64
CLOSE_TIMEOUT_SECONDS = 5

_RESEND_PAGE = 100

ToWire = Callable[[list[str]], bytes]


class Writer:
    def __init__(self, transport: asyncio.Transport, drop: Callable[[str], None]) -> None:
        self.writable = asyncio.Event()
        self.writable.set()
        self.last_words = b""  # Written as it closes.
        self._transport = transport
        self._drop = drop
        # In use only while a resend is under way; otherwise bytes go straight to the transport.
        self._queue: deque[bytes | tuple[Resend, ToWire]] = deque()
        self._queued_bytes = 0
        self._queued_resends = 0
        self._task: asyncio.Task[None] | None = None
        self._written_bytes = 0
        self._kept_up = time.monotonic(), 0  # When it last did, and what it had read by then.
        self._closing = False

    @property
    def unread_bytes(self) -> int:
        return self._queued_bytes + self._transport.get_write_buffer_size()

    def write(self, data: bytes) -> None:
        if self._transport.is_closing():
            return
        if self.unread_bytes > MAX_UNREAD_BYTES:
            self._drop(f"slow reader: more than {MAX_UNREAD_BYTES} bytes unread")
        elif self._task is None:
            self._send(data)
        else:
            self._queue.append(data)
            self._queued_bytes += len(data)

    def resend(self, resend: Resend, to_wire: ToWire) -> None:
        if self._transport.is_closing():
            return
        if self._queued_resends >= MAX_QUEUED_RESENDS:
            self._drop(f"more than {MAX_QUEUED_RESENDS} resend requests waiting")
            return
        self._queued_resends += 1
        self._queue.append((resend, to_wire))
        self._task = self._task or asyncio.create_task(self._work_through_queue())

    def check_progress(self) -> None:
        if self._transport.is_closing():
            return
        now, (since, read_before) = time.monotonic(), self._kept_up
        read = self._written_bytes - self._transport.get_write_buffer_size()
        if self.unread_bytes <= BEHIND_BYTES or read - read_before >= PROGRESS_BYTES:
            self._kept_up = now, read
        elif now - since > MAX_BEHIND_SECONDS:
            self._drop(f"slow reader: over {BEHIND_BYTES} bytes unread for {MAX_BEHIND_SECONDS} s")

    def close(self, after_seconds: float = 0) -> None:
        """Close once all that was written has gone, or after a time-out."""
        if after_seconds:
            asyncio.get_running_loop().call_later(after_seconds, self.close)
            return
        if self._closing:
            return
        self._closing = True
        if self.last_words:
            self.write(self.last_words)
        asyncio.get_running_loop().call_later(CLOSE_TIMEOUT_SECONDS, self.abort)
        if self._task is None:
            self._transport.close()

    def abort(self) -> None:
        self._transport.abort()
        self._queue.clear()
        if self._task is not None:
            self._task.cancel()

    def _send(self, data: bytes) -> None:
        self._written_bytes += len(data)
        self._transport.write(data)

    async def _work_through_queue(self) -> None:
        try:
            while self._queue and not self._transport.is_closing():
                item = self._queue.popleft()
                if isinstance(item, bytes):
                    self._queued_bytes -= len(item)
                    self._send(item)
                else:
                    await self._stream(*item)
                    self._queued_resends -= 1
        except Exception as error:
            # A gap fill here would lose reports for good.
            log_event("resend_failed", logging.ERROR, error=str(error))
            self._drop("stored reports could not be read")
        finally:
            self._task = None
        if self._closing:
            self._transport.close()

    async def _stream(self, resend: Resend, to_wire: ToWire) -> None:
        page: list[str] = []
        async for message in resend.messages():
            page.append(message)
            if len(page) == _RESEND_PAGE:
                await self._write_page(page, to_wire)
                page = []
        await self._write_page(page, to_wire)

    async def _write_page(self, page: list[str], to_wire: ToWire) -> None:
        await self.writable.wait()
        if page and not self._transport.is_closing():
            self._send(to_wire(page))
        await asyncio.sleep(0)  # Auctions and other sessions get their turn.
