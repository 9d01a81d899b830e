"""Reads the accepted sockets, and works out when each byte reached them."""

import asyncio
import selectors
import socket
import sys
import time
from bisect import bisect_left
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from sessions.transport.sampler import STAMP_SPACE, next_close_ns, stamp_ns
from sessions.transport.sampler_process import SamplerProcess

READ_BYTES = 64 * 1024
# What has reached a socket is taken before the close, so this bounds a close's wait for it.
# Linux doubles the figure.
SOCKET_BUFFER_BYTES = 128 * 1024

_SO_TIMESTAMPNS = 35  # Linux only. Elsewhere the time of the read stands in.


class _Mark(NamedTuple):
    """The bytes from the mark before up to this count arrived between these times."""

    total_bytes: int
    earliest_ns: int
    latest_ns: int


@dataclass(eq=False)
class Source:
    socket: socket.socket
    deliver: Callable[[int, bytes], None]  # The time in nanoseconds, and no bytes at the end.
    read_bytes: int = 0
    earliest_ns: int = field(default_factory=time.time_ns)  # What is unread came no earlier.
    is_behind: bool = True  # Whether the last look may have left something unread.
    marks: deque[_Mark] = field(default_factory=deque)  # At most one for each unread byte.


def stamp_arrivals(listener: socket.socket) -> None:
    """The sockets that it accepts inherit this."""
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, SOCKET_BUFFER_BYTES)
    if sys.platform == "linux":
        listener.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)


class Receiver:
    def __init__(self) -> None:
        self._intervals_ns: list[int] = []
        self._selector = selectors.DefaultSelector()
        self._loop: asyncio.AbstractEventLoop | None = None
        self._arrivals: deque[tuple[Source, int, bytes]] = deque()
        self._buffer = memoryview(bytearray(READ_BYTES))
        self._looked_ns = self._sampled_ns = 0
        self._sampler = SamplerProcess(self._take_sample, self._selector)
        self._sampled: dict[int, Source] = {}
        self._last_key = 0

    def close_every(self, intervals_ms: set[int]) -> None:
        """No read will mix bytes from both sides of a multiple of these."""
        self._open()
        self._intervals_ns = [interval_ms * 1_000_000 for interval_ms in intervals_ms]
        self._sampler.set_intervals(self._intervals_ns)

    def resume(self, source: Source) -> None:
        source.is_behind = True
        self._open()
        self._selector.register(source.socket, selectors.EVENT_READ, source)

    def pause(self, source: Source) -> None:
        if self._loop is not None:
            self._selector.unregister(source.socket)

    def watch(self, source: Source) -> Callable[[], None]:
        """Have the sampler look at it, until the function that is returned is called."""
        key = self._last_key = self._last_key + 1
        self._sampled[key] = source
        self._sampler.watch(key, source.socket)

        def forget() -> None:
            del self._sampled[key]
            self._sampler.forget(key)

        return forget

    def close(self) -> None:
        self._sampler.stop()
        if self._loop is not None:
            self._loop.remove_reader(self._selector.fileno())
        self._loop = None
        self._selector.close()

    def collect(self) -> None:
        """Read once from each socket that has something, and deliver it all."""
        if self._loop is None:
            return
        now_ns = time.time_ns()
        ready = [key.data for key, _ in self._selector.select(0)]
        if None in ready:
            ready.remove(None)
            self._sampler.read()
        for source in ready:
            self._read(source)
        self._looked_ns = now_ns
        # A delivery can lead to a close, which collects again. The queue keeps the order.
        try:
            while self._arrivals:
                source, time_ns, data = self._arrivals.popleft()
                source.deliver(time_ns, data)
        finally:
            if self._arrivals:
                self._loop.call_soon(self.collect)

    def _open(self) -> None:
        if self._loop is None:
            self._loop = asyncio.get_running_loop()
            self._loop.add_reader(self._selector.fileno(), self.collect)

    def _read(self, source: Source) -> None:
        """Times are held to what is known, since a peer can withhold a segment to keep a stamp."""
        marks, most = source.marks, READ_BYTES
        while marks and marks[0].total_bytes <= source.read_bytes:
            marks.popleft()
        earliest_ns, latest_ns = self._sampled_ns, sys.maxsize
        if marks:
            total_bytes, earliest_ns, latest_ns = marks[0]
            most = min(most, total_bytes - source.read_bytes)
        looked_ns = 0 if source.is_behind else self._looked_ns
        earliest_ns = max(earliest_ns, looked_ns, source.earliest_ns)

        def receive(most: int, flags: int = 0) -> tuple[int, int]:
            buffers = [self._buffer[:most]]
            size, ancillary, _, _ = source.socket.recvmsg_into(buffers, STAMP_SPACE, flags)
            return size, min(max(min(stamp_ns(ancillary), latest_ns), earliest_ns), time.time_ns())

        try:
            if next_close_ns(self._intervals_ns, earliest_ns) <= time.time_ns():
                most = self._bytes_in_one_batch(
                    lambda size: receive(size, socket.MSG_PEEK)[1], most
                )
            size, time_ns = receive(most)
        except BlockingIOError:
            return
        except OSError:
            size, time_ns = 0, time.time_ns()
        source.earliest_ns, source.is_behind = time_ns, size == most
        source.read_bytes += size
        self._arrivals.append((source, time_ns, bytes(self._buffer[:size])))

    def _bytes_in_one_batch(self, arrival_ns: Callable[[int], int], most: int) -> int:
        """`arrival_ns` gives the time by which so many unread bytes had come."""
        close_ns = next_close_ns(self._intervals_ns, arrival_ns(1))
        if arrival_ns(most) < close_ns:
            return most
        return max(bisect_left(range(1, most + 1), close_ns, key=arrival_ns), 1)

    def _take_sample(self, began_ns: int, marks: list[list[int]]) -> None:
        for key, total_bytes, latest_ns in marks:
            if source := self._sampled.get(key):
                known_bytes = source.marks[-1].total_bytes if source.marks else 0
                if total_bytes > max(known_bytes, source.read_bytes):
                    source.marks.append(_Mark(total_bytes, self._sampled_ns, latest_ns))
        self._sampled_ns = began_ns
