"""The archive and the live journal, read as one."""

import asyncio
from collections.abc import AsyncGenerator
from contextlib import aclosing
from pathlib import Path

from venue.core import snapshot
from venue.core.state import State
from venue.journal.day_file import ARCHIVE_FOLDER, DayFile, first_position
from venue.journal.interface import Day, Journal, JournalError, TrimmedError, file_name
from venue.journal.openings import Opening, openings_within
from venue.journal.records import damaged, record_at
from venue.journal.replica import Replica, load_opening, utc_date

_END_DAY_TAG = b"end_day"  # A record that lacks these bytes need not be decoded.


class History:
    """It can be read while the venue trades and while days are being archived."""

    def __init__(self, live: Journal, data_dir: Path) -> None:
        self.live = live
        self.name = live.name
        self.folder = data_dir / ARCHIVE_FOLDER
        self._file: DayFile | None = None  # The one last read.

    async def read(
        self, first: int, last: int | None = None
    ) -> AsyncGenerator[tuple[int, bytes], None]:
        while last is None or first <= last:
            try:
                async with aclosing(self.live.read(first, last)) as stored:
                    async for position, packed in stored:
                        yield position, packed
                        first = position + 1
            except TrimmedError:
                file = await self._file_with(first)
            else:
                return
            async with aclosing(file.read(first, last)) as stored:
                async for position, packed in stored:
                    yield position, packed
                    first = position + 1

    async def last_position(self) -> int:
        return (await self.live.positions()).stop - 1

    async def days(self) -> list[Day]:
        """Those that the archive or the live journal has, oldest first."""
        live = await self.live.positions()
        trimmed = [path for first, path in day_paths(self.folder) if first < live.start]
        days = [DayFile(path).day for path in trimmed]
        first, last = max(days[-1].last + 1 if days else 1, live.start), live.stop - 1
        marked: list[Day] = []
        while last >= first and (mark := (record := await record_at(self, last)).day):
            marked.append(Day(mark.date, mark.first, last, record.ends_day))
            last = min(mark.first, last) - 1
        return days + await self._unmarked_days(first, last) + marked[::-1]

    async def day(self, date: str) -> Day:
        """A change of schedule can end a day early. Days with one date then count as one."""
        days = await self.days()
        if found := [day for day in days if day.date == date]:
            return found[-1]._replace(first=found[0].first)
        known = f"Its days run from {days[0].date} to {days[-1].date}" if days else "It is empty"
        raise JournalError(
            f"{self.name} has no day {date}, and {self.folder} has no file {date}.*.day. {known}."
        )

    async def replica_at(self, position: int) -> Replica:
        """The venue as of that record, from the last opening state at or before it."""
        replica = Replica()
        async with aclosing(await self._openings_near(position)) as openings:
            async for opening in openings:
                if opening.position <= position:
                    replica = await load_opening(self, opening)
                    break
        await replica.catch_up(self, position)
        return replica

    async def openings(self, first: int, last: int) -> dict[int, Opening]:
        """The opening states that are as of one of these records, by its position."""
        found = {}
        async with aclosing(await self._openings_near(last)) as openings:
            async for opening in openings:
                if opening.position < first:
                    break
                if opening.position <= last:
                    found[opening.position] = opening
        return found

    async def check_opening(self, opening: Opening, state: State) -> None:
        """Raises JournalError unless it is this state, which a replay gave at its position."""
        stored = (await load_opening(self, opening)).engine.state
        if state.sweeping or snapshot.dump(stored) != snapshot.dump(state):
            how = f"its opening state is not what the records through {opening.position} lead to"
            raise damaged(self, opening.stored_at, how)

    async def _openings_near(self, position: int) -> AsyncGenerator[Opening, None]:
        """Newest first, from the end of the day in which one taken at that record is stored."""
        last = next((day.last for day in await self.days() if day.last > position), position)
        return openings_within(self, last)

    async def _unmarked_days(self, first: int, last: int) -> list[Day]:
        """Format 1 marks no days, so they are searched for. Each takes its first command's date."""
        days, date = [], ""
        async for position, packed in self.read(first, last):
            if date and _END_DAY_TAG not in packed:
                continue
            record = await record_at(self, position)
            date = date or (utc_date(record.commands[0].time_ms) if record.commands else "")
            if record.ends_day:
                days.append(Day(date, first, position))
                first, date = position + 1, ""
        return [*days, Day(date, first, last, finished=False)] if date else days

    async def _file_with(self, position: int) -> DayFile:
        file = self._file
        if file is None or not file.day.first <= position <= file.day.last:
            file = await asyncio.to_thread(self._find, position)
        if file is None:
            await self.live.fetch_day(position, self.folder)
            file = await asyncio.to_thread(self._find, position)
        if file is None:
            raise await self._missing(position)
        self._file = file
        return file

    def _find(self, position: int) -> DayFile | None:
        earlier = [path for first, path in day_paths(self.folder) if first <= position]
        file = DayFile(earlier[-1]) if earlier else None
        return file if file and file.day.first <= position <= file.day.last else None

    async def _missing(self, position: int) -> JournalError:
        """Each day names the one before it, so the last of the missing files can be named."""
        live_first = (await self.live.positions()).start
        later = [path for first, path in day_paths(self.folder) if position < first <= live_first]
        if later:
            name = DayFile(later[0]).previous_file
        else:
            mark = (await record_at(self.live, live_first)).day
            name = file_name(mark.date, mark.first) if mark else ""
        first = first_position(name)
        if first is None:
            name = f"the file that holds it, *{file_name('', position)} or an earlier one,"
        elif first > position:
            name = f"{name}, with one or more days before it,"
        return JournalError(
            f"record {position} is missing: it is not in {self.name}, and {name} is not in "
            f"{self.folder}. Put the archive's files back there."
        )


def day_paths(folder: Path) -> list[tuple[int, Path]]:
    """The archive's files with their first positions, oldest first."""
    named = ((first_position(path.name), path) for path in folder.glob("*.day"))
    return sorted((first, path) for first, path in named if first is not None)
