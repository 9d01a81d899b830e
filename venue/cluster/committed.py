"""What this node has seen committed, so that it refuses a stream that has since lost it."""

import asyncio
import logging
import os
import time
from contextlib import suppress
from pathlib import Path

from sessions.events import log_event
from venue.cluster.journal import JetStreamJournal
from venue.journal.history import History
from venue.journal.interface import JournalError
from venue.journal.records import NO_HASH, hash_of, packed_at

COMMITTED_FILE = "journal.committed"

_LOOK_AGAIN_SECONDS = 0.5


class Committed:
    """The newest record's position and hash. That hash vouches for all before it."""

    def __init__(self, data_dir: Path) -> None:
        self.position, self._head = 0, NO_HASH
        self._path = data_dir / COMMITTED_FILE
        self._file = os.open(self._path, os.O_RDWR | os.O_CREAT, 0o600)
        if words := os.read(self._file, 256).split():
            try:
                self.position, self._head = int(words[0]), bytes.fromhex(words[1].decode())
            except (ValueError, IndexError):
                self.close()
                raise JournalError(f"{self._path} is damaged. Delete it to go on.") from None

    def note(self, position: int, head: bytes) -> None:
        if position > self.position:
            self.position, self._head = position, head
            os.pwrite(self._file, f"{position:020} {head.hex()}\n".encode(), 0)

    async def require_in(self, journal: JetStreamJournal) -> None:
        """Raises JournalError if the stream lacks that record."""
        deadline = time.monotonic() + journal.stale_seconds
        while (held := await journal.positions()).stop <= self.position:
            if time.monotonic() >= deadline:
                raise self._lost(journal, f"it now ends at record {held.stop - 1}")
            await journal.link.close()  # This server may be cut off from the others.
            await asyncio.sleep(_LOOK_AGAIN_SECONDS)
        if self.position and await self._hash_in(journal, held) not in (self._head, None):
            raise self._lost(journal, "another record stands in its place")

    def close(self) -> None:
        os.close(self._file)

    async def _hash_in(self, journal: JetStreamJournal, held: range) -> bytes | None:
        if self.position in held:
            return hash_of(await packed_at(journal, self.position))
        with suppress(JournalError):
            return hash_of(await packed_at(History(journal, self._path.parent), self.position))
        # The node was away while that day was archived, and the file is elsewhere.
        log_event("committed_record_archived", logging.WARNING, position=self.position)
        return None

    def _lost(self, journal: JetStreamJournal, how: str) -> JournalError:
        log_event("journal_lost_records", logging.CRITICAL, position=self.position)
        return JournalError(
            f"{journal.name} has lost records: this node saw record {self.position} committed, and "
            f"{how}. Was an older copy of NATS's store put back? Put back the newest. To give up "
            f"those records, follow the manual's steps for a restore and delete {self._path}."
        )
