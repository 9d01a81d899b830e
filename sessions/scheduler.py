"""All the sessions together: their clock, and when their output may leave."""

import asyncio
import time
from collections.abc import Callable
from hashlib import blake2b
from pathlib import Path
from typing import NamedTuple

from fix.timestamps import format_timestamp
from sessions.message_log import MessageLog
from sessions.sender import Output, Sender
from sessions.session import Session, SessionTerms
from sessions.state.ledger import Archive, Counters, Entry, Ledger
from sessions.transport.connection import Connection
from sessions.turns import MAX_CYCLE_MESSAGES, TURN_MESSAGES, Turns  # noqa: F401
from sessions.validator import Validator

TICK_SECONDS = 0.2

_LOGOUT_POLL_SECONDS = 0.01


class SealedCycle(NamedTuple):
    entries: list[Entry]
    held: list[Output]
    released: asyncio.Event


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
        self.turns = Turns(self.sessions, before_input)
        self.validator = Validator()
        self.archive = archive
        self.before_input = before_input
        self.now_ms = 0
        self.sending_time = ""
        self._ledgers = ledgers
        self._log_folder = log_folder
        self._on_work = on_work
        self._in_cycle: list[Sender] = []
        self._held: list[Output] = []
        self._unreleased: list[Output] = []
        self._released = asyncio.Event()
        self.read_clock()

    def add(self, terms: SessionTerms, kind: type[Session] = Session) -> Session:
        """The caller sets its `application`. Peer ids are unique across the scheduler."""
        ledger = self._ledgers.setdefault(terms.peer_id, Ledger(Counters()))
        log = MessageLog(self._log_folder / f"{terms.peer_id}.fix.log")
        session = self.sessions[terms.peer_id] = kind(self, terms, ledger, log)
        return session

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
                session.connection.on_drop = None
                session.connection.writer.abort()
            session.log.flush()
        for held in self._unreleased + self._held:
            held.connection.writer.abort()
        self.turns.receiver.close()
        self.validator.stop()

    def serve(self, connection: Connection) -> None:
        self.turns.serve(connection)

    def join_cycle(self, sender: Sender) -> None:
        self._in_cycle.append(sender)
        self._on_work()

    def hold(self, output: Output) -> None:
        self._held.append(output)

    def seal(self, position: int, seed: bytes = b"") -> SealedCycle:
        """End the open cycle. If it has entries, they must be journalled at `position`.

        With an auction's seed, market data will leave first, and all in an order drawn from it.
        """
        entries = []
        for sender in self._in_cycle:
            if entry := sender.seal():
                sender.ledger.note(entry, position)
                entries.append(entry)
        if seed:
            self._held.sort(key=lambda output: _rank(output.sender.terms, seed))
        cycle = SealedCycle(entries, self._held, self._released)
        self._released = asyncio.Event()
        self._in_cycle, self._held, self._unreleased = [], [], self._held
        self.turns.note_sealed()
        return cycle

    def release_market_data(self, seed: bytes) -> None:
        """Ahead of the open cycle, when all that has caused it is durable already."""
        for sender in sorted(self._in_cycle, key=lambda one: _rank(one.terms, seed)):
            sender.release_market_data()

    async def released(self) -> None:
        """Return when the open cycle has been."""
        self._on_work()
        await self._released.wait()

    def release(self, cycle: SealedCycle) -> None:
        self._unreleased = []
        for output in cycle.held:
            output.sender.release(output)
        for output in cycle.held:
            output.sender.log.flush_if_full()
        cycle.released.set()


def _rank(terms: SessionTerms, seed: bytes) -> tuple[bool, bytes]:
    return terms.stores_reports, blake2b(seed + terms.peer_id.encode()).digest()
