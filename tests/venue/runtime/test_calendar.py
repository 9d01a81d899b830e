from dataclasses import replace
from datetime import date, datetime, time
from itertools import islice
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import pytest

from venue.config import ScheduleConfig
from venue.config.schedule import EarlyCloseConfig
from venue.runtime import calendar

NEW_YORK = ZoneInfo("America/New_York")
EVERY_DAY = frozenset(range(7))

SHARES = ScheduleConfig(
    time_zone=NEW_YORK,
    pre_open=time(8),
    open=time(9, 30),
    close=time(16),
    holidays=frozenset({date(2027, 1, 18)}),
)
OVERNIGHT = ScheduleConfig(time_zone=NEW_YORK, open=time(18), close=time(17))
SMALL_HOURS = ScheduleConfig(
    time_zone=NEW_YORK, pre_open=time(2, 30), open=time(3), close=time(4), days=EVERY_DAY
)


def closing_early(schedule, day, hour):
    early = EarlyCloseConfig(date=date.fromisoformat(day), close=time(hour))
    return replace(schedule, early_closes=(early,))


def utc_ms(text):
    return int(datetime.fromisoformat(f"{text}Z").timestamp()) * 1000


@pytest.mark.parametrize(
    ("schedule", "after", "expected"),
    [
        pytest.param(
            SHARES,
            "2027-03-12T14:00",
            ["2027-03-12T14:30", "2027-03-12T21:00", "2027-03-15T12:00", "2027-03-15T13:30"],
            id="the clocks go forward over a weekend",
        ),
        pytest.param(
            SHARES,
            "2027-11-05T19:00",
            ["2027-11-05T20:00", "2027-11-08T13:00", "2027-11-08T14:30", "2027-11-08T21:00"],
            id="the clocks go back",
        ),
        pytest.param(
            SHARES, "2027-01-15T21:00", ["2027-01-19T13:00"], id="a holiday follows a weekend"
        ),
        pytest.param(
            OVERNIGHT,
            "2027-01-12T06:00",
            ["2027-01-12T22:00", "2027-01-12T23:00"],
            id="yesterday's session closes today",
        ),
        pytest.param(
            closing_early(SHARES, "2027-11-26", 13),
            "2027-11-26T15:00",
            ["2027-11-26T18:00", "2027-11-29T13:00", "2027-11-29T14:30", "2027-11-29T21:00"],
            id="one day closes early",
        ),
        pytest.param(
            closing_early(OVERNIGHT, "2027-01-11", 12),
            "2027-01-12T06:00",
            ["2027-01-12T17:00", "2027-01-12T23:00"],
            id="an overnight session closes early the next day",
        ),
        pytest.param(
            closing_early(OVERNIGHT, "2027-01-11", 22),
            "2027-01-12T00:00",
            ["2027-01-12T03:00", "2027-01-12T23:00"],
            id="an overnight session closes before midnight",
        ),
        pytest.param(
            SMALL_HOURS,
            "2027-03-14T00:00",
            ["2027-03-14T07:30", "2027-03-14T07:30", "2027-03-14T08:00"],
            id="a skipped hour keeps the phases in order",
        ),
    ],
)
def test_transitions(schedule, after, expected):
    changes = islice(calendar.transitions_after(schedule, utc_ms(after)), len(expected))
    assert [change.time_ms for change in changes] == [utc_ms(text) for text in expected]


@pytest.mark.parametrize(
    ("schedule", "moment", "phase"),
    [
        (SHARES, "2027-01-12T12:59", "closed"),
        (SHARES, "2027-01-12T13:00", "pre_open"),
        (SHARES, "2027-01-12T14:30", "open"),
        (SHARES, "2027-01-12T21:00", "closed"),
        (SHARES, "2027-01-17T15:00", "closed"),
        (SHARES, "2027-01-18T15:00", "closed"),
        (OVERNIGHT, "2027-01-12T06:00", "open"),
        (OVERNIGHT, "2027-01-12T22:30", "closed"),
    ],
)
def test_phase(schedule, moment, phase):
    assert calendar.phase_at(schedule, utc_ms(moment)) == phase


@pytest.mark.parametrize(
    ("schedule", "start", "end"),
    [
        (None, "2027-03-14T00:00", "2027-03-15T00:00"),
        (SHARES, "2027-03-14T05:00", "2027-03-15T04:00"),
    ],
)
def test_the_day_runs_from_midnight_to_midnight(schedule, start, end):
    config = SimpleNamespace(markets=[SimpleNamespace(schedule=schedule)])
    assert calendar.day_around(config, utc_ms("2027-03-14T12:00")) == (utc_ms(start), utc_ms(end))
