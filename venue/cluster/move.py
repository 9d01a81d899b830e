"""Moving a stopped venue's journal from SQLite to JetStream. It can be run again if cut short."""

from collections.abc import Callable
from contextlib import AsyncExitStack
from pathlib import Path
from typing import NamedTuple

from venue.cluster import location_note
from venue.cluster.journal import JetStreamJournal
from venue.cluster.stream import PATIENCE_SECONDS
from venue.config import JournalConfig
from venue.journal.interface import Journal, JournalError
from venue.journal.records import NO_HASH, hash_of, unpack
from venue.journal.sqlite import JOURNAL_FILE, MARK_FILE, SNAPSHOT_FILE, SqliteJournal

ARCHIVE_FOLDER = "before-move"
BATCH_RECORDS = 128
BATCH_BYTES = 1024 * 1024

Progress = Callable[[str, int], object]


class Moved(NamedTuple):
    records: int
    head: bytes
    archive: Path


async def move_journal(data_dir: Path, config: JournalConfig, progress: Progress) -> Moved:
    """The caller holds the folder's lock. No node will lead until the copy has been read back."""
    if not (data_dir / JOURNAL_FILE).is_file():
        raise JournalError(f"{data_dir} holds no journal to move")
    archive = data_dir / ARCHIVE_FOLDER
    if (archive / JOURNAL_FILE).exists():
        raise JournalError(f"{archive} holds an earlier journal; put it somewhere else first")
    async with AsyncExitStack() as stack:
        source = SqliteJournal(data_dir, writable=False)
        stack.push_async_callback(source.close)
        target = JetStreamJournal(config, PATIENCE_SECONDS)
        stack.push_async_callback(target.close)
        records, head = await _check(source, progress)
        await target.provide()
        await _transfer(source, target, records, data_dir, progress)
    archive.mkdir(exist_ok=True)
    # The database goes last. While it is there, the move counts as unfinished.
    for name in (SNAPSHOT_FILE, MARK_FILE, f"{JOURNAL_FILE}-shm", f"{JOURNAL_FILE}-wal"):
        if (data_dir / name).exists():
            (data_dir / name).replace(archive / name)
    (data_dir / JOURNAL_FILE).replace(archive / JOURNAL_FILE)
    return Moved(records, head, archive)


async def _check(source: Journal, progress: Progress) -> tuple[int, bytes]:
    """Damage is found before anything is written."""
    position, head = 0, NO_HASH
    async for position, packed in source.read(1):
        unpack(source, position, packed, head)
        head = hash_of(packed)
        progress("Checked", position)
    return position, head


async def _transfer(
    source: Journal, target: JetStreamJournal, records: int, data_dir: Path, progress: Progress
) -> None:
    tail = await target.tail()
    shared = min(tail.records, records)
    is_unfinished = tail.message is not None and tail.message.writer.moving
    is_in_use = tail.records > 0 and not is_unfinished
    # Each record's hash covers all before it, so one comparison does for them all.
    if await _record(source, shared) != await _record(target, shared) or (
        is_in_use and not 0 < records <= tail.records
    ):
        raise JournalError(
            f"{target.name} already holds another journal, of {tail.records} records. "
            "Name a new journal.stream. Nothing was moved."
        )
    if not is_in_use and not await target.claim(tail, moving=True):
        raise JournalError(f"something else is writing to {target.name}; stop it first")
    location_note.note_elsewhere(data_dir, target.name)
    if is_in_use:
        return  # An earlier run got as far as the archive.
    await _copy(source, target, tail.records + 1, progress)
    await _compare(source, target, records, progress)
    if (data_dir / SNAPSHOT_FILE).exists():
        await target.save_snapshot(data_dir / SNAPSHOT_FILE)
    await target.release()


async def _record(journal: Journal, position: int) -> list[bytes]:
    return [packed async for _, packed in journal.read(position, position)] if position else []


async def _copy(source: Journal, target: JetStreamJournal, first: int, progress: Progress) -> None:
    batch: list[bytes] = []
    size = 0
    async for position, packed in source.read(first):
        batch.append(packed)
        size += len(packed)
        if len(batch) == BATCH_RECORDS or size >= BATCH_BYTES:
            await target.append_many(first, batch)
            progress("Copied", position)
            first, batch, size = position + 1, [], 0
    await target.append_many(first, batch)


async def _compare(source: Journal, target: Journal, records: int, progress: Progress) -> None:
    originals, position = source.read(1), 0
    async for position, packed in target.read(1):
        if await anext(originals, None) != (position, packed):
            raise JournalError(f"{target.name} differs from {source.name} at record {position}")
        progress("Read back", position)
    if position != records:
        raise JournalError(f"{target.name} has {position} of the {records} records; try again")
