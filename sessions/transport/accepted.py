"""The transport of an accepted socket. The event loop's own would lose the times of arrival."""

import asyncio
import socket
import ssl
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from sessions.transport.connection import Connection
from sessions.transport.receiver import READ_BYTES, Receiver, Source

_PAUSE_WRITING_BYTES = 64 * 1024


class AcceptedTransport(asyncio.Transport):
    """Under TLS, text has arrived when the last byte of its record has."""

    def __init__(
        self,
        accepted: socket.socket,
        connection: Connection,
        receiver: Receiver,
        tls: ssl.SSLContext | None,
    ) -> None:
        self._socket = accepted
        self._connection = connection
        self._receiver = receiver
        self._loop = asyncio.get_running_loop()
        self._source = Source(accepted, self._deliver)
        self._incoming, self._outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        self._tls = tls.wrap_bio(self._incoming, self._outgoing, server_side=True) if tls else None
        self._unsent = bytearray()
        self._stop_watching: Callable[[], None] = lambda: None
        self._is_reading = self._has_ended = self._is_closing = self._is_closed = False
        connection.connection_made(self)
        self.resume_reading()

    def watch(self) -> None:
        """The peer has logged on, and its times of arrival now matter."""
        if not self._is_closed:
            self._stop_watching = self._receiver.watch(self._source)

    def get_extra_info(self, name: str, default: Any = None) -> Any:
        return self._tls.getpeercert() if self._tls and name == "peercert" else default

    def pause_reading(self) -> None:
        if self._is_reading:
            self._is_reading = False
            self._receiver.pause(self._source)

    def resume_reading(self) -> None:
        if not (self._is_reading or self._has_ended or self._is_closing):
            self._is_reading = True
            self._receiver.resume(self._source)

    def write(self, data: bytes | bytearray | memoryview) -> None:
        if self._is_closing:
            return
        if self._tls is not None:
            with suppress(ssl.SSLError):  # Reading has found the same fault, or will.
                self._tls.write(data)
            data = self._outgoing.read()
        self._send(data)

    def get_write_buffer_size(self) -> int:
        return len(self._unsent)

    def is_closing(self) -> bool:
        return self._is_closing

    def close(self) -> None:
        if self._is_closing:
            return
        self._is_closing = True
        self.pause_reading()
        if self._tls is not None:
            with suppress(ssl.SSLError):
                self._tls.unwrap()
            self._send(self._outgoing.read())
        if not self._unsent:
            self.abort()

    def abort(self) -> None:
        if self._is_closed:
            return
        self._is_closing = self._is_closed = True
        self.pause_reading()
        if self._unsent:
            self._unsent.clear()
            self._loop.remove_writer(self._socket.fileno())
        self._stop_watching()
        with suppress(OSError):  # The sampler's copy would keep it open a moment longer.
            self._socket.shutdown(socket.SHUT_WR)
        self._socket.close()
        self._loop.call_soon(self._connection.connection_lost, None)

    def _deliver(self, time_ns: int, data: bytes) -> None:
        if self._is_closing or self._has_ended:
            return
        ended = not data
        if self._tls is not None and data:
            data, ended = self._decrypt(self._tls, data)
        if ended:
            self._has_ended = True
            self.pause_reading()
        self._connection.arrived(time_ns, data, ended=ended)

    def _decrypt(self, tls: ssl.SSLObject, data: bytes) -> tuple[bytes, bool]:
        """The text, and whether no more will come. The first reads make the handshake."""
        self._incoming.write(data)
        parts, ended = [], True
        try:
            while part := tls.read(READ_BYTES):
                parts.append(part)
        except ssl.SSLWantReadError:
            ended = False
        except ssl.SSLZeroReturnError:
            pass
        except ssl.SSLError as error:
            self._connection.failure = error
        self._send(self._outgoing.read())
        return b"".join(parts), ended

    def _send(self, data: bytes | bytearray | memoryview) -> None:
        if not self._unsent:
            sent = self._try_send(data) if data else 0
            if sent == len(data):
                return
            data = memoryview(data)[sent:]
            self._loop.add_writer(self._socket.fileno(), self._send_more)
        self._unsent += data
        if len(self._unsent) > _PAUSE_WRITING_BYTES:
            self._connection.pause_writing()

    def _send_more(self) -> None:
        del self._unsent[: self._try_send(self._unsent)]
        if len(self._unsent) <= _PAUSE_WRITING_BYTES:
            self._connection.resume_writing()
        if not self._unsent:
            self._loop.remove_writer(self._socket.fileno())
            if self._is_closing:
                self.abort()

    def _try_send(self, data: bytes | bytearray | memoryview) -> int:
        try:
            return self._socket.send(data)
        except BlockingIOError:
            return 0
        except OSError:
            # Reading will come to the end too, after what arrived before it.
            return len(data)
