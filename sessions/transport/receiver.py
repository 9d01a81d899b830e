"""Reads the accepted sockets, and notes when each byte reached them.

The kernel stamps what arrives. But it merges unread segments under the later stamp, so an alarm
reads the sockets just before each close and at it, in the middle of whatever holds the thread.
"""

import asyncio
import selectors
import signal
import socket
import struct
import sys
import threading
import time
from bisect import bisect_left
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

READ_BYTES = 64 * 1024
# What has reached a socket is taken before the close, so this bounds a close's wait for it.
# Linux doubles the figure.
SOCKET_BUFFER_BYTES = 128 * 1024
# The most that the alarm reads from one socket while the thread is held.
MAX_READ_AHEAD_BYTES = 4 * 1024 * 1024

_NS_A_MS = 1_000_000
_NEVER_NS = 2**63
_EARLY_ALARM_NS = 1_000_000
_SO_TIMESTAMPNS = 35  # Linux only. Elsewhere the time of the read stands in.
_TIMESPEC = struct.Struct("ll")
_STAMP_SPACE = socket.CMSG_SPACE(_TIMESPEC.size)


@dataclass(eq=False)
class Source:
    socket: socket.socket
    deliver: Callable[[int, bytes], None]  # The time in nanoseconds, and no bytes at the end.
    max_undelivered_bytes: int = READ_BYTES
    read_bytes: int = 0
    delivered_bytes: int = 0
    earliest_ns: int = 0  # What is unread came no earlier.
    is_behind: bool = True  # Whether the last look may have left something unread.
    ended: bool = False


def stamp_arrivals(listener: socket.socket) -> None:
    """The sockets that it accepts inherit this."""
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, SOCKET_BUFFER_BYTES)
    if sys.platform == "linux":
        listener.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)


class Receiver:
    def __init__(self) -> None:
        self._intervals_ns: list[int] = []
        self._selector: selectors.DefaultSelector | None = None
        self._arrivals: deque[tuple[Source, int, bytes]] = deque()
        self._buffer = memoryview(bytearray(READ_BYTES))
        self._looked_ns = 0
        self._is_busy = False  # The alarm can come between any two lines.
        self._has_alarm = False

    def close_every(self, intervals_ms: set[int]) -> None:
        """No read will mix bytes from both sides of a multiple of these."""
        self._intervals_ns = [interval_ms * _NS_A_MS for interval_ms in intervals_ms]
        self._set_alarm()

    def start(self, source: Source) -> None:
        if self._selector is None:
            self._selector, self._loop = selectors.DefaultSelector(), asyncio.get_running_loop()
            self._loop.add_reader(self._selector.fileno(), self.collect)
            self._set_alarm()
        self._is_busy = source.is_behind = True
        source.earliest_ns = source.earliest_ns or time.time_ns()
        try:
            self._selector.register(source.socket, selectors.EVENT_READ, source)
        finally:
            self._is_busy = False

    def stop(self, source: Source) -> None:
        if self._selector is not None:
            self._is_busy = True
            try:
                self._selector.unregister(source.socket)
            finally:
                self._is_busy = False

    def close(self) -> None:
        selector, self._selector = self._selector, None
        if self._has_alarm:
            self._has_alarm = False
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
        if selector is not None:
            self._loop.remove_reader(selector.fileno())
            selector.close()

    def collect(self) -> None:
        """Read each socket that has something, and deliver all that has been read."""
        self._read_all(to_the_end=False)
        try:
            while self._arrivals:
                source, time_ns, data = self._arrivals.popleft()
                source.delivered_bytes += len(data)
                source.deliver(time_ns, data)
        finally:
            if self._arrivals:
                self._loop.call_soon(self.collect)

    def _read_all(self, *, to_the_end: bool) -> None:
        if self._selector is None or self._is_busy:
            return
        self._is_busy = True
        try:
            now_ns = time.time_ns()
            for key, _ in self._selector.select(0):
                source = key.data
                if not source.is_behind:
                    source.earliest_ns = self._looked_ns
                while self._read(source) and to_the_end and source.earliest_ns < now_ns:
                    pass
            self._looked_ns = now_ns
        finally:
            self._is_busy = False

    def _read(self, source: Source) -> bool:
        """Returns whether there may be more."""
        source.is_behind = True
        undelivered_bytes = source.read_bytes - source.delivered_bytes
        if source.ended or undelivered_bytes >= source.max_undelivered_bytes:
            return False
        try:
            wanted = self._bytes_before_a_close(source)
            size, time_ns = self._receive(source, wanted)
        except BlockingIOError:
            source.is_behind = False
            return False
        except OSError:
            wanted, size, time_ns = 1, 0, time.time_ns()
        source.earliest_ns, source.is_behind, source.ended = time_ns, size == wanted, not size
        source.read_bytes += size
        self._arrivals.append((source, time_ns, bytes(self._buffer[:size])))
        return source.is_behind

    def _bytes_before_a_close(self, source: Source) -> int:
        """How much came in the same batch as the first unread byte."""
        if self._next_close_ns(source.earliest_ns) > time.time_ns():
            return READ_BYTES

        def arrival_ns(size: int) -> int:
            return self._receive(source, size, socket.MSG_PEEK)[1]

        close_ns = self._next_close_ns(arrival_ns(1))
        size, last_ns = self._receive(source, READ_BYTES, socket.MSG_PEEK)
        if last_ns < close_ns:
            return max(size, 1)
        return max(bisect_left(range(1, size + 1), close_ns, key=arrival_ns), 1)

    def _receive(self, source: Source, most: int, flags: int = 0) -> tuple[int, int]:
        """How many bytes went into the buffer, and when the last of them arrived."""
        size, notes, _, _ = source.socket.recvmsg_into([self._buffer[:most]], _STAMP_SPACE, flags)
        now_ns = time.time_ns()
        if not (notes and size):
            return size, now_ns
        seconds, nanoseconds = _TIMESPEC.unpack(notes[0][2])
        # A segment that was sent ahead of a withheld one has too early a stamp.
        return size, min(max(seconds * 10**9 + nanoseconds, source.earliest_ns), now_ns)

    def _next_close_ns(self, after_ns: int) -> int:
        close_ns = _NEVER_NS
        for interval_ns in self._intervals_ns:
            close_ns = min(close_ns, (after_ns // interval_ns + 1) * interval_ns)
        return close_ns

    def _set_alarm(self) -> None:
        if self._selector is None or not self._intervals_ns:
            return
        if not self._has_alarm:
            is_main = threading.current_thread() is threading.main_thread()
            if not is_main or signal.getsignal(signal.SIGALRM) is not signal.SIG_DFL:
                return
            signal.signal(signal.SIGALRM, self._on_alarm)
            signal.siginterrupt(signal.SIGALRM, False)
            self._has_alarm = True
        now_ns = time.time_ns()
        wait_ns = self._next_close_ns(now_ns) - now_ns
        if wait_ns > _EARLY_ALARM_NS:
            wait_ns -= _EARLY_ALARM_NS
        signal.setitimer(signal.ITIMER_REAL, wait_ns / 1e9 + 1e-6)

    def _on_alarm(self, *_: object) -> None:
        if self._selector is not None:
            self._read_all(to_the_end=True)
            if self._arrivals:
                self._loop.call_soon_threadsafe(self.collect)
            self._set_alarm()
