"""Making a live journal again from the archive, as of the end of its last day."""

import shutil
from contextlib import AsyncExitStack
from pathlib import Path

from venue.journal.archive import Archive
from venue.journal.copying import check_chain, copy_records
from venue.journal.day_file import DayFile
from venue.journal.files import move_synced
from venue.journal.interface import JournalError, Progress
from venue.journal.openings import latest_opening
from venue.journal.sqlite import JOURNAL_FILE, SqliteJournal

_WORK_FOLDER = "restoring"


async def to_restore(archive: Archive, progress: Progress) -> range:
    """What a start needs: the last opening state and all after it. Those records are checked."""
    paths = archive.paths()
    if not paths:
        raise JournalError(f"{archive.folder} holds no day to restore; copy the archive there")
    last = DayFile(paths[-1][1]).day.last
    opening = await latest_opening(archive, last)
    positions = range(opening.position if opening else 1, last + 1)
    await check_chain(archive, positions, progress)
    return positions


async def restore_to_sqlite(data_dir: Path, positions: range, progress: Progress) -> None:
    """The caller holds the folder's lock. The journal appears whole or not at all."""
    if in_use := sorted(data_dir.glob("journal.*")):
        raise JournalError(
            f"{in_use[0]} belongs to a journal. Restore into a data folder with only the archive."
        )
    work = data_dir / _WORK_FOLDER
    shutil.rmtree(work, ignore_errors=True)
    work.mkdir()
    async with AsyncExitStack() as stack:
        target = SqliteJournal(work, writable=True)
        stack.push_async_callback(target.close)
        await copy_records(Archive(data_dir), target.append_many, positions, progress)
    move_synced(work / JOURNAL_FILE, data_dir / JOURNAL_FILE)
    shutil.rmtree(work)
