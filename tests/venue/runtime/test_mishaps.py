"""An operator's slips and a host's faults must not pass unnoticed, or do more than they say."""

import stat
from datetime import datetime, time
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import pytest

from tests.support.raw import log_on, ping, summary
from tests.support.venue import RunningVenue, market, session, wait_until
from venue.config import ScheduleConfig
from venue.errors import VenueError
from venue.runtime import calendar

A_CLOCK_THAT_A_FILE_SETS_BACK = """
import os, time
read = time.time_ns
time.time_ns = lambda: read() - 60 * 10**9 * os.path.exists(__file__ + ".back")
"""


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mishaps")
    (folder / "data").mkdir()
    (folder / "data").chmod(0o755)
    sessions = [session("BROKER1", password_env="OLD"), session("FEED", "market_data")]
    with RunningVenue(folder, environment={"OLD": "old"}, sessions=sessions) as running:
        yield running


def test_other_users_can_read_nothing_in_a_folder_that_was_open_to_them(venue):
    files = list(venue.data_dir.rglob("*"))
    assert venue.data_dir / "journal.sqlite3" in files
    assert [file for file in files if file.stat().st_mode & stat.S_IRWXO] == []


def test_a_refused_reload_leaves_no_password_behind(venue):
    sessions = venue.config["sessions"]
    venue.reconfigure(comp_id="OTHER")
    with pytest.raises(VenueError, match="needs a restart"):
        venue.ctl("reload", secrets={"OLD": "changed", "NEW": "new"})
    venue.reconfigure(comp_id="VENUE", sessions=[*sessions, session("TWO", password_env="NEW")])
    with pytest.raises(VenueError, match="NEW is unset"):
        venue.ctl("reload")
    venue.reconfigure(sessions=sessions)
    venue.ctl("reload")
    log_on(venue, "BROKER1", password="old").close()


def test_an_argument_that_is_not_text_is_named(venue):
    with pytest.raises(VenueError, match="not valid UTF-8"):
        venue.ctl("halt", symbol="\udcff")


def test_subscribers_hear_that_a_market_is_removed_and_that_it_is_back(venue):
    feed = log_on(venue, "FEED")
    feed.send("e", {324: "status", 55: "ACME", 263: 1})
    ping(feed)
    for markets, status in [([market("OTHER")], "18"), ([market()], "17")]:
        venue.reconfigure(markets=markets)
        venue.ctl("reload")
        assert summary(ping(feed), "Symbol", "SecurityTradingStatus") == [("ACME", status)]
    feed.close()


def test_a_wall_clock_that_has_gone_back_is_logged(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(A_CLOCK_THAT_A_FILE_SETS_BACK)
    with RunningVenue(tmp_path, environment={"PYTHONPATH": str(tmp_path)}) as venue:
        (tmp_path / "sitecustomize.py.back").touch()
        [event] = wait_until(lambda: venue.events("clock_behind"))
        assert event["level"] == "error"
        assert 30_000 < event["by_ms"] <= 60_000


@pytest.mark.parametrize(
    ("moment", "start", "end"),
    [
        ("2027-01-12T06:00", "2027-01-11T22:00", "2027-01-12T22:00"),
        ("2027-01-12T22:00", "2027-01-12T22:00", "2027-01-13T22:00"),
        ("2027-03-14T12:00", "2027-03-13T22:00", "2027-03-14T21:00"),
    ],
)
def test_a_day_that_trades_through_midnight_ends_at_the_close(moment, start, end):
    def ms(text):
        return int(datetime.fromisoformat(f"{text}Z").timestamp()) * 1000

    hours = ScheduleConfig(time_zone=ZoneInfo("America/Chicago"), open=time(17), close=time(16))
    config = SimpleNamespace(markets=[SimpleNamespace(schedule=hours)])
    assert calendar.day_around(config, ms(moment)) == (ms(start), ms(end))
