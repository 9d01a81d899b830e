"""A session that dials its peer, and keeps dialling."""

import asyncio
import logging
import ssl
import time
from contextlib import suppress
from dataclasses import dataclass, field

from fix import tags
from fix.encoding import encode
from fix.fields import Fields, GarbledError, Parsed, parse, printable
from sessions.events import log_event
from sessions.message_log import MessageLog
from sessions.session import Scheduler, Session, SessionTerms
from sessions.state.ledger import Ledger
from sessions.transport.connection import Connection

FIRST_RETRY_SECONDS = 0.05
LONGEST_RETRY_SECONDS = 2
# For a connection, a Logon or a TestRequest.
ANSWER_TIMEOUT_SECONDS = 10

_PROBE = "probe-"
_PROBE_AGAIN_SECONDS = 0.5


@dataclass(frozen=True)
class Route:
    host: str
    port: int
    password: str | None = field(repr=False)
    # Whether sequence numbers carry on, so that what was missed is asked for. If not, each Logon
    # resets them and a gap ends the connection.
    recovers: bool
    tls: ssl.SSLContext | None = field(compare=False)
    # Encoded fields: for every message's header, and for the Logon.
    header: str = ""
    logon_fields: str = ""


class Initiator(Session):
    """Its terms have `heartbeat_seconds`, and store no reports: nothing is ever sent twice.

    Besides application messages, its application receives each session-level Reject.

    A probe is a TestRequest. Its answer proves that the peer is alive and accepts our numbers, and
    that all that the peer had sent by then has been read.
    """

    def __init__(
        self, scheduler: Scheduler, terms: SessionTerms, ledger: Ledger, log: MessageLog
    ) -> None:
        super().__init__(scheduler, terms, ledger, log)
        self.probe_seconds: float | None = None  # Set to probe all the time.
        self._route_to_dial: Route | None = None
        self._has_route = asyncio.Event()
        self._failure = "connecting"
        self._logged_failure = ""
        self._peer_said = ""
        self._peer_has_reset = False
        # On the monotonic clock, in nanoseconds.
        self._doubted_ns = time.monotonic_ns()
        self._confirmed_ns = 0  # When the last probe to be answered was sent.
        self._awaiting_since_ns: int | None = None

    @property
    def problem(self) -> str:
        """Why it cannot be relied on now; empty if it can."""
        if not self.online:
            return self._failure
        if self._logout_sent_at is not None:
            return "logging out"
        return "" if self._confirmed_ns >= self._doubted_ns else "waiting for an answer"

    @property
    def lag_ms(self) -> int:
        """Whatever the peer sent longer ago than this has been read."""
        return (time.monotonic_ns() - self._confirmed_ns) // 1_000_000

    def dial(self, route: Route) -> None:
        """A connection on another route is ended. New TLS settings wait for the next one."""
        if route != self._route_to_dial:
            self._end("the connection's settings have changed")
        self._route_to_dial = route
        self._has_route.set()

    def hang_up(self, text: str) -> None:
        """Log out, and stay away until `dial`."""
        self._route_to_dial = None
        self._has_route.clear()
        self._end(text)

    def doubt(self) -> None:
        """Have a `problem` until the peer has answered a probe. Takes no input."""
        self._doubted_ns = time.monotonic_ns()
        self._probe()

    async def run(self) -> None:
        """Keep a connection until canceled."""
        pause = FIRST_RETRY_SECONDS
        while True:
            await self._has_route.wait()
            began_ns = time.monotonic_ns()
            if (route := self._route_to_dial) and (connection := await self._connect(route)):
                await self._keep(connection, route)
            if self._confirmed_ns > began_ns or self._peer_has_reset:
                pause, self._logged_failure = FIRST_RETRY_SECONDS, ""
            if self._route_to_dial and self._failure != self._logged_failure:
                self._logged_failure = self._failure
                log_event("link_down", logging.WARNING, **self._names, reason=self._failure)
            await asyncio.sleep(pause)
            pause = min(2 * pause, LONGEST_RETRY_SECONDS)

    def receive(self, messages: list[str]) -> None:
        while messages and self.connection is not None and not self.online:
            self._notice_reset(_readable(messages[0]))
            super().receive(messages[:1])
            messages = messages[1:]
        if messages and self.connection is not None:
            super().receive(messages)

    def deliver_admin(self, fields: Parsed) -> None:
        super().deliver_admin(fields)
        msg_type = fields[tags.MSG_TYPE]
        if msg_type == "0":
            self._note_answer(fields.get(tags.TEST_REQ_ID, "").removeprefix(_PROBE))
        elif msg_type == "3":
            self.application.receive(fields, fields.text)
        elif msg_type == "5":
            self._peer_said = printable(fields.get(tags.TEXT, ""))

    def transmit(self, msg_type: str, body: str) -> None:
        super().transmit(msg_type, body)
        if msg_type == "2" and not (self._route_to_dial and self._route_to_dial.recovers):
            self.expel("a message was missed")

    def resend(self, begin: int, end: int, *, requested: bool = True) -> None:
        super().resend(begin, end, requested=requested)
        if requested:
            self.doubt()  # The gap fill may have covered the last probe.

    def logged_on(self) -> None:
        super().logged_on()
        self._peer_has_reset, self._awaiting_since_ns = False, None
        self.doubt()

    def disconnected(self, reason: str) -> None:
        if self.connection is not None:
            stage = "disconnected" if self.online else "the logon failed"
            self._failure = f"{stage}: {self._peer_said or reason}"
        super().disconnected(reason)

    @property
    def _names(self) -> dict[str, str]:
        return {"session": self.terms.peer_id, "own_comp_id": self.terms.own_id}

    async def _connect(self, route: Route) -> Connection | None:
        connection = Connection(f"{route.host}:{route.port}")
        try:
            async with asyncio.timeout(ANSWER_TIMEOUT_SECONDS):
                await asyncio.get_running_loop().create_connection(
                    lambda: connection, route.host, route.port, ssl=route.tls
                )
        except (OSError, UnicodeError) as error:
            reason = getattr(error, "strerror", None) or str(error) or "no answer"
            self._failure = f"cannot connect to {connection.peer}: {reason}"
            return None
        if route != self._route_to_dial or connection.lost.is_set():
            connection.writer.abort()
            return None
        return connection

    async def _keep(self, connection: Connection, route: Route) -> None:
        self._peer_said, self._awaiting_since_ns = "", time.monotonic_ns()
        self.terms.header = route.header
        self.logon_fields = self._credentials(route.password) + route.logon_fields
        # Having never heard from the peer, there is nothing to recover, whatever its numbers are.
        carries_on = route.recovers and self.counters.next_in > 1 and not self._peer_has_reset
        self._peer_has_reset = False
        self.scheduler.before_input()
        self.attach(connection, reset=not carries_on)
        self.scheduler.serve(connection)
        while not connection.lost.is_set():
            pause = min(self.probe_seconds or _PROBE_AGAIN_SECONDS, ANSWER_TIMEOUT_SECONDS)
            # Not `wait_for`, which in Python 3.11 swallows a cancel that comes with the loss.
            with suppress(TimeoutError):
                async with asyncio.timeout(pause):
                    await connection.lost.wait()
            self.scheduler.before_input()
            since_ns = self._awaiting_since_ns
            if since_ns and time.monotonic_ns() - since_ns > ANSWER_TIMEOUT_SECONDS * 10**9:
                connection.drop(f"no answer within {ANSWER_TIMEOUT_SECONDS} s")
            elif self.probe_seconds or self.problem:
                self._probe()

    def _end(self, text: str) -> None:
        if self.online:
            self.log_out(text)
        elif self.connection is not None:
            self.connection.drop(text)

    def _credentials(self, password: str | None) -> str:
        if password is None:
            return ""
        value = password.encode(errors="surrogateescape").decode("latin-1")
        if self.version.password_tag == tags.RAW_DATA:
            return encode(RawDataLength=len(value), RawData=value)
        return encode(Password=value)

    def _probe(self) -> None:
        if self.online and self._logout_sent_at is None:
            now_ns = time.monotonic_ns()
            self._awaiting_since_ns = self._awaiting_since_ns or now_ns
            self.transmit("1", encode(TestReqID=f"{_PROBE}{now_ns}"))

    def _note_answer(self, sent_ns: str) -> None:
        if self._confirmed_ns < _whole(sent_ns) <= time.monotonic_ns():
            self._confirmed_ns, self._awaiting_since_ns = int(sent_ns), None

    def _notice_reset(self, first: Fields) -> None:
        """A peer whose numbers went back has nothing to resend, so the next Logon starts anew."""
        number, expected = _whole(first.get(tags.MSG_SEQ_NUM, "")), self.counters.next_in
        if first.get(tags.MSG_TYPE) == "A" and 0 < number < expected:
            self._peer_has_reset, self._peer_said = True, "its sequence numbers have gone back"
            numbers = {"expected": expected, "received": number}
            log_event("peer_sequence_reset", logging.WARNING, **self._names, **numbers)


def _readable(message: str) -> Fields:
    try:
        return parse(message)
    except GarbledError:
        return {}


def _whole(text: str) -> int:
    return int(text) if text.isascii() and text.isdecimal() and len(text) < 20 else 0
