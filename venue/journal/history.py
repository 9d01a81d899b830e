"""The archive and the live journal, read as one."""

from collections.abc import AsyncGenerator
from contextlib import aclosing
from pathlib import Path

from venue.core import snapshot
from venue.core.state import State
from venue.journal.archive import Archive
from venue.journal.day_file import DayFile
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
        self.archive = Archive(data_dir)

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
        return [day async for day in self.days_back()][::-1]

    async def days_back(self) -> AsyncGenerator[Day, None]:
        """Newest first, so that finding a day costs nothing for those before it."""
        live = await self.live.positions()
        trimmed = [path for first, path in self.archive.paths() if first < live.start]
        first = max(DayFile(trimmed[-1]).day.last + 1 if trimmed else 1, live.start)
        last = live.stop - 1
        while last >= first and (mark := (record := await record_at(self, last)).day):
            yield Day(mark.date, mark.first, last, record.ends_day)
            last = min(mark.first, last) - 1
        for day in reversed(await self._unmarked_days(first, last)):
            yield day
        for path in reversed(trimmed):
            yield DayFile(path).day

    async def day(self, date: str) -> Day:
        """A change of schedule can end a day early. Days with one date then count as one."""
        found: list[Day] = []
        dates = []
        async with aclosing(self.days_back()) as days:
            async for day in days:
                dates.append(day.date)
                if day.date == date:
                    found.append(day)
                elif found:
                    break
        if found:
            return found[0]._replace(first=found[-1].first)
        known = f"Its days run from {dates[-1]} to {dates[0]}" if dates else "It is empty"
        absent = f"{self.archive.name} has no file {date}.*.day"
        raise JournalError(f"{self.name} has no day {date}, and {absent}. {known}.")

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
        for account in stored.accounts.values():
            account.ids.repack()
        if state.sweeping or snapshot.dump(stored) != snapshot.dump(state):
            how = f"its opening state is not what the records through {opening.position} lead to"
            raise damaged(self, opening.stored_at, how)

    async def _openings_near(self, position: int) -> AsyncGenerator[Opening, None]:
        """Newest first, from the end of the day in which one taken at that record is stored."""
        last = position
        async with aclosing(self.days_back()) as days:
            async for day in days:
                if day.last <= position:
                    break
                last = day.last
                if day.first <= position + 1:
                    break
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
        archive = self.archive
        if await archive.file_with(position) is None:
            await self.live.fetch_day(position, archive.folder)
        if file := await archive.file_with(position):
            return file
        # The live journal keeps one record of the last day that was trimmed.
        mark = (await record_at(self.live, (await self.live.positions()).start)).day
        name = archive.name_missing(position) or (file_name(mark.date, mark.first) if mark else "")
        raise archive.missing(position, name)
