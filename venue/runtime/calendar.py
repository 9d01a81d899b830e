"""When a scheduled market changes phase, and when the venue's day ends."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from itertools import count, takewhile
from typing import NamedTuple

from venue.config import ScheduleConfig, VenueConfig
from venue.core.commands import Phase

_ONE_DAY = timedelta(days=1)


class Transition(NamedTuple):
    time_ms: int
    phase: Phase


def transitions_after(schedule: ScheduleConfig, time_ms: int) -> Iterator[Transition]:
    """Every later change of phase, in order and without end."""
    return (change for change in _transitions_around(schedule, time_ms) if change.time_ms > time_ms)


def phase_at(schedule: ScheduleConfig, time_ms: int) -> Phase:
    changes = _transitions_around(schedule, time_ms)
    past = list(takewhile(lambda change: change.time_ms <= time_ms, changes))
    return past[-1].phase if past else "closed"


def closed_between(schedule: ScheduleConfig, after_ms: int, through_ms: int) -> bool:
    closes = (one for one in transitions_after(schedule, after_ms) if one.phase == "closed")
    return next(closes).time_ms <= through_ms


def day_around(config: VenueConfig, time_ms: int) -> tuple[int, int]:
    """The start and end of the venue's day: midnight where its first scheduled market is.

    If that market trades through midnight, it is the close: ids and exposure must last until then.
    """
    schedule, zone = _day_setter(config)
    turn = schedule.close if schedule and schedule.close <= schedule.open else time()
    day = _local_date(time_ms, zone)
    while _instant_ms(day, turn, zone) > time_ms:
        day -= _ONE_DAY
    return _instant_ms(day, turn, zone), _instant_ms(day + _ONE_DAY, turn, zone)


def trading_date(config: VenueConfig, time_ms: int) -> str:
    """The name of the venue's day: the local date on which it ends, as YYYY-MM-DD."""
    _, zone = _day_setter(config)
    return _local_date(day_around(config, time_ms)[1] - 1, zone).isoformat()


def _day_setter(config: VenueConfig) -> tuple[ScheduleConfig | None, tzinfo]:
    schedule = next((market.schedule for market in config.markets if market.schedule), None)
    return schedule, schedule.time_zone if schedule else UTC


def _transitions_around(schedule: ScheduleConfig, time_ms: int) -> Iterator[Transition]:
    """From the day before, whose trading can run past midnight."""
    zone = schedule.time_zone
    first_day = _local_date(time_ms, zone) - _ONE_DAY
    latest_ms = 0
    for day in (first_day + days * _ONE_DAY for days in count()):
        if not schedule.opens_on(day):
            continue
        close = schedule.close_on(day)
        closing_day = day + _ONE_DAY if close <= schedule.open else day
        steps: list[tuple[date, time | None, Phase]] = [
            (day, schedule.pre_open, "pre_open"),
            (day, schedule.open, "open"),
            (closing_day, close, "closed"),
        ]
        for step_day, step_time, phase in steps:
            if step_time is not None:
                # A time that daylight saving skips falls an hour later, perhaps past the next one.
                latest_ms = max(latest_ms, _instant_ms(step_day, step_time, zone))
                yield Transition(latest_ms, phase)


def _local_date(time_ms: int, zone: tzinfo) -> date:
    return datetime.fromtimestamp(time_ms // 1000, zone).date()


def _instant_ms(day: date, time_of_day: time, zone: tzinfo) -> int:
    return int(datetime.combine(day, time_of_day, zone).timestamp()) * 1000
