"""A market's `schedule` section."""

import contextlib
import re
import zoneinfo
from dataclasses import dataclass
from datetime import date, time
from typing import Annotated

from venue.config.errors import BadKeyError
from venue.config.schema import Section, require_unique
from venue.text.wording import nearest, quoted, suggestion

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
MONDAY_TO_FRIDAY = frozenset(range(5))


def parse_time_zone(text: str) -> zoneinfo.ZoneInfo:
    if re.fullmatch(r"[A-Z][\w+-]*(/[A-Za-z][\w+-]*){0,2}", text, re.ASCII):
        with contextlib.suppress(zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
            return zoneinfo.ZoneInfo(text)
    match = nearest(text, zoneinfo.available_timezones())
    fix = f"did you mean {match}?" if match else "use an IANA name such as America/New_York"
    raise ValueError(f"{quoted(text)} is not a time zone; {fix}")


def _parse_time(text: str) -> time:
    match = re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])(?::([0-5][0-9]))?", text)
    if match is None:
        raise ValueError(f"{quoted(text)} is not a time of day; write 00:00 to 23:59:59")
    return time(int(match[1]), int(match[2]), int(match[3] or 0))


def _parse_weekday(text: str) -> int:
    if text.lower() not in WEEKDAYS:
        raise ValueError(f"{quoted(text)} is not a day; {suggestion(text, WEEKDAYS)}")
    return WEEKDAYS.index(text.lower())


def _parse_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ValueError(f"{quoted(text)} is not a date; write it as YYYY-MM-DD") from None


TimeOfDay = Annotated[time, _parse_time]
Weekday = Annotated[int, _parse_weekday]
Date = Annotated[date, _parse_date]


@dataclass(frozen=True, kw_only=True)
class EarlyCloseConfig(Section):
    """A short trading day, known by the date on which it opens."""

    date: Date
    close: TimeOfDay


@dataclass(frozen=True, kw_only=True)
class ScheduleConfig(Section):
    """A market's trading day in local time. A close at or before the open is on the next day."""

    time_zone: Annotated[zoneinfo.ZoneInfo, parse_time_zone]
    pre_open: TimeOfDay | None = None
    open: TimeOfDay
    close: TimeOfDay
    days: frozenset[Weekday] = MONDAY_TO_FRIDAY  # Monday is 0.
    holidays: frozenset[Date] = frozenset()
    early_closes: tuple[EarlyCloseConfig, ...] = ()

    def __post_init__(self) -> None:
        if not self.days:
            raise BadKeyError("names no day; write it like [mon, tue, wed, thu, fri]", "days")
        self._check_early_closes()
        if self.pre_open is None:
            return
        if self.pre_open > self.open:
            raise BadKeyError(f"is after the open; make it {self.open} or earlier", "pre_open")
        if self.pre_open < self.close <= self.open:
            problem = f"is before the previous day's close; make it {self.close} or later"
            raise BadKeyError(problem, "pre_open")

    def opens_on(self, day: date) -> bool:
        return day.weekday() in self.days and day not in self.holidays

    def close_on(self, day: date) -> time:
        """The market close of the trading day that opens on this date."""
        return next((one.close for one in self.early_closes if one.date == day), self.close)

    def _check_early_closes(self) -> None:
        require_unique([str(one.date) for one in self.early_closes], "early_closes", "date")
        for index, early in enumerate(self.early_closes):
            if not self.opens_on(early.date):
                problem = f"the market does not open on {early.date}; give the date that it opens"
                raise BadKeyError(problem, "early_closes", index, "date")
            # A close at or before the open is on the next day, and so sorts last.
            if (early.close <= self.open, early.close) >= (self.close <= self.open, self.close):
                problem = f"must be after the open, {self.open}, and before the close, {self.close}"
                raise BadKeyError(problem, "early_closes", index, "close")
