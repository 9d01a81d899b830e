"""The venue's side of the sampler: it starts the process, and starts it again if it fails."""

import asyncio
import json
import logging
import selectors
import socket
import struct
import subprocess
import sys
from collections.abc import Callable

from sessions.events import log_event
from sessions.transport import sampler

_RESTART_SECONDS = 5
_SEND_TIMEOUT = struct.pack("ll", 1, 0)  # One second.


class SamplerProcess:
    """`read` is due when `selector` shows a socket that has no data attached."""

    def __init__(
        self, on_sample: Callable[[int, list[list[int]]], None], selector: selectors.BaseSelector
    ) -> None:
        self._on_sample = on_sample
        self._selector = selector
        self._intervals_ns: list[int] = []
        self._watched: dict[int, socket.socket] = {}
        self._running: tuple[subprocess.Popen[bytes], socket.socket] | None = None
        self._restart: asyncio.TimerHandle | None = None

    def set_intervals(self, intervals_ns: list[int]) -> None:
        is_first, self._intervals_ns = not self._intervals_ns, intervals_ns
        if is_first and sys.platform == "linux":
            self._start()
        else:
            self._tell(intervals_ns)

    def watch(self, key: int, watched: socket.socket) -> None:
        self._watched[key] = watched
        self._tell(key, watched.fileno())

    def forget(self, key: int) -> None:
        del self._watched[key]
        self._tell(key)

    def read(self) -> None:
        assert self._running is not None
        try:
            while note := self._running[1].recv(sampler.MAX_NOTE_BYTES, socket.MSG_DONTWAIT):
                self._on_sample(*json.loads(note))
        except BlockingIOError:
            return
        except ConnectionError:
            pass
        self._fail("the process has ended")

    def stop(self) -> None:
        if self._restart is not None:
            self._restart.cancel()
        if self._running is not None:
            (child, ours), self._running = self._running, None
            self._selector.unregister(ours)
            ours.close()
            child.kill()
            child.wait()

    def _start(self) -> None:
        command = sys.executable, "-I", "-S", sampler.__file__
        try:
            ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
            with theirs:
                # In a session of its own, so that a terminal's Ctrl-C reaches only the venue.
                child = subprocess.Popen(
                    command,
                    stdin=theirs.fileno(),
                    stdout=subprocess.DEVNULL,
                    start_new_session=True,
                )
        except OSError as error:
            self._fail(str(error))
            return
        ours.setsockopt(socket.SOL_SOCKET, socket.SO_SNDTIMEO, _SEND_TIMEOUT)
        self._running = child, ours
        self._selector.register(ours, selectors.EVENT_READ)
        for key, watched in self._watched.items():
            self._tell(key, watched.fileno())
        self._tell(self._intervals_ns)

    def _tell(self, note: object, *descriptors: int) -> None:
        if self._running is not None:
            try:
                socket.send_fds(self._running[1], [json.dumps(note).encode()], descriptors)
            except OSError as error:
                self._fail(str(error))

    def _fail(self, problem: str) -> None:
        """Meanwhile the kernel's stamps alone give the times."""
        self.stop()
        log_event("arrival_sampler_failed", logging.ERROR, error=problem)
        self._restart = asyncio.get_running_loop().call_later(_RESTART_SECONDS, self._start)
