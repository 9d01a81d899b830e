"""Snapshots and days' opening states, each written by a forked child while trading goes on."""

import asyncio
import gc
import logging
import os
import signal
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path
from typing import Literal, NoReturn

from sessions.events import log_event
from venue.journal import openings
from venue.journal.interface import Journal, JournalError
from venue.journal.replica import Replica

OPENING_RETRY_SECONDS = 60

_PARTIAL = "snapshot-{}.partial"
_FIRST_TO_BE_KILLED = "1000"

Kind = Literal["snapshot", "opening"]
Keep = Callable[[Path, int], Awaitable[None]]


class Snapshots:
    """A failure is logged. It costs restart time, or puts off a trim of the journal."""

    def __init__(self, replica: Replica, journal: Journal, folder: Path, every: int) -> None:
        self.every = every
        self.wake: Callable[[], object] = lambda: None  # Asks for a record.
        self._replica = replica
        self._journal = journal
        self._folder = folder
        self._durable_position = replica.position
        self._committed = asyncio.Event()
        self._tasks: dict[Kind, asyncio.Task[None]] = {}
        self._opening_allowed_at = 0.0
        for leftover in folder.glob(_PARTIAL.format("*")):
            leftover.unlink(missing_ok=True)

    def begin_if_due(self) -> None:
        """Call between cycles, when the replica is exactly what its position says."""
        replica = self._replica
        if replica.engine.state.sweeping or replica.next_closes:  # A snapshot holds neither.
            return
        may_open = replica.is_opening_due and "opening" not in self._tasks
        if may_open and time.monotonic() >= self._opening_allowed_at:
            self._opening_allowed_at = time.monotonic() + OPENING_RETRY_SECONDS
            self._begin("opening", self._journal_opening)
        if replica.commands_since_snapshot >= self.every and not self._tasks:
            self._begin("snapshot", self._save_snapshot)

    def note_durable(self) -> None:
        self._durable_position = self._replica.position
        self._committed.set()
        if self._replica.opening_parts:
            self.wake()

    async def stop(self) -> None:
        if tasks := list(self._tasks.values()):
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)

    def _begin(self, kind: Kind, keep: Keep) -> None:
        self._replica.commands_since_snapshot = 0
        file = self._folder / _PARTIAL.format(f"{os.getpid()}-{kind}")
        try:
            child = os.fork()
        except OSError as error:
            log_event("snapshot_failed", logging.ERROR, error=error.strerror)
            return
        if not child:
            _write_and_exit(self._replica, kind, file)
        finishing = self._finish(child, file, self._replica.position, keep)
        task = self._tasks[kind] = asyncio.create_task(finishing)
        task.add_done_callback(lambda _: self._tasks.pop(kind))

    async def _finish(self, child: int, file: Path, position: int, keep: Keep) -> None:
        status = None
        try:
            _, status = await asyncio.to_thread(os.waitpid, child, 0)
            if code := os.waitstatus_to_exitcode(status):
                raise OSError(os.strerror(code) if code > 0 else f"stopped by signal {-code}")
            await keep(file, position)
        except (OSError, JournalError) as error:
            log_event("snapshot_failed", logging.ERROR, error=str(error))
        finally:
            if status is None:
                with suppress(ProcessLookupError):
                    os.kill(child, signal.SIGKILL)
            await asyncio.to_thread(file.unlink, missing_ok=True)  # Slow, if it is large.

    async def _save_snapshot(self, file: Path, position: int) -> None:
        await self._until(lambda: self._durable_position >= position)
        await self._journal.save_snapshot(file)
        log_event("snapshot_saved", position=position)

    async def _journal_opening(self, file: Path, position: int) -> None:
        parts = await asyncio.to_thread(lambda: openings.split(position, file.read_bytes()))
        self._replica.opening_parts += parts
        self._opening_allowed_at = 0
        self.wake()
        await self._until(lambda: not self._replica.opening_parts)
        last = self._replica.position
        await self._until(lambda: self._durable_position >= last)
        log_event("day_sealed", position=position)

    async def _until(self, condition: Callable[[], bool]) -> None:
        while not condition():
            self._committed.clear()
            await self._committed.wait()


def _write_and_exit(replica: Replica, kind: Kind, file: Path) -> NoReturn:
    code = 1
    try:
        # It must not keep the venue's sockets or its lock alive.
        signal.set_wakeup_fd(-1)
        os.closerange(0, os.sysconf("SC_OPEN_MAX"))
        gc.disable()
        os.nice(10)
        with suppress(OSError):  # If memory runs out, the kernel is to end this and not the venue.
            Path("/proc/self/oom_score_adj").write_text(_FIRST_TO_BE_KILLED)
        parts = replica.snapshot()
        with file.open("wb") as output:
            output.writelines(parts if kind == "snapshot" else [openings.compress(b"".join(parts))])
        code = 0
    except OSError as error:
        code = error.errno or 1
    finally:
        os._exit(code)
