"""A load generator that costs little: it writes prepared bytes, and only scans what comes back."""

import selectors
import socket
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Self

from fix.encoding import encode
from fix.framing import frame
from fix.tags import MSG_SEQ_NUM, MSG_TYPE
from sessions.client.message import now
from tools.bench.requests import Request

TIMEOUT_SECONDS = 120

_ACKNOWLEDGED = b"\x01150=0\x01"
_REJECTED = (b"\x01150=8\x01", b"\x0135=3\x01", b"\x0135=j\x01")
_CAUGHT_UP = b"\x01112=caught-up\x01"
_LOGON = encode(EncryptMethod=0, HeartBtInt=600, ResetSeqNumFlag="Y")
_READ_BYTES = 1 << 20


class Load:
    """One FIX 4.4 session, logged on with a reset."""

    def __init__(self, address: str, comp_id: str) -> None:
        host, _, port = address.rpartition(":")
        self.socket = socket.create_connection((host, int(port)), TIMEOUT_SECONDS)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.acknowledged = 0
        self.caught_up = False
        self.kept: list[tuple[float, bytes]] | None = None  # If a list: what arrives, and when.
        self._comp_id = comp_id
        self._next_out = 1
        self._partial = b""
        self.socket.sendall(self.encode([("A", _LOGON)])[0])
        self.read()
        self.socket.setblocking(False)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.socket.close()

    def encode(self, requests: Iterable[Request]) -> list[bytes]:
        """They must be sent in this order, within two minutes."""
        route = encode(SenderCompID=self._comp_id, SendingTime=now(), TargetCompID="VENUE")
        messages = [
            frame("FIX.4.4", f"{MSG_TYPE}={kind}\x01{MSG_SEQ_NUM}={at}\x01{route}{body}").encode()
            for at, (kind, body) in enumerate(requests, self._next_out)
        ]
        self._next_out += len(messages)
        return messages

    def send(self, requests: Iterable[Request]) -> float:
        return exchange({self: self.encode(requests)})

    def read(self) -> None:
        self.scan(*self.receive())

    def receive(self) -> tuple[float, bytes]:
        data = self.socket.recv(_READ_BYTES)
        if not data:
            raise ConnectionError(f"{self._comp_id} was disconnected: {self._partial!r}")
        return time.time(), data

    def scan(self, arrived: float, data: bytes) -> None:
        """A reject would make any figure meaningless, so it raises."""
        data = self._partial + data
        whole = data.rfind(b"\x0110=") + 1
        data, self._partial = data[:whole], data[whole:]
        for mark in _REJECTED:
            if (at := data.find(mark)) >= 0:
                raise ConnectionError(
                    f"a request was rejected: {data[max(at - 300, 0) : at + 200]!r}"
                )
        self.acknowledged += data.count(_ACKNOWLEDGED)
        self.caught_up = self.caught_up or _CAUGHT_UP in data
        if self.kept is not None:
            self.kept.append((arrived, data))


def exchange(messages: dict[Load, list[bytes]], listeners: Sequence[Load] = ()) -> float:
    """Send as fast as the other side reads. Returns the seconds until all had been answered."""
    unsent = {}
    for load, own in messages.items():
        load.caught_up = False
        unsent[load] = memoryview(
            b"".join(own + load.encode([("1", encode(TestReqID="caught-up"))]))
        )
    with selectors.DefaultSelector() as selector:
        for load in [*messages, *listeners]:
            writing = selectors.EVENT_WRITE if load in messages else 0
            selector.register(load.socket, selectors.EVENT_READ | writing, load)
        started = time.perf_counter()
        while not all(load.caught_up for load in messages):
            ready = selector.select(TIMEOUT_SECONDS)
            if not ready:
                raise TimeoutError("the other side has stopped answering")
            for key, events in ready:
                load = key.data
                if events & selectors.EVENT_READ:
                    load.read()
                if events & selectors.EVENT_WRITE:
                    unsent[load] = unsent[load][load.socket.send(unsent[load]) :]
                    if not unsent[load]:
                        selector.modify(load.socket, selectors.EVENT_READ, load)
        return time.perf_counter() - started


def listen(loads: Sequence[Load], seconds: float) -> None:
    """Scanning is left to the end, so that one session's does not delay another's time."""
    deadline, received = time.perf_counter() + seconds, []
    with selectors.DefaultSelector() as selector:
        for load in loads:
            selector.register(load.socket, selectors.EVENT_READ, load)
        while (remaining := deadline - time.perf_counter()) > 0:
            received += [(key.data, key.data.receive()) for key, _ in selector.select(remaining)]
    for load, arrival in received:
        load.scan(*arrival)


def paced_latencies(
    load: Load, messages: list[bytes], per_second: float, listeners: Sequence[Load] = ()
) -> list[float]:
    """Seconds from when each order was due to be sent until its acknowledgement."""
    latencies: list[float] = []
    sent, before, unsent = 0, load.acknowledged, b""
    # select() can wait for less than a millisecond, which epoll cannot.
    with selectors.SelectSelector() as selector:
        for one in (load, *listeners):
            selector.register(one.socket, selectors.EVENT_READ, one)
        started = time.perf_counter()
        while len(latencies) < len(messages):
            due = min(int((time.perf_counter() - started) * per_second) + 1, len(messages))
            unsent, sent = unsent + b"".join(messages[sent:due]), due
            if unsent:
                with suppress(BlockingIOError):
                    unsent = unsent[load.socket.send(unsent) :]
            for key, _ in selector.select(0.0002):
                key.data.read()
            elapsed = time.perf_counter() - started
            answered = range(len(latencies), load.acknowledged - before)
            latencies += [elapsed - number / per_second for number in answered]
    return latencies
