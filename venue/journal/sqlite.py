"""The journal on one machine: SQLite in WAL mode, synced at every commit."""

import asyncio
import os
import sqlite3
import time
from collections.abc import AsyncGenerator, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path

from venue.journal import rows
from venue.journal.archive import Archive
from venue.journal.files import move_synced
from venue.journal.interface import Day, JournalError, TrimmedError
from venue.journal.records import FORMAT_VERSION, damaged, too_new

JOURNAL_FILE = "journal.sqlite3"
SNAPSHOT_FILE = "snapshot"
# Holds the last position committed. SQLite silently drops a WAL file's damaged tail.
MARK_FILE = "journal.mark"
ELSEWHERE_FILE = "journal.elsewhere"  # Says where the journal is, once it is on JetStream.

_APPLICATION_ID = int.from_bytes(b"FBAJ")
_PAGE_BYTES = 256 * 1024
_LAST_POSSIBLE = 2**63 - 1
# A long reader, such as a backup, makes the WAL grow. It is cut back to this afterwards.
MAX_IDLE_WAL_BYTES = 8 * 1024 * 1024
# A commit waits for the checkpoint that it sets off: some 20 ms at SQLite's own 1,000 pages.
_CHECKPOINT_PAGES = 128
# A trim holds the write lock for one page of records at a time, and then lets the venue in.
_TRIM_REST_SECONDS = 0.002
_LOCK_WAIT_SECONDS = 600  # A commit that waits holds up trading; one that fails ends it.


class SqliteJournal:
    """A writer must hold the data folder's lock. Any number of readers can run beside it."""

    def __init__(self, folder: Path, *, writable: bool) -> None:
        self._path = folder / JOURNAL_FILE
        self.name = str(self._path)
        # A thread each, so that a long resend never holds up a commit.
        self._writing = ThreadPoolExecutor(1, "journal-writer")
        self._reading = ThreadPoolExecutor(1, "journal-reader")
        self._writer: sqlite3.Connection | None = None
        self._to_row = rows.Compressor().row
        self._mark = -1
        self._format_version = FORMAT_VERSION
        try:
            self._refuse_if_absent(writable=writable)
            # Checked before a writer opens it, which would discard a damaged WAL file.
            is_new = self._check(writable=writable)
            if is_new:
                Archive(folder).require_empty(self.name)
            if writable:
                self._writer = self._open_for_writing(is_new=is_new)
                self._mark = os.open(folder / MARK_FILE, os.O_WRONLY | os.O_CREAT, 0o600)
            self._reader = self._connect("ro")
        except sqlite3.OperationalError as error:
            raise JournalError(f"{self.name} cannot be opened: {error}") from None
        except sqlite3.Error as error:
            raise JournalError(f"{self.name} is damaged: {error}. Restore a backup.") from None
        except OSError as error:
            raise JournalError(f"{error.filename} cannot be opened: {error.strerror}") from None

    async def positions(self) -> range:
        return await asyncio.get_running_loop().run_in_executor(self._reading, self._positions)

    async def append(self, position: int, record: bytes) -> None:
        loop = asyncio.get_running_loop()
        await loop.run_in_executor(self._writing, self._insert, position, record)

    async def append_many(self, first: int, records: Sequence[bytes]) -> None:
        """In one commit, for a journal that is being restored."""
        assert self._writer is not None
        try:
            self._writer.execute("BEGIN")
            numbered = enumerate(map(self._to_row, records), first)
            self._writer.executemany("INSERT INTO records VALUES (?, ?)", numbered)
            self._writer.execute("COMMIT")
        except sqlite3.Error as error:
            raise JournalError(f"{self.name} cannot be written: {error}") from None

    async def read(
        self, first: int, last: int | None = None
    ) -> AsyncGenerator[tuple[int, bytes], None]:
        loop = asyncio.get_running_loop()
        last = _LAST_POSSIBLE if last is None else last
        while page := await loop.run_in_executor(self._reading, self._page, first, last):
            for position, record in page:
                if position != first or not isinstance(record, bytes):
                    raise damaged(self, first, "it is missing")
                yield position, record
                first += 1

    async def trim(self, first: int) -> None:
        loop = asyncio.get_running_loop()
        try:
            with closing(self._connect("rw")) as database:
                # Losing a deletion to a power cut is harmless, and the records are no secret here.
                database.executescript("PRAGMA synchronous = NORMAL; PRAGMA secure_delete = OFF")
                while await loop.run_in_executor(self._reading, self._trim_page, database, first):
                    pass
        except sqlite3.Error as error:
            raise JournalError(f"{self.name} cannot be trimmed: {error}") from None

    async def share_days(self, folder: Path, days: Collection[Day], first_needed: int) -> None:
        """The only node has the folder."""

    async def fetch_day(self, position: int, folder: Path) -> None:
        """Nothing is shared."""

    async def save_snapshot(self, file: Path) -> None:
        try:
            await asyncio.to_thread(move_synced, file, self._path.with_name(SNAPSHOT_FILE))
        except OSError as error:
            raise JournalError(f"{file} cannot be kept: {error.strerror}") from None

    async def load_snapshot(self) -> bytes | None:
        file = self._path.with_name(SNAPSHOT_FILE)
        try:
            return await asyncio.to_thread(file.read_bytes)
        except FileNotFoundError:
            return None
        except OSError as error:
            raise JournalError(f"{file} cannot be read: {error.strerror}. Delete it.") from None

    async def close(self) -> None:
        self._reading.shutdown()
        self._writing.shutdown()
        self._reader.close()
        if self._writer is not None:
            self._writer.close()
            os.close(self._mark)
            self._writer = None

    def _connect(self, mode: str) -> sqlite3.Connection:
        uri = f"{self._path.absolute().as_uri()}?mode={mode}"
        # A reader must make the WAL's index. Where it cannot and there is no WAL, nobody writes.
        has_wal = Path(f"{self._path}-wal").exists()
        if mode == "ro" and not (has_wal or os.access(self._path.parent, os.W_OK)):
            uri += "&immutable=1"
        return sqlite3.connect(
            uri, _LOCK_WAIT_SECONDS, uri=True, isolation_level=None, check_same_thread=False
        )

    def _refuse_if_absent(self, *, writable: bool) -> None:
        note, present = self._path.with_name(ELSEWHERE_FILE), self._path.is_file()
        if note.exists() and (writable or not present):
            raise JournalError(note.read_text().strip())
        if not (present or writable):
            raise JournalError(f"{note.parent} holds no journal; give the venue's data folder")

    def _check(self, *, writable: bool) -> bool:
        """Returns whether the journal has yet to be made."""
        committed, last = self._read_mark(), None
        if self._path.is_file() and self._path.stat().st_size:
            # Only a crash while it was being made leaves a rollback file, which needs a writer.
            half_made = writable and Path(f"{self._path}-journal").exists()
            with closing(self._connect("rw" if half_made else "ro")) as database:
                last = self._last_position(database)
        if (last or 0) < committed:
            raise JournalError(
                f"{self.name} is damaged: it ends at record {last or 0}, but {committed} were "
                f"committed. Restore it, or delete {MARK_FILE} to go on without the rest."
            )
        if last is None and not writable:
            raise JournalError(f"{self.name} is not a venue's journal")
        return last is None

    def _last_position(self, database: sqlite3.Connection) -> int | None:
        def one(query: str) -> int:
            return int(database.execute(query).fetchone()[0] or 0)

        if not one("SELECT count(*) FROM sqlite_master"):
            return None
        if one("PRAGMA application_id") != _APPLICATION_ID:
            raise JournalError(f"{self.name} is not a venue's journal")
        if (version := one("PRAGMA user_version")) > FORMAT_VERSION:
            raise too_new(self.name, version)
        self._format_version = version
        return one("SELECT max(position) FROM records")

    def _read_mark(self) -> int:
        with suppress(FileNotFoundError, ValueError):
            return int(self._path.with_name(MARK_FILE).read_bytes())
        return 0

    def _open_for_writing(self, *, is_new: bool) -> sqlite3.Connection:
        writer = self._connect("rwc")
        writer.execute("PRAGMA synchronous = FULL")
        writer.execute("PRAGMA fullfsync = ON")
        writer.execute(f"PRAGMA wal_autocheckpoint = {_CHECKPOINT_PAGES}")
        writer.execute(f"PRAGMA journal_size_limit = {MAX_IDLE_WAL_BYTES}")
        if is_new:
            writer.execute("PRAGMA auto_vacuum = INCREMENTAL")  # So that a trim shrinks the file.
        writer.execute("PRAGMA journal_mode = WAL")  # A restored backup may not be in it.
        if is_new:
            writer.executescript(f"""
                BEGIN;
                PRAGMA application_id = {_APPLICATION_ID};
                PRAGMA user_version = {FORMAT_VERSION};
                CREATE TABLE records (position INTEGER PRIMARY KEY, record BLOB NOT NULL);
                COMMIT;
            """)
        return writer

    def _insert(self, position: int, record: bytes) -> None:
        if self._writer is None:
            raise JournalError(f"{self.name} is not open for writing")
        row = self._to_row(record)
        try:
            # Not at opening, so that a start that is refused leaves the old release its journal.
            if self._format_version < FORMAT_VERSION:
                self._writer.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
                self._format_version = FORMAT_VERSION
            self._writer.execute("INSERT INTO records VALUES (?, ?)", (position, row))
            os.pwrite(self._mark, b"%020d\n" % position, 0)
        except (sqlite3.Error, OSError) as error:
            raise JournalError(
                f"{self.name} cannot be written: {error}. Trading has stopped, and nothing "
                "unwritten was acknowledged. Free space or repair the disk, then start again."
            ) from None

    def _positions(self) -> range:
        query = "SELECT (SELECT min(position) FROM records), (SELECT max(position) FROM records)"
        try:
            first, last = self._reader.execute(query).fetchone()
        except sqlite3.Error as error:
            raise JournalError(f"{self.name} is damaged: {error}. Restore a backup.") from None
        return range(first or 1, (last or 0) + 1)

    def _trim_page(self, database: sqlite3.Connection, first: int) -> bool:
        page = self._page(self._positions().start, first - 1)
        if page:
            database.executescript(f"""
                BEGIN IMMEDIATE;
                DELETE FROM records WHERE position <= {page[-1][0]};
                PRAGMA incremental_vacuum({_PAGE_BYTES // 1024});
                COMMIT;
            """)
            database.execute("PRAGMA wal_checkpoint(PASSIVE)")  # Or a commit would have to.
            time.sleep(_TRIM_REST_SECONDS)
        return bool(page)

    def _page(self, first: int, last: int) -> list[tuple[int, bytes]]:
        query = "SELECT position, record FROM records WHERE position BETWEEN ? AND ? ORDER BY 1"
        page: list[tuple[int, bytes]] = []
        size = 0
        try:
            with closing(self._reader.execute(query, (first, last))) as found:
                for position, row in found:
                    record = rows.record_in(row) if isinstance(row, bytes) else row
                    page.append((position, record))
                    size += len(record) if isinstance(record, bytes) else _PAGE_BYTES
                    if size >= _PAGE_BYTES:
                        break
        except sqlite3.Error as error:
            raise damaged(self, first + len(page), str(error)) from None
        is_absent = first <= last and (not page or page[0][0] != first)
        if is_absent and first < self._positions().start:
            raise TrimmedError(self.name, first)
        return page
