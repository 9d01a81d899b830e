"""Finding a journal to read, from what a user typed."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from venue.config import load_config
from venue.journal.interface import Journal, JournalError
from venue.journal.sqlite import JOURNAL_FILE, SqliteJournal


@asynccontextmanager
async def reading(path: Path, partition: str | None = None) -> AsyncIterator[Journal]:
    """The journal in a data folder, or the one that a config names. The venue may be running."""
    journal = await _open(path, partition)
    try:
        yield journal
    finally:
        await journal.close()


async def _open(path: Path, partition: str | None) -> Journal:
    if not path.exists():
        raise JournalError(f"{path} does not exist; give the venue's data folder or its config")
    if path.is_dir() or path.name == JOURNAL_FILE:
        if partition is not None:
            raise JournalError("--partition needs the venue's config, not a data folder")
        return SqliteJournal(path if path.is_dir() else path.parent, writable=False)
    config = load_config(path, partition)
    if config.journal is None:
        return SqliteJournal(config.data_dir, writable=False)

    from venue.cluster import open_for_reading  # It needs the optional NATS client.

    return await open_for_reading(config)
