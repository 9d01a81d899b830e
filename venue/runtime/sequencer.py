"""The commit point. Commands apply at once; what they cause leaves only when they are durable."""

import asyncio
import time
from collections.abc import Callable

from sessions.scheduler import SessionScheduler
from sessions.turns import Turns
from venue.core.commands import CloseAuction, Command, ReportEndings
from venue.core.events import Event
from venue.journal.interface import Journal
from venue.journal.replica import Replica
from venue.runtime.handlers import Handlers
from venue.runtime.snapshots import Snapshots
from venue.runtime.timings import Timings

# No auction is held while one commit has been waiting this long.
STALL_SECONDS = 1
# A venue that is stopping waits this long for its last commit.
STOP_TIMEOUT_SECONDS = 10
# In a flood a cycle stays open this long, since a commit costs as much as many orders.
GATHER_SECONDS = 0.005
LONG_GATHER_SECONDS = 0.02  # If only the sessions that flood are waiting for it.
# Reports of a mass cancel or the like. Another session's request may wait for two such cycles.
ENDINGS_A_CYCLE = 50


class Sequencer:
    """The next cycle fills while the last is being written, so a busy venue commits in groups."""

    def __init__(self, replica: Replica, journal: Journal, timings: Timings) -> None:
        self.state = replica.engine.state
        self.time_ms = self.state.time_ms  # What a command made now must carry.
        self.in_doubt: Callable[[], bool] = lambda: False  # Whether another may lead by now.
        self.durable = replica.position, replica.head
        self.release_seed = b""  # Draws the order in which the open cycle's output leaves.
        self.next_closes: list[CloseAuction] = []  # To be written ahead, in the next record.
        self.release_market_data: Callable[[bytes], None] = lambda _: None
        self.handlers = Handlers()
        self.on = self.handlers.on
        self._replica = replica
        self._journal = journal
        self._timings = timings
        self._apply = replica.apply
        self._commands: list[Command] = []
        self._after_commit: list[Callable[[], object]] = []
        self._work = asyncio.Event()
        self._writing_since: float | None = None
        self._fault: Exception | None = None

    @property
    def is_stalled(self) -> bool:
        since = self._writing_since
        return (since is not None and time.monotonic() - since > STALL_SECONDS) or self.in_doubt()

    @property
    def durable_closes(self) -> list[CloseAuction]:
        """Those written ahead, if a start after a crash would now run them."""
        is_last = not self._commands and self._writing_since is None
        return self._replica.next_closes if is_last else []

    def submit(self, command: Command) -> list[Event]:
        return self.dispatch(self.apply(command))

    def apply(self, command: Command) -> list[Event]:
        """The first half of `submit`, for a caller that times the engine alone."""
        if not self._commands:
            self._work.set()
        self._commands.append(command)
        try:
            return self._apply(command)
        except Exception as error:
            self._fail(error)
            raise

    def dispatch(self, events: list[Event]) -> list[Event]:
        try:
            self.handlers.tell(events)
        except Exception as error:
            self._fail(error)
            raise
        return events

    def wake(self) -> None:
        self._work.set()

    def after_commit(self, callback: Callable[[], object]) -> None:
        """Call back once all that has happened so far is durable and released."""
        self._after_commit.append(callback)
        self._work.set()

    async def committed(self) -> None:
        done = asyncio.Event()
        self.after_commit(done.set)
        await done.wait()

    async def run(self, scheduler: SessionScheduler, snapshots: Snapshots) -> None:
        """Commit until canceled. If it raises, nothing more is ever released."""
        sealed_at, snapshots.wake = 0.0, self.wake
        self.release_market_data = scheduler.release_market_data
        while True:
            await self._work.wait()
            while self._may_gather(scheduler.turns, sealed_at):  # noqa: ASYNC110
                await asyncio.sleep(0)
            sealed_at = time.perf_counter()
            if self.state.endings and self._fault is None:
                # One slice a cycle, so that others' requests are taken and answered in between.
                scheduler.before_input()
                self.submit(ReportEndings(self.time_ms, ENDINGS_A_CYCLE))
            self._work.clear()
            if self._fault is not None:
                raise self._fault
            callbacks, self._after_commit = self._after_commit, []
            cycle = scheduler.seal(self._replica.position + 1, self.release_seed)
            self.release_seed = b""
            closes = [one for one in self.next_closes if one.time_ms > self.time_ms]
            if self._commands or cycle.entries or closes or self._replica.opening_parts:
                packed = self._replica.seal(self._commands, cycle.entries, closes)
                self._commands, self.next_closes = [], []
                snapshots.begin_if_due()
                await self._write(packed)
                snapshots.note_durable()
            scheduler.release(cycle)
            for callback in callbacks:
                callback()
            if self.state.endings:
                self._work.set()

    def _may_gather(self, turns: Turns, since: float) -> bool:
        """An auction's results, or an operator, are never kept waiting."""
        if self._after_commit or self.release_seed or not turns.is_flooded:
            return False
        is_long = turns.has_taken_only_floods and not self.state.endings
        return time.perf_counter() - since < (LONG_GATHER_SECONDS if is_long else GATHER_SECONDS)

    async def _write(self, packed: bytes) -> None:
        started = self._writing_since = time.monotonic()
        await self._journal.append(self._replica.position, packed)
        self._writing_since = None
        self.durable = self._replica.position, self._replica.head
        self._timings.observe("journal_commit", time.monotonic() - started)

    def _fail(self, error: Exception) -> None:
        """A command is half applied or half reported, so the open cycle must never commit."""
        self._fault = self._fault or error
        self._work.set()
