"""A client's socket, plain or TLS, that one thread can read while others write."""

import select
import socket
import ssl
import threading
import time
from contextlib import suppress
from os import PathLike

from fix.framing import FrameReader, MessageTooLargeError
from sessions.errors import SessionError

Address = str | tuple[str, int]
File = str | PathLike[str]

MAX_REPLY_BYTES = 16 * 2**20  # A deep book's snapshot is far larger than any order.
HUNG_UP = "the venue closed the connection"
_CHUNK_BYTES = 65_536
_NOT_YET = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


def split_address(address: Address) -> tuple[str, int]:
    if not isinstance(address, str):
        return address
    host, _, port = address.rpartition(":")
    if not (host and port.isdecimal() and int(port) < 2**16):
        raise SessionError(f"the address {address!r} is not HOST:PORT, such as 127.0.0.1:9878")
    return host.strip("[]"), int(port)


def tls_context(
    ca: File | None = None,
    certificate: File | None = None,
    key: File | None = None,
    *,
    password: str | None = None,
) -> ssl.SSLContext:
    """TLS that trusts `ca` (by default, the system's authorities) and can show a certificate."""
    try:
        context = ssl.create_default_context(cafile=ca)
    except OSError as error:
        raise SessionError(f"cannot read certificates from {ca}: {error.strerror}") from None
    if certificate is None:
        return context
    try:
        context.load_cert_chain(certificate, key, password)
    except OSError as error:
        raise SessionError(
            f"cannot use the certificate {certificate} with the key in {key or certificate}: "
            f"{error.strerror}"
        ) from None
    return context


class Link:
    """Connects at once, unless given a socket. Once the connection has ended, `ended` says why."""

    def __init__(
        self, address: Address | socket.socket, tls: ssl.SSLContext | None, timeout_s: float
    ) -> None:
        given = isinstance(address, socket.socket)
        self._socket = (
            address if isinstance(address, socket.socket) else _connect(address, tls, timeout_s)
        )
        self._hung_up = "the peer closed the connection" if given else HUNG_UP
        self._socket.setblocking(False)
        self.ended: str | None = None
        self._frames = FrameReader(MAX_REPLY_BYTES)
        self._unsent = bytearray()
        self._broken: str | None = None
        self._lock = threading.Lock()  # OpenSSL allows one call at a time on a connection.

    @property
    def skipped_bytes(self) -> int:
        """How many have arrived that frame no message."""
        return self._frames.skipped_bytes

    def write(self, data: bytes) -> None:
        """Send what the socket will take now; `flush` and `read` send the rest."""
        with self._lock:
            self._unsent += data
            self._push()

    def flush(self, timeout_s: float) -> None:
        """Wait until all is sent. Callers do so after each message, which bounds the backlog."""
        deadline = time.monotonic() + timeout_s
        while self._unsent:
            if not self._wait(select.POLLOUT, deadline):
                raise SessionError(f"the venue has not read what was sent for {timeout_s:g} s")
            self.write(b"")
        if self._broken:
            raise SessionError(self._broken)

    def read(self, timeout_s: float) -> list[str]:
        """The next whole messages; none after the timeout, or once the connection has ended."""
        deadline = time.monotonic() + timeout_s
        while self.ended is None:
            try:
                if messages := self._frames.take(_CHUNK_BYTES):
                    return messages
                with self._lock:
                    self._push()
                    data = self._socket.recv(_CHUNK_BYTES)
            except _NOT_YET:
                if self._wait(select.POLLIN | (select.POLLOUT if self._unsent else 0), deadline):
                    continue
                break
            except (OSError, MessageTooLargeError) as error:
                self.ended = f"the connection failed: {_reason(error)}"
                break
            self._frames.feed(data)
            if not data:
                self.ended = self._hung_up
        return []

    def shut_down(self) -> None:
        """End the connection, and wake whoever waits on it."""
        self.ended = self.ended or "the connection is closed"
        with self._lock, suppress(OSError):
            socket.socket.shutdown(self._socket, socket.SHUT_RDWR)

    def close(self) -> None:
        self.shut_down()
        self._socket.close()

    def _push(self) -> None:
        try:
            while self._unsent:
                del self._unsent[: self._socket.send(self._unsent[:_CHUNK_BYTES])]
        except _NOT_YET:
            pass
        except OSError as error:
            # Reading carries on: the venue's last words may say why.
            self._broken = self.ended or f"the connection failed: {_reason(error)}"
            self._unsent.clear()

    def _wait(self, events: int, deadline: float) -> bool:
        remaining_s = deadline - time.monotonic()
        poller = select.poll()
        poller.register(self._socket, events)
        return remaining_s > 0 and bool(poller.poll(remaining_s * 1000))


def _connect(address: Address, tls: ssl.SSLContext | None, timeout_s: float) -> socket.socket:
    host, port = split_address(address)
    try:
        connected = socket.create_connection((host, port), timeout_s)
        connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return connected if tls is None else tls.wrap_socket(connected, server_hostname=host)
    except (OSError, UnicodeError) as error:
        raise SessionError(f"cannot connect to {host}:{port}: {_reason(error)}") from None


def _reason(error: Exception) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"the venue's certificate is not trusted ({error.verify_message})"
    if isinstance(error, ssl.SSLError) and error.reason:
        return f"TLS: {error.reason.replace('_', ' ').lower()}"
    return getattr(error, "strerror", None) or str(error)
