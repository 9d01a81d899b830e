"""What the venue needs of a place to keep its records."""

from collections.abc import AsyncGenerator, Callable, Collection
from pathlib import Path
from typing import NamedTuple, Protocol

from venue.errors import VenueError

Progress = Callable[[str, int], object]  # What has been done, and to which record.


class JournalError(VenueError):
    """The journal cannot be opened, written or believed."""


class TrimmedError(JournalError):
    """The record lies before the live journal's first, so only the archive can have it."""

    def __init__(self, name: str, position: int) -> None:
        super().__init__(
            f"{name} is damaged at record {position}: it is missing. Restore a backup."
        )


class Day(NamedTuple):
    date: str
    first: int
    last: int
    finished: bool = True

    @property
    def positions(self) -> range:
        return range(self.first, self.last + 1)

    @property
    def file_name(self) -> str:
        return file_name(self.date, self.first)


def file_name(date: str, first: int) -> str:
    return f"{date}.{first:012}.day"


class Records(Protocol):
    """Opaque records at positions 1, 2, 3 and so on. Every method can raise JournalError."""

    @property
    def name(self) -> str:
        """Where it is, for messages."""

    def read(self, first: int, last: int | None = None) -> AsyncGenerator[tuple[int, bytes], None]:
        """The durable records from `first` through `last` or the end, a bounded page at a time."""


class Journal(Records, Protocol):
    """The live journal, which holds the records that have not been trimmed."""

    async def positions(self) -> range:
        """Those that it holds now."""

    async def append(self, position: int, record: bytes) -> None:
        """Return once the record is durable. It must be the next, and one append runs at a time."""

    async def trim(self, first: int) -> None:
        """Drop the records before this one. Another process may be appending."""

    async def share_days(self, folder: Path, days: Collection[Day], first_needed: int) -> None:
        """Let every node have the files of days that reach `first_needed`, and of none before."""

    async def fetch_day(self, position: int, folder: Path) -> None:
        """Bring the shared file that holds this record into the folder, if there is one."""

    async def save_snapshot(self, file: Path) -> None:
        """Take this file as the one snapshot. The file may be moved or left."""

    async def load_snapshot(self) -> bytes | None: ...

    async def close(self) -> None: ...
