"""Snapshots, written by a forked child from its copy of memory while trading goes on."""

import asyncio
import gc
import logging
import os
import signal
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from sessions.events import log_event
from venue.journal.interface import Journal, JournalError
from venue.journal.replica import Replica

_PARTIAL = "snapshot-{}.partial"


class Snapshots:
    """A failure is logged and costs only restart time."""

    def __init__(self, replica: Replica, journal: Journal, folder: Path, every: int) -> None:
        self.every = every
        self._replica = replica
        self._journal = journal
        self._folder = folder
        self._durable = asyncio.Event()
        self._task: asyncio.Task[None] | None = None
        for leftover in folder.glob(_PARTIAL.format("*")):
            leftover.unlink(missing_ok=True)

    def begin_if_due(self) -> None:
        """Call between cycles, when the replica is exactly what its position says."""
        replica = self._replica
        if replica.commands_since_snapshot < self.every or self._task is not None:
            return
        if replica.engine.state.sweeping:
            return
        replica.commands_since_snapshot = 0
        self._durable.clear()
        file = self._folder / _PARTIAL.format(os.getpid())
        try:
            child = os.fork()
        except OSError as error:
            log_event("snapshot_failed", logging.ERROR, error=error.strerror)
            return
        if not child:
            _write_and_exit(replica, file)
        self._task = asyncio.create_task(self._finish(child, file, replica.position))

    def note_durable(self) -> None:
        self._durable.set()

    async def stop(self) -> None:
        if self._task is not None:
            self._task.cancel()
            await asyncio.wait([self._task])

    async def _finish(self, child: int, file: Path, position: int) -> None:
        status = None
        try:
            _, status = await asyncio.to_thread(os.waitpid, child, 0)
            if code := os.waitstatus_to_exitcode(status):
                raise OSError(os.strerror(code) if code > 0 else f"stopped by signal {-code}")
            await self._durable.wait()
            await self._journal.save_snapshot(file)
            log_event("snapshot_saved", position=position)
        except (OSError, JournalError) as error:
            log_event("snapshot_failed", logging.ERROR, error=str(error))
        finally:
            if status is None:
                with suppress(ProcessLookupError):
                    os.kill(child, signal.SIGKILL)
            file.unlink(missing_ok=True)
            self._task = None


def _write_and_exit(replica: Replica, file: Path) -> NoReturn:
    code = 1
    try:
        # It must not keep the venue's sockets or its lock alive.
        signal.set_wakeup_fd(-1)
        os.closerange(0, os.sysconf("SC_OPEN_MAX"))
        gc.disable()
        os.nice(10)
        with file.open("wb") as output:
            output.writelines(replica.snapshot())
        code = 0
    except OSError as error:
        code = error.errno or 1
    finally:
        os._exit(code)
