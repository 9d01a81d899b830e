"""The public socket. Nothing gets past it but an authenticated Logon and what follows one."""

import asyncio
import logging
import socket
import ssl
import time
from collections import Counter
from contextlib import suppress
from ipaddress import IPv4Address, IPv6Address, ip_address

from fix import tags
from fix.encoding import encode
from fix.fields import Fields, GarbledError, parse, printable
from fix.framing import checksum_holds, frame
from sessions.acceptor.admission import Admission
from sessions.events import log_event
from sessions.scheduler import SessionScheduler
from sessions.transport.accepted import AcceptedTransport
from sessions.transport.connection import MAX_LOGON_BYTES, Connection
from sessions.transport.receiver import stamp_arrivals

LOGON_TIMEOUT_SECONDS = 5
MAX_UNAUTHENTICATED = 256
# After this many failures in a row for one address and comp id, each attempt waits before it is
# judged. The wait is short and capped, so that the session's owner still gets in.
FREE_FAILURES = 2
FAILURE_DELAY_SECONDS = 0.25
MAX_FAILURE_DELAY_SECONDS = 1.0
FAILURES_REMEMBERED = 4096
FAILURES_REMEMBERED_SECONDS = 600

_REFUSAL_SECONDS = 0.02  # Hides the commit, which would show that the comp id is known.
_HANDOVER_SECONDS = 1
_ACCEPT_RETRY_SECONDS = 0.1

Address = IPv4Address | IPv6Address


class Acceptor:
    def __init__(self, scheduler: SessionScheduler, own_id: str) -> None:
        self.tls: ssl.SSLContext | None = None
        self.admissions: dict[str, Admission] = {}
        self.refused_count = 0
        self._scheduler = scheduler
        self._own_id = own_id
        self._pending: dict[asyncio.Task[None], Address] = {}
        self._failures: dict[tuple[Address, str], tuple[int, float]] = {}

    async def serve(self, listener: socket.socket) -> None:
        """Accept until canceled. A TLS handshake counts as a wait for a logon."""
        loop = asyncio.get_running_loop()
        listener.setblocking(False)
        stamp_arrivals(listener)
        try:
            while True:
                try:
                    accepted, (host, port, *_) = await loop.sock_accept(listener)
                except OSError as error:
                    log_event("accept_failed", logging.ERROR, error=error.strerror)
                    await asyncio.sleep(_ACCEPT_RETRY_SECONDS)
                    continue
                self._make_room()
                address = _address(host)
                task = asyncio.create_task(self._log_on(accepted, address, f"{address}:{port}"))
                self._pending[task] = address
                task.add_done_callback(lambda done: self._pending.pop(done, None))
                await asyncio.sleep(0)  # The task must start, or canceling it would leak a socket.
        finally:
            for task in list(self._pending):
                task.cancel()

    def _make_room(self) -> None:
        """Turning newcomers away would let idle connections lock brokers out."""
        if len(self._pending) < MAX_UNAUTHENTICATED:
            return
        [(busiest, _)] = Counter(self._pending.values()).most_common(1)
        oldest = next(task for task, address in self._pending.items() if address == busiest)
        del self._pending[oldest]
        oldest.cancel()
        self._note_refusal(str(busiest), f"over {MAX_UNAUTHENTICATED} connections await a logon")

    async def _log_on(self, accepted: socket.socket, address: Address, peer: str) -> None:
        connection, receiver = Connection(peer), self._scheduler.turns.receiver
        admitted = False
        try:
            accepted.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            accepted.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            transport = AcceptedTransport(accepted, connection, receiver, self.tls)
            async with asyncio.timeout(LOGON_TIMEOUT_SECONDS):
                message = await connection.first_message()
            if connection.failure is not None:
                raise connection.failure
            if admitted := await self._judge(connection, address, message):
                transport.watch()
        except TimeoutError:
            self._note_refusal(peer, f"no Logon within {LOGON_TIMEOUT_SECONDS} s")
        except OSError as error:
            self._note_refusal(peer, f"the connection failed: {error}")
        finally:
            if not hasattr(connection, "writer"):
                accepted.close()
            elif not admitted:
                connection.writer.close()

    async def _judge(self, connection: Connection, address: Address, message: str | None) -> bool:
        logon = _as_logon(message)
        if message is None or logon is None:
            if message is not None or not connection.ended or connection.reader.skipped_bytes:
                wanted = f"a well-formed Logon of at most {MAX_LOGON_BYTES} bytes"
                self._note_refusal(connection.peer, f"the first message was not {wanted}")
            return False
        admission = await self._authenticate(connection, address, logon)
        if admission is None:
            return False
        session = admission.session
        if session.connection is not None:
            with suppress(TimeoutError):  # A broker can be back before its last socket has closed.
                async with asyncio.timeout(_HANDOVER_SECONDS):
                    await session.connection.lost.wait()
        if session.connection is not None:
            # No Logout: the broker's engine would count it, and then skip a message of the session.
            self._note_refusal(connection.peer, "already logged on", logon)
            return False
        if connection.lost.is_set() or self.admissions.get(session.terms.peer_id) is not admission:
            return False

        self._scheduler.before_input()
        if fault := admission.fault(logon, self._scheduler.now_ms):
            await self._refuse(connection, logon, fault, fault)
            return False
        session.attach(connection, reset=admission.starts_new_day(logon))
        next_out = session.counters.next_out
        session.receive([message])
        if not session.online and session.counters.next_out == next_out:
            fault = f"the Logon is not valid {session.version.name}"
            connection.writer.last_words = self._refusal(connection, logon, fault, fault)
        if session.online:
            self._scheduler.serve(connection)
        else:
            session.disconnected("logon refused")
            session.note_refusal()
        return True

    async def _authenticate(
        self, connection: Connection, address: Address, logon: Fields
    ) -> Admission | None:
        name = logon[tags.SENDER_COMP_ID]
        key = address, name if name in self.admissions else ""
        failures, failed_at = self._failures.get(key, (0, 0.0))
        if time.monotonic() - failed_at > FAILURES_REMEMBERED_SECONDS:
            failures = 0
        if failures >= FREE_FAILURES:
            delay = (failures - FREE_FAILURES + 1) * FAILURE_DELAY_SECONDS
            await asyncio.sleep(min(delay, MAX_FAILURE_DELAY_SECONDS))

        self._failures.pop(key, None)
        admission = self.admissions.get(name)
        if admission is None or logon.get(tags.TARGET_COMP_ID) != self._own_id:
            fault = "unknown SenderCompID or TargetCompID"
        elif not (fault := admission.credential_fault(logon, address, _common_name(connection))):
            return admission
        self._failures[key] = failures + 1, time.monotonic()
        if len(self._failures) > FAILURES_REMEMBERED:
            del self._failures[next(iter(self._failures))]
        text = "logon refused: check comp ids and credentials"
        await self._refuse(connection, logon, fault, text)
        return None

    async def _refuse(self, connection: Connection, logon: Fields, reason: str, text: str) -> None:
        """The broker's engine may count the Logout, so the refusal is journalled first."""
        logout = self._refusal(connection, logon, reason, text)
        await asyncio.sleep(_REFUSAL_SECONDS)
        await self._scheduler.released()
        connection.writer.write(logout)

    def _refusal(self, connection: Connection, logon: Fields, reason: str, text: str) -> bytes:
        """This Logout belongs to no session, so it changes no number."""
        self._note_refusal(connection.peer, reason, logon)
        if admission := self.admissions.get(logon[tags.SENDER_COMP_ID]):
            admission.session.note_refusal()
        self._scheduler.read_clock()
        sender = printable(logon.get(tags.TARGET_COMP_ID) or self._own_id)
        target = printable(logon[tags.SENDER_COMP_ID])
        body = encode(
            MsgType="5",
            MsgSeqNum=1,
            SenderCompID=sender,
            SendingTime=self._scheduler.sending_time,
            TargetCompID=target,
            Text=text,
        )
        return frame(logon[tags.BEGIN_STRING], body).encode("latin-1")

    def _note_refusal(self, peer: str, reason: str, logon: Fields | None = None) -> None:
        self.refused_count += 1
        claimed = {"session": printable(logon[tags.SENDER_COMP_ID])} if logon else {}
        log_event("logon_refused", logging.WARNING, peer=peer, reason=reason, **claimed)


def _as_logon(message: str | None) -> Fields | None:
    if message is None or not checksum_holds(message):
        return None
    try:
        fields = parse(message)
    except GarbledError:
        return None
    return fields if fields.get(tags.MSG_TYPE) == "A" and fields.get(tags.SENDER_COMP_ID) else None


def _address(host: str) -> Address:
    address = ip_address(host)
    return (address.ipv4_mapped if isinstance(address, IPv6Address) else None) or address


def _common_name(connection: Connection) -> str | None:
    certificate = connection.transport.get_extra_info("peercert") or {}
    names = dict(pair for part in certificate.get("subject", ()) for pair in part)
    return names.get("commonName")
