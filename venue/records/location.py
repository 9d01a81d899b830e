"""Finding a journal to read, from what a user typed."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from venue.config import load_config
from venue.journal.history import History
from venue.journal.interface import JournalError
from venue.journal.sqlite import JOURNAL_FILE, SqliteJournal
from venue.node import reading as configured


@asynccontextmanager
async def reading(path: Path, partition: str | None = None) -> AsyncIterator[History]:
    """The journal in a data folder, or the one that a config names. The venue may be running."""
    if not path.exists():
        raise JournalError(f"{path} does not exist; give the venue's data folder or its config")
    if not path.is_dir() and path.name != JOURNAL_FILE:
        async with configured.reading(load_config(path, partition)) as history:
            yield history
        return
    if partition is not None:
        raise JournalError("--partition needs the venue's config, not a data folder")
    data_dir = path if path.is_dir() else path.parent
    live = SqliteJournal(data_dir, writable=False)
    try:
        yield History(live, data_dir)
    finally:
        await live.close()
