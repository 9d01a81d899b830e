"""All the sessions together: whose input is next, and when their output may leave."""

import asyncio
import time
from collections.abc import Callable
from itertools import groupby
from pathlib import Path
from typing import NamedTuple, cast

from fix.framing import MessageTooLargeError
from fix.timestamps import format_timestamp
from sessions.message_log import MessageLog
from sessions.session import Output, Session, SessionTerms
from sessions.state.ledger import Archive, Counters, Entry, Ledger
from sessions.state.resend import Resend
from sessions.transport.connection import Connection

# One connection's turn. A quiet session waits for at most one turn, however many others flood.
TURN_MESSAGES = 24
# A connection waits for the journal once this many of its messages are in the open cycle.
MAX_CYCLE_MESSAGES = 2048
# Bytes that frame no message count toward the rate limit too.
NOISE_BYTES_A_MESSAGE = 100
TICK_SECONDS = 0.2

_FLOOD_BYTES = 32 * 1024
_LOGOUT_POLL_SECONDS = 0.01


class SealedCycle(NamedTuple):
    entries: list[Entry]
    held: list[Output]


class SessionScheduler:
    """The owner seals a cycle, makes its entries durable, and then releases it.

    `before_input` runs ahead of anything that a peer causes. `on_work` says a cycle has begun.
    """

    def __init__(
        self,
        ledgers: dict[str, Ledger],
        archive: Archive,
        log_folder: Path,
        before_input: Callable[[], None],
        on_work: Callable[[], None],
    ) -> None:
        self.sessions: dict[str, Session] = {}
        self.archive = archive
        self.before_input = before_input
        self.now_ms = 0
        self.sending_time = ""
        self._ledgers = ledgers
        self._log_folder = log_folder
        self._on_work = on_work
        self._in_cycle: list[Session] = []
        self._held: list[Output] = []
        self._unreleased: list[Output] = []
        self._taken: dict[Connection, int] = {}  # Messages in the open cycle.
        # Connections with more to read: in line for a turn, or waiting out a limit of their own.
        self._backlog: dict[Connection, None] = {}
        self._waiting: set[Connection] = set()
        self._turn_scheduled = False
        self.read_clock()

    def add(self, terms: SessionTerms, kind: type[Session] = Session) -> Session:
        """The caller sets its `application`. Peer ids are unique across the scheduler."""
        ledger = self._ledgers.setdefault(terms.peer_id, Ledger(Counters()))
        log = MessageLog(self._log_folder / f"{terms.peer_id}.fix.log")
        session = self.sessions[terms.peer_id] = kind(self, terms, ledger, log)
        return session

    @property
    def is_flooded(self) -> bool:
        """Whether some input is so far behind that throughput matters more than delay."""
        return any(one.reader.buffered_bytes > _FLOOD_BYTES for one in self._backlog)

    def read_clock(self) -> int:
        """Bring SendingTime up to date. `before_input` must call this."""
        now_ms = time.time_ns() // 1_000_000
        if now_ms != self.now_ms:
            self.now_ms, self.sending_time = now_ms, format_timestamp(now_ms)
        return now_ms

    async def run_timers(self) -> None:
        while True:
            await asyncio.sleep(TICK_SECONDS)
            self.before_input()
            for session in list(self.sessions.values()):
                session.tick()

    async def log_out_all(self, text: str) -> None:
        """Return when every peer has answered or timed out. The timers must be running."""
        self.before_input()
        for session in self.sessions.values():
            session.log_out(text)
        while any(session.online for session in self.sessions.values()):  # noqa: ASYNC110
            await asyncio.sleep(_LOGOUT_POLL_SECONDS)

    def abandon(self) -> None:
        """Cut every connection. What has not been released is never sent."""
        for session in self.sessions.values():
            if session.connection is not None:
                session.connection.on_drop, session.connection.comp_id = None, ""
                session.connection.writer.abort()
            session.log.flush()
        for held in self._unreleased + self._held:
            held.connection.writer.abort()

    def serve(self, connection: Connection) -> None:
        """Input has arrived. It is taken at once unless the connection is already in line."""
        if connection not in self._backlog and connection not in self._waiting:
            self._take_turn(connection)

    def join_cycle(self, session: Session) -> None:
        self._in_cycle.append(session)
        self._on_work()

    def hold(self, output: Output) -> None:
        self._held.append(output)

    def seal(self, position: int) -> SealedCycle:
        """End the open cycle. If it has entries, they must be journalled at `position`."""
        entries = []
        for session in self._in_cycle:
            session.hand_over()
            if entry := session.seal():
                session.ledger.note(entry, position)
                entries.append(entry)
        cycle = SealedCycle(entries, self._held)
        self._in_cycle, self._held, self._unreleased = [], [], self._held
        for connection, count in self._taken.items():
            if count >= MAX_CYCLE_MESSAGES:
                self._get_in_line(connection)
        self._taken.clear()
        return cycle

    def release(self, cycle: SealedCycle) -> None:
        self._unreleased = []
        for session, connection, items, reports, closing in cycle.held:
            for kind, run in groupby(items, type):
                if kind is str:
                    self._write(session, connection, cast(list[str], list(run)))
                else:
                    for resend in run:
                        connection.writer.resend(cast(Resend, resend))
            session.receipts.released = reports
            if closing:
                connection.writer.close()

    def _write(self, session: Session, connection: Connection, messages: list[str]) -> None:
        connection.writer.write("".join(messages).encode("latin-1"))
        session.sent_count += len(messages)
        if not session.terms.stores_reports:
            messages = [message for message in messages if not _is_market_data(message)]
        session.log.sent(self.sending_time, messages)

    def _take_turn(self, connection: Connection) -> None:
        session = self.sessions.get(connection.comp_id)
        if session is None or session.connection is not connection:
            return
        self.before_input()
        skipped_bytes = connection.reader.skipped_bytes
        terms = session.terms
        # One snapshot can cost more than a whole turn of orders. An initiator is asked for none.
        most = TURN_MESSAGES if terms.stores_reports or terms.heartbeat_seconds else 1
        try:
            messages, wait = connection.take(most, terms.max_messages_per_second)
        except MessageTooLargeError as error:
            session.expel(str(error))
            return
        if noise_bytes := connection.reader.skipped_bytes - skipped_bytes:
            connection.charge(noise_bytes // NOISE_BYTES_A_MESSAGE)
            session.garbled("bytes that frame no message")
        if messages:
            session.receive(messages)
            taken = self._taken[connection] = self._taken.get(connection, 0) + len(messages)
            if taken >= MAX_CYCLE_MESSAGES:
                self._waiting.add(connection)
                return
        if wait is None:
            if connection.ended and session.connection is connection:
                session.disconnected("closed by the peer")
        elif wait:
            self._waiting.add(connection)
            asyncio.get_running_loop().call_later(wait, self._get_in_line, connection)
        else:
            self._get_in_line(connection)

    def _get_in_line(self, connection: Connection) -> None:
        self._waiting.discard(connection)
        self._backlog[connection] = None
        self._schedule_turn()

    def _schedule_turn(self) -> None:
        if self._backlog and not self._turn_scheduled:
            self._turn_scheduled = True
            asyncio.get_running_loop().call_soon(self._next_turn)

    def _next_turn(self) -> None:
        """One turn for each pass of the event loop, which reads sockets and runs timers between."""
        self._turn_scheduled = False
        connection = next(iter(self._backlog))
        del self._backlog[connection]
        try:
            self._take_turn(connection)
        finally:
            self._schedule_turn()


def _is_market_data(message: str) -> bool:
    return message.partition("\x0135=")[2][:2] in ("W\x01", "X\x01")
