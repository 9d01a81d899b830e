"""The folder of finished days."""

import asyncio
import os
from collections.abc import AsyncGenerator
from contextlib import aclosing
from pathlib import Path

from venue.journal.day_file import DayFile, first_position
from venue.journal.interface import JournalError

ARCHIVE_FOLDER = "archive"


class Archive:
    """Any of its files may have been taken away for keeping."""

    def __init__(self, data_dir: Path) -> None:
        self.folder = data_dir / ARCHIVE_FOLDER
        self.name = str(self.folder)
        self._file: DayFile | None = None  # The one last used.

    def paths(self) -> list[tuple[int, Path]]:
        """Its files with their first positions, oldest first."""
        return [(first, self.folder / name) for first, name in self._names()]

    def require_empty(self, journal_name: str) -> None:
        """Call before starting a journal from nothing, which would give out every id again."""
        if self.paths():
            raise JournalError(
                f"{self.folder} holds finished days, but {journal_name} is empty or missing. Run "
                "`venue archive --restore` on the config, or move that folder away to start afresh."
            )

    async def file_with(self, position: int) -> DayFile | None:
        file = self._file
        if file is None or not file.day.first <= position <= file.day.last:
            file = self._file = await asyncio.to_thread(self._find, position)
        return file

    def name_missing(self, position: int) -> str:
        """The last of the missing files from that record on, which the next file names."""
        later = [path for first, path in self.paths() if first > position]
        return DayFile(later[0]).previous_file if later else ""

    def missing(self, position: int, name: str) -> JournalError:
        first = first_position(name)
        if first is None:
            name = "the file of its day"
        elif first > position:
            name += ", or the day before it"
        return JournalError(
            f"record {position} is missing: it is not in the live journal, and {self.folder} "
            f"lacks {name}. Put the archive's files back there."
        )

    async def read(
        self, first: int, last: int | None = None
    ) -> AsyncGenerator[tuple[int, bytes], None]:
        while last is None or first <= last:
            file = await self.file_with(first)
            if file is None:
                if (name := self.name_missing(first)) or last is not None:
                    raise self.missing(first, name)
                return
            async with aclosing(file.read(first, last)) as stored:
                async for numbered in stored:
                    yield numbered
            first = file.day.last + 1

    def _names(self) -> list[tuple[int, str]]:
        try:
            names = os.listdir(self.folder)  # noqa: PTH208  A Path for each of years of files is slow.
        except (FileNotFoundError, NotADirectoryError):
            return []
        except OSError as error:
            raise JournalError(f"{self.folder} cannot be read: {error.strerror}") from None
        return sorted((first, name) for name in names if (first := first_position(name)))

    def _find(self, position: int) -> DayFile | None:
        earlier = [name for first, name in self._names() if first <= position]
        file = DayFile(self.folder / earlier[-1]) if earlier else None
        return file if file and file.day.first <= position <= file.day.last else None
