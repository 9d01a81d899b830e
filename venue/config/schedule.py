"""A market's `schedule` section."""

import contextlib
import re
import zoneinfo
from dataclasses import dataclass
from datetime import date, time
from typing import Annotated

from venue.config.errors import BadKeyError
from venue.config.schema import Section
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


@dataclass(frozen=True, kw_only=True)
class ScheduleConfig(Section):
    """A market's trading day in local time. A close at or before the open is on the next day."""

    time_zone: Annotated[zoneinfo.ZoneInfo, parse_time_zone]
    pre_open: TimeOfDay | None = None
    open: TimeOfDay
    close: TimeOfDay
    days: frozenset[Annotated[int, _parse_weekday]] = MONDAY_TO_FRIDAY  # Monday is 0.
    holidays: frozenset[Annotated[date, _parse_date]] = frozenset()

    def __post_init__(self) -> None:
        if not self.days:
            raise BadKeyError("names no day; write it like [mon, tue, wed, thu, fri]", "days")
        if self.pre_open is None:
            return
        if self.pre_open > self.open:
            raise BadKeyError(f"is after the open; make it {self.open} or earlier", "pre_open")
        if self.pre_open < self.close <= self.open:
            problem = f"is before the previous day's close; make it {self.close} or later"
            raise BadKeyError(problem, "pre_open")
