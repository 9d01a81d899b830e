"""A stretch of a journal's records, each checked against the hash chain."""

from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing
from dataclasses import dataclass, replace

from venue.journal.history import History
from venue.journal.interface import Day
from venue.journal.records import NO_HASH, Record, hash_of, record_at, unpack
from venue.journal.replica import Replica, utc_date

Progress = Callable[[int, int], None]  # Given the records read, and how many there are.

_DAY_MS = 86_400_000
_LAST_DATED_MS = 253_402_214_400_000  # 9999-12-31.


@dataclass(frozen=True)
class Part:
    """It begins with a day. Its end is fixed, as a busy venue can write faster than it is read."""

    history: History
    first: int
    last: int
    progress: Progress | None = None

    @classmethod
    async def of(
        cls, history: History, date: str | None = None, progress: Progress | None = None
    ) -> "Part":
        """The whole journal, or the venue's day of that date."""
        if date is None:
            return cls(history, 1, await history.last_position(), progress)
        day = await history.day(date)
        return cls(history, day.first, day.last, progress)

    async def records(self) -> AsyncGenerator[tuple[Record, bytes], None]:
        """Each with its hash."""
        history, count = self.history, self.last - self.first + 1
        head = NO_HASH if self.first == 1 else (await record_at(history, self.first)).previous
        async with aclosing(history.read(self.first, self.last)) as stored:
            async for position, packed in stored:
                record = unpack(history, position, packed, head)
                head = hash_of(packed)
                if self.progress is not None:
                    self.progress(position - self.first + 1, count)
                yield record, head

    async def opening(self) -> Replica:
        """The venue just before the first record."""
        return await self.history.replica_at(self.first - 1) if self.first > 1 else Replica()

    async def opening_between_auctions(self) -> tuple["Part", Replica]:
        """A day that began in mid-sweep is taken together with the day before."""
        part = self
        while (replica := await part.opening()).engine.state.sweeping:
            earlier = [day.first for day in await self.history.days() if day.first < part.first]
            part = replace(part, first=max(earlier, default=1))
        return part, replica

    async def since(self, time_ms: int) -> "Part":
        """Without the days that an opening state can stand in for, and that ended before then."""
        if self.first > 1 or time_ms <= 0 or await self.is_first_format():
            return self
        # A day's date is a local one, so it only narrows the search.
        latest = utc_date(min(time_ms + _DAY_MS, _LAST_DATED_MS))
        async with aclosing(self.history.days_back()) as days:
            async for day in days:
                is_near = day.date <= latest and day.first <= self.last
                if is_near and await self._began_before(day, time_ms):
                    return replace(self, first=day.first)
        return self

    async def is_first_format(self) -> bool:
        """Whether only the first release has written to it."""
        return bool(self.last) and (await record_at(self.history, self.last)).format_version == 1

    async def _began_before(self, day: Day, time_ms: int) -> bool:
        async with aclosing(Part(self.history, day.first, day.last).records()) as records:
            async for record, _ in records:
                if record.commands:
                    return record.day is not None and record.commands[0].time_ms < time_ms
        return False
