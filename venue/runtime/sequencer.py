"""The commit point. Commands apply at once; what they cause leaves only when they are durable."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any, TypeVar

from sessions.scheduler import SessionScheduler
from venue.core.commands import Command, ReportEndings
from venue.core.events import Event
from venue.journal.interface import Journal
from venue.journal.replica import Replica
from venue.runtime.snapshots import Snapshots
from venue.runtime.timings import Timings

# No auction is held while one commit has been waiting this long.
STALL_SECONDS = 1
# A venue that is stopping waits this long for its last commit.
STOP_TIMEOUT_SECONDS = 10
# In a flood a cycle stays open this long, since a commit costs as much as many orders.
GATHER_SECONDS = 0.005
# Reports of a mass cancel or the like. Another session's request may wait for two such cycles.
ENDINGS_A_CYCLE = 50

AnEvent = TypeVar("AnEvent", bound=Event)


class Sequencer:
    """The next cycle fills while the last is being written, so a busy venue commits in groups."""

    def __init__(self, replica: Replica, journal: Journal, timings: Timings) -> None:
        self.state = replica.engine.state
        self.time_ms = self.state.time_ms  # What a command made now must carry.
        self.in_doubt: Callable[[], bool] = lambda: False  # Whether another may lead by now.
        self.durable = replica.position, replica.head
        self.release_seed = b""  # Draws the order in which the open cycle's output leaves.
        self._replica = replica
        self._journal = journal
        self._timings = timings
        self._apply = replica.apply
        self._commands: list[Command] = []
        self._after_commit: list[Callable[[], object]] = []
        self._handlers: defaultdict[type, list[Callable[[Any], object]]] = defaultdict(list)
        self._work = asyncio.Event()
        self._writing_since: float | None = None
        self._fault: Exception | None = None

    @property
    def is_stalled(self) -> bool:
        since = self._writing_since
        return (since is not None and time.monotonic() - since > STALL_SECONDS) or self.in_doubt()

    def on(self, kind: type[AnEvent], handler: Callable[[AnEvent], object]) -> None:
        """A handler sees an event before it is durable. It must not submit a command."""
        self._handlers[kind].append(handler)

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
        handlers = self._handlers
        try:
            for event in events:
                for handler in handlers[type(event)]:
                    handler(event)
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
        while True:
            await self._work.wait()
            while scheduler.turns.is_flooded and self._may_gather(sealed_at):  # noqa: ASYNC110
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
            if self._commands or cycle.entries or self._replica.opening_parts:
                packed = self._replica.seal(self._commands, cycle.entries)
                self._commands = []
                snapshots.begin_if_due()
                await self._write(packed)
                snapshots.note_durable()
            scheduler.release(cycle)
            for callback in callbacks:
                callback()
            if self.state.endings:
                self._work.set()

    def _may_gather(self, since: float) -> bool:
        """An auction's reports, or an operator, are never kept waiting."""
        return not self._after_commit and time.perf_counter() - since < GATHER_SECONDS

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
