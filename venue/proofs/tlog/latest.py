"""The latest checkpoint of each log, kept through any crash."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from venue.errors import VenueError
from venue.proofs.tlog.checkpoints import Checkpoint
from venue.proofs.tlog.notes import Note


class StorageError(VenueError):
    """A database cannot be read or written."""


@contextmanager
def storing(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        raise StorageError(f"{path} cannot be used: {error}") from None


class LatestCheckpoints:
    """A witness keeps those that it cosigned here, and a venue those that it signed."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with storing(path):
            self._database = sqlite3.connect(path, isolation_level=None)
            self._database.executescript("""
                PRAGMA journal_mode = WAL;
                PRAGMA synchronous = FULL;
                PRAGMA fullfsync = ON;
                CREATE TABLE IF NOT EXISTS latest (origin TEXT PRIMARY KEY, note TEXT NOT NULL);
            """)

    def get(self, origin: str) -> Note | None:
        with storing(self._path):
            query = "SELECT note FROM latest WHERE origin = ?"
            row = self._database.execute(query, (origin,)).fetchone()
        return Note.parse(row[0]) if row else None

    def put(self, note: Note) -> None:
        with storing(self._path):
            row = Checkpoint.of(note).origin, str(note)
            self._database.execute("REPLACE INTO latest VALUES (?, ?)", row)

    @contextmanager
    def atomically(self) -> Iterator[None]:
        """Shuts out every other process. What was put is on the disk when it ends."""
        with storing(self._path), self._database:
            self._database.execute("BEGIN IMMEDIATE")
            yield

    def close(self) -> None:
        self._database.close()
