"""Keeps the store in step with the journal, on a replica of its own."""

import asyncio
import logging
import time
from contextlib import aclosing, suppress
from pathlib import Path

import msgspec
from msgspec import Struct

from sessions.events import log_event
from venue.journal.files import move_synced
from venue.journal.history import History
from venue.journal.interface import JournalError
from venue.journal.records import hash_of
from venue.journal.replica import Replica, load_snapshot
from venue.proofs.commitment import digest
from venue.proofs.recorder import Progress, Recorder
from venue.proofs.store import Store
from venue.proofs.tlog.merkle import HASH_BYTES

SNAPSHOT_FILE = "snapshot"
# A snapshot holds up the log, so the pause before the next is this many times as long as it took.
_PAUSE_PER_SNAPSHOT_SECOND = 50
_TURN_SECONDS = 0.02


class _Snapshot(Struct):
    position: int
    head: bytes
    progress: Progress
    replica: bytes


class Follower:
    """It reads only durable records. After a JournalError, it is of no use."""

    def __init__(self, history: History, store: Store, snapshot_every: int) -> None:
        self._history = history
        self._store = store
        self._snapshot_path = store.path.with_name(SNAPSHOT_FILE)
        self._snapshot_every = snapshot_every
        self._next_snapshot_at = 0.0
        self._snapshot_day = 1
        self._recorder = Recorder(Replica(), Progress())

    @property
    def position(self) -> int:
        return self._recorder.replica.position

    async def resume(self) -> None:
        """Go on from the snapshot if it is sound and of this journal, else from the start."""
        try:
            saved = _read_snapshot(self._snapshot_path)
            with suppress(JournalError):  # If that record is gone, the next is held to its hash.
                stored = self._history.read(saved.position, saved.position)
                if [hash_of(packed) async for _, packed in stored] != [saved.head]:
                    raise ValueError("it is not of this journal")
            if saved.progress.entries > self._store.size:
                raise ValueError("the store lacks entries that came before it")
        except FileNotFoundError:
            return
        except (ValueError, msgspec.DecodeError) as error:
            log_event("log_snapshot_ignored", logging.WARNING, reason=str(error))
            self._snapshot_path.unlink()
            return
        try:
            replica = load_snapshot(saved.replica)
        except ValueError:  # Another release wrote it.
            replica = await self._history.replica_at(saved.position)
        self._recorder, self._snapshot_day = Recorder(replica, saved.progress), saved.progress.day

    async def catch_up(self) -> None:
        """Afterwards the store holds all that the journal held when this began, and no more."""
        try:
            await self._catch_up()
        except JournalError as error:
            if self.position:
                raise
            advice = f"Or copy {self._store.path.parent} from a stopped node that has the log."
            raise JournalError(f"the log is made from record 1 on, but {error} {advice}") from None

    async def _catch_up(self) -> None:
        history, recorder, store = self._history, self._recorder, self._store
        last = await history.last_position()
        if last < self.position:
            raise JournalError(f"{history.name} has lost its records after {last}")
        turn_ends_at = time.monotonic() + _TURN_SECONDS
        async with aclosing(history.read(self.position + 1, last)) as records:
            async for position, packed in records:
                for auction in recorder.follow(history, packed):
                    store.put(auction, position)
                if time.monotonic() > turn_ends_at:
                    store.note_position(position)
                    self._snapshot_if_due()
                    await asyncio.sleep(0)
                    turn_ends_at = time.monotonic() + _TURN_SECONDS
        if store.size > recorder.progress.entries:
            store.cut(recorder.progress.entries)
        store.note_position(self.position)
        self._snapshot_if_due()

    def _snapshot_if_due(self) -> None:
        replica, started = self._recorder.replica, time.monotonic()
        day = self._recorder.progress.day
        # One a day at least, so that a start needs no archived day, which may have been moved away.
        is_due = replica.commands_since_snapshot >= self._snapshot_every or day > self._snapshot_day
        if not is_due or replica.engine.state.sweeping or started < self._next_snapshot_at:
            return
        self._store.sync()
        state = b"".join(replica.snapshot())
        saved = _Snapshot(replica.position, replica.head, self._recorder.progress, state)
        body = msgspec.msgpack.encode(saved)
        partial = self._snapshot_path.with_suffix(".partial")
        with partial.open("wb") as file:
            file.writelines([digest(body), body])
        move_synced(partial, self._snapshot_path)
        replica.commands_since_snapshot, self._snapshot_day = 0, day
        self._next_snapshot_at = started + (time.monotonic() - started) * _PAUSE_PER_SNAPSHOT_SECOND


def _read_snapshot(path: Path) -> _Snapshot:
    data = memoryview(path.read_bytes())
    if digest(data[HASH_BYTES:]) != data[:HASH_BYTES]:
        raise ValueError("its contents do not match its hash")
    return msgspec.msgpack.decode(data[HASH_BYTES:], type=_Snapshot)
