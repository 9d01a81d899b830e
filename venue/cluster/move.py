"""Filling a new stream, from a stopped venue's journal or from an archive.

Each can be run again if it is cut short. No node will lead until the copy has been read back.
"""

from contextlib import AsyncExitStack
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from venue.cluster import location_note
from venue.cluster.journal import JetStreamJournal
from venue.cluster.messages import Release
from venue.cluster.stream import PATIENCE_SECONDS
from venue.config import JournalConfig
from venue.journal.archive import Archive
from venue.journal.archiving import share_needed_days
from venue.journal.copying import check_chain, copy_records, require_same
from venue.journal.day_file import DayFile
from venue.journal.history import History
from venue.journal.interface import JournalError, Progress, Records
from venue.journal.openings import latest_opening
from venue.journal.records import packed_at
from venue.journal.sqlite import JOURNAL_FILE, MARK_FILE, SNAPSHOT_FILE, SqliteJournal

SET_ASIDE_FOLDER = "before-move"


class Moved(NamedTuple):
    records: int
    head: bytes
    set_aside: Path


async def move_journal(data_dir: Path, config: JournalConfig, progress: Progress) -> Moved:
    """The caller holds the folder's lock."""
    if not (data_dir / JOURNAL_FILE).is_file():
        raise JournalError(f"{data_dir} holds no journal to move")
    aside = data_dir / SET_ASIDE_FOLDER
    if (aside / JOURNAL_FILE).exists():
        raise JournalError(f"{aside} holds an earlier journal; put it somewhere else first")
    source = SqliteJournal(data_dir, writable=False)
    try:
        positions = await source.positions()
        head = await check_chain(source, positions, progress)  # Before anything is written.
        await _fill(config, source, positions, data_dir, progress)
    finally:
        await source.close()
    aside.mkdir(exist_ok=True)
    # The database goes last. While it is there, the move counts as unfinished.
    for name in (SNAPSHOT_FILE, MARK_FILE, f"{JOURNAL_FILE}-shm", f"{JOURNAL_FILE}-wal"):
        if (data_dir / name).exists():
            (data_dir / name).replace(aside / name)
    (data_dir / JOURNAL_FILE).replace(aside / JOURNAL_FILE)
    return Moved(len(positions), head, aside)


async def move_stream(
    data_dir: Path, config: JournalConfig, former: str, progress: Progress
) -> tuple[int, bytes]:
    """From another stream on the same servers, less its archived days. Returns as `Moved` does."""
    source = JetStreamJournal(replace(config, stream=former), PATIENCE_SECONDS)
    try:
        if former == config.stream or not await source.find():
            raise JournalError(f"NATS has no {source.name} other than the config's own")
        tail = await source.tail()
        last = tail.message
        is_idle = isinstance(last, Release) or (last is not None and last.writer.moving)
        # The claim is never released, so that no node will lead on the former stream again.
        if not (is_idle and await source.claim(tail, moving=True)):
            raise JournalError(f"a node may be leading on {source.name}; stop all, standbys first")
        held = await source.positions()
        opening = await latest_opening(source, held.stop - 1)
        files = (DayFile(path) for _, path in Archive(data_dir).paths())
        first = held.start
        for file in files:
            is_sealed = opening is not None and first < file.day.last <= opening.position
            if is_sealed and file.day.first <= first + 1:
                await require_same(source, file, range(first + 1, file.day.last + 1), progress)
                first = file.day.last
        positions = range(first, held.stop)
        head = await check_chain(source, positions, progress)
        await _fill(config, source, positions, data_dir, progress)
    finally:
        await source.close()
    return len(positions), head


async def restore_to_stream(
    data_dir: Path, config: JournalConfig, positions: range, progress: Progress
) -> None:
    """The caller holds the folder's lock."""
    location_note.require_no_local_journal(data_dir)
    if not await _fill(config, Archive(data_dir), positions, data_dir, progress):
        raise JournalError(
            f"stream {config.stream} still holds those records. Nothing was changed."
        )


async def _fill(
    config: JournalConfig, source: Records, positions: range, data_dir: Path, progress: Progress
) -> bool:
    """False if the stream already had them all."""
    async with AsyncExitStack() as stack:
        target = JetStreamJournal(config, PATIENCE_SECONDS)
        stack.push_async_callback(target.close)
        await target.provide()
        tail, held = await target.tail(), await target.positions()
        is_in_use = bool(held) and tail.message is not None and not tail.message.writer.moving
        shared = range(max(held.start, positions.start), min(held.stop, positions.stop))
        # Each record's hash covers all before it, so one comparison does for them all.
        is_same = bool(shared) and (
            await packed_at(source, shared[-1]) == await packed_at(target, shared[-1])
        )
        if is_in_use:
            fits = is_same and held.stop >= positions.stop
        else:
            fits = not tail.message or (held.start == positions.start and (is_same or not held))
        if not fits:
            raise JournalError(
                f"{target.name} already holds another journal, of {tail.records} records. "
                "Name a new journal.stream. Nothing was moved."
            )
        first = held.stop if held else positions.start
        if not is_in_use and not await target.claim(tail, moving=True, first=first):
            raise JournalError(f"something else is writing to {target.name}; stop it first")
        location_note.note_elsewhere(data_dir, target.name)
        if is_in_use:
            return False
        await copy_records(source, target.append_many, range(first, positions.stop), progress)
        await require_same(source, target, positions, progress)
        await share_needed_days(History(target, data_dir), positions.start)
        if (data_dir / SNAPSHOT_FILE).exists():
            await target.save_snapshot(data_dir / SNAPSHOT_FILE)
        await target.release()
    return True
