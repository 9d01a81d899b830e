"""What the venue needs of a place to keep its records."""

from collections.abc import AsyncGenerator
from pathlib import Path
from typing import Protocol

from venue.errors import VenueError


class JournalError(VenueError):
    """The journal cannot be opened, written or believed."""


class Journal(Protocol):
    """Opaque records at positions 1, 2, 3 and so on. Every method can raise JournalError."""

    @property
    def name(self) -> str:
        """Where it is, for messages."""

    async def append(self, position: int, record: bytes) -> None:
        """Return once the record is durable. It must be the next, and one append runs at a time."""

    def read(self, first: int, last: int | None = None) -> AsyncGenerator[tuple[int, bytes], None]:
        """The durable records from `first` through `last` or the end, a bounded page at a time."""

    async def save_snapshot(self, file: Path) -> None:
        """Take this file as the one snapshot. The file may be moved or left."""

    async def load_snapshot(self) -> bytes | None: ...

    async def close(self) -> None: ...
