"""A small process that notes, around each close, how much has reached each socket. It reads none.

The kernel stamps what arrives, but merges unread segments under the later stamp. While the venue
is held up, a message sent after a close would so make the one before it late too.

It runs as a script and imports nothing of ours, so that it starts at once. Linux only.
"""

import json
import select
import signal
import socket
import struct
import sys
import time
from collections.abc import Iterable
from contextlib import suppress

MAX_NOTE_BYTES = 128 * 1024
STAMP_SPACE = 64

_NEVER_NS = 2**63
_AHEAD_NS = 1_000_000  # The sample at the close is a little late, so there is one before it too.
_TIMESPEC = struct.Struct("ll")
_TCP_INFO = struct.Struct("128xQ")  # As far as tcpi_bytes_received.
_MAX_PEEK_BYTES = 4 * 1024 * 1024


def next_close_ns(intervals_ns: Iterable[int], after_ns: int) -> int:
    close_ns = _NEVER_NS
    for interval_ns in intervals_ns:
        close_ns = min(close_ns, (after_ns // interval_ns + 1) * interval_ns)
    return close_ns


def stamp_ns(ancillary: list[tuple[int, int, bytes]]) -> int:
    """When the last byte of a `recvmsg` arrived. Now, if the kernel does not say."""
    if not ancillary:
        return time.time_ns()
    seconds, nanoseconds = _TIMESPEC.unpack(ancillary[0][2])
    return int(seconds * 10**9 + nanoseconds)


class Sampler:
    """Notes are JSON. In: a list of intervals, or a socket's key with the socket or without it.

    Out: the time of a sample, and [key, bytes so far, when the last came] for what is unread.
    """

    def __init__(self, venue: socket.socket) -> None:
        self._venue = venue
        self._intervals_ns: list[int] = []
        self._sockets: dict[int, socket.socket] = {}  # By key.
        self._keys: dict[int, int] = {}  # By file descriptor.
        self._unread = select.epoll()
        self._unused = bytearray(_MAX_PEEK_BYTES)

    def run(self) -> None:
        """Until the venue has gone."""
        due_ns = _NEVER_NS
        while True:
            wait = min(max(due_ns - time.time_ns(), 0) / 1e9, 1)
            if select.select([self._venue], [], [], wait)[0] and not self._take_note():
                return
            if (now_ns := time.time_ns()) >= due_ns:
                self._sample()
            close_ns = next_close_ns(self._intervals_ns, now_ns)
            due_ns = close_ns - _AHEAD_NS if now_ns < close_ns - _AHEAD_NS else close_ns

    def _take_note(self) -> bool:
        text, descriptors, _, _ = socket.recv_fds(self._venue, MAX_NOTE_BYTES, 1)
        if not text:
            return False
        note = json.loads(text)
        if isinstance(note, list):
            self._intervals_ns = note
        elif descriptors:
            self._sockets[note] = socket.socket(fileno=descriptors[0])
            self._keys[descriptors[0]] = note
            self._unread.register(descriptors[0], select.EPOLLIN)
        elif watched := self._sockets.pop(note, None):
            del self._keys[watched.fileno()]
            self._unread.unregister(watched)
            watched.close()
        return True

    def _sample(self) -> None:
        began_ns, marks = time.time_ns(), []
        for descriptor, _ in self._unread.poll(0, len(self._keys) + 1):
            key = self._keys[descriptor]
            with suppress(OSError):  # The venue has just read it.
                marks.append([key, *self._mark(self._sockets[key])])
        with suppress(OSError):  # The venue is far behind, and will go by the kernel's stamps.
            self._venue.send(json.dumps([began_ns, marks]).encode(), socket.MSG_DONTWAIT)

    def _mark(self, watched: socket.socket) -> tuple[int, int]:
        """If more comes between the two calls, the time errs on the late side."""
        info = watched.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _TCP_INFO.size)
        flags = socket.MSG_PEEK | socket.MSG_TRUNC | socket.MSG_DONTWAIT
        _, ancillary, _, _ = watched.recvmsg_into([self._unused], STAMP_SPACE, flags)
        return _TCP_INFO.unpack(info)[0], stamp_ns(ancillary)


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # It ends when the venue does.
    with suppress(ConnectionError):
        Sampler(socket.socket(fileno=sys.stdin.fileno())).run()
