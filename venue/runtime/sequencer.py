"""The commit point. Commands apply at once; what they cause leaves only when they are durable."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any, TypeVar

from sessions.scheduler import SessionScheduler
from sessions.state.ledger import Entry
from venue.core.commands import Command
from venue.core.events import AuctionHeld, Event
from venue.journal.interface import Journal
from venue.journal.records import FORMAT_VERSION, Record, hash_of, pack
from venue.journal.replica import Replica
from venue.runtime.snapshots import Snapshots
from venue.runtime.timings import Timings

# No auction is held while one commit has been waiting this long.
STALL_SECONDS = 1
# A venue that is stopping waits this long for its last commit.
STOP_TIMEOUT_SECONDS = 10
# In a flood a cycle stays open this long, since a commit costs as much as many orders.
GATHER_SECONDS = 0.005

AnEvent = TypeVar("AnEvent", bound=Event)


class Sequencer:
    """The next cycle fills while the last is being written, so a busy venue commits in groups."""

    def __init__(self, replica: Replica, journal: Journal, timings: Timings) -> None:
        self.state = replica.engine.state
        self.time_ms = self.state.time_ms  # What a command made now must carry.
        self.in_doubt: Callable[[], bool] = lambda: False  # Whether another may lead by now.
        self.durable = replica.position, replica.head
        self._replica = replica
        self._journal = journal
        self._timings = timings
        self._apply = replica.engine.apply
        self._commands: list[Command] = []
        self._auctions: list[AuctionHeld] = []
        self._after_commit: list[Callable[[], object]] = []
        self._handlers: defaultdict[type, list[Callable[[Any], object]]] = defaultdict(list)
        self._work = asyncio.Event()
        self._writing_since: float | None = None
        self._fault: Exception | None = None
        self.on(AuctionHeld, self._auctions.append)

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
        sealed_at = 0.0
        while True:
            await self._work.wait()
            while scheduler.is_flooded and self._may_gather(sealed_at):  # noqa: ASYNC110
                await asyncio.sleep(0)
            sealed_at = time.perf_counter()
            self._work.clear()
            if self._fault is not None:
                raise self._fault
            callbacks, self._after_commit = self._after_commit, []
            cycle = scheduler.seal(self._replica.position + 1)
            if self._commands or cycle.entries:
                packed = self._seal(cycle.entries)
                snapshots.begin_if_due()
                await self._write(packed)
                snapshots.note_durable()
            scheduler.release(cycle)
            for callback in callbacks:
                callback()

    def _may_gather(self, since: float) -> bool:
        """An auction's reports, or an operator, are never kept waiting."""
        return not self._after_commit and time.perf_counter() - since < GATHER_SECONDS

    def _seal(self, entries: list[Entry]) -> bytes:
        replica = self._replica
        replica.position += 1
        replica.commands_since_snapshot += len(self._commands)
        place = FORMAT_VERSION, replica.position, replica.head
        packed = pack(Record(*place, self._commands, self._auctions, entries))
        replica.head = hash_of(packed)
        self._commands.clear()
        self._auctions.clear()
        return packed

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
