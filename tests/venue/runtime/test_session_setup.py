"""Reset schedules, and a stock engine whose day ends with the venue's."""

from datetime import UTC, datetime, timedelta

import pytest
import yaml

from tests.support.raw import log_on, log_out, ping
from tests.support.stock import now
from tests.support.venue import RunningVenue, market, session, wait_until
from venue.config import load_config
from venue.config.errors import ConfigError
from venue.core.commands import Cancel, NewOrder
from venue.core.configuration import obstacle
from venue.core.engine import Engine
from venue.core.settings import SessionSettings
from venue.runtime.session_setup import next_reset_ms
from venue.runtime.settings import configure_command

NEW_YORK = {"reset_time": "17:00", "reset_time_zone": "America/New_York"}


def ms(text):
    return round(datetime.fromisoformat(f"{text}Z").timestamp() * 1000)


def load(folder, **settings):
    config = {"comp_id": "V", "markets": [market()], "sessions": [session("A", **settings)]}
    (folder / "venue.yaml").write_text(yaml.safe_dump(config))
    return load_config(folder / "venue.yaml")


@pytest.mark.parametrize(
    ("kind", "settings", "after", "expected"),
    [
        ("daily", {}, "2027-01-12T10:00", "2027-01-13T00:00"),
        ("daily", NEW_YORK, "2027-01-12T21:59", "2027-01-12T22:00"),
        ("daily", NEW_YORK, "2027-03-13T22:00", "2027-03-14T21:00"),  # The clocks go forward.
        ("weekly", {"reset_day": "sun"}, "2027-01-12T10:00", "2027-01-17T00:00"),
        ("weekly", {"reset_day": "fri", **NEW_YORK}, "2027-01-15T22:00", "2027-01-22T22:00"),
    ],
)
def test_the_next_reset(tmp_path, kind, settings, after, expected):
    config = load(tmp_path, sequence_reset=kind, **settings)
    assert next_reset_ms(config, config.sessions[0], ms(after)) == ms(expected)


@pytest.mark.parametrize(
    ("settings", "problem"),
    [
        ({"sequence_reset": "weekly"}, "reset_day: is missing"),
        ({"reset_time": "17:00"}, "reset_time: needs `sequence_reset: daily`"),
        ({"sequence_reset": "daily", "reset_day": "sun"}, "only with `sequence_reset: weekly`"),
        ({"sequence_reset": "daily", "reset_time_zone": "UTC"}, "needs a `reset_time`"),
        ({"ignore_tags": [44]}, r"Price\(44\) cannot be left out"),
        ({"omit_tags": ["LastUpdateTime"]}, "write it like 779"),
    ],
)
def test_settings_that_cannot_work_are_refused(tmp_path, settings, problem):
    with pytest.raises(ConfigError, match=problem):
        load(tmp_path, **settings)


def test_a_null_firm_is_no_firm(tmp_path):
    [config] = load(tmp_path, firm=None).sessions
    assert (config.firm, config.firm_was_null) == ("A", True)


def test_a_session_leaves_an_old_firm_named_null_once_it_has_no_resting_order(tmp_path):
    config, engine = load(tmp_path, firm=None), Engine()
    former = configure_command(config, 0)
    former.sessions = [SessionSettings("A", "null")]
    engine.apply(former)
    requests = (
        NewOrder(0, "A", "bid", "ACME", "buy", 10_000, 1),
        Cancel(0, "A", "cancel", "bid", None, None),
    )
    for request, firm in zip(requests, ("null", "A"), strict=True):
        engine.apply(request)
        command = configure_command(config, 0, engine.state)
        assert (command.sessions[0].firm, obstacle(engine.state, command)) == (firm, "")


@pytest.mark.drill
def test_the_days_end_costs_a_stock_engine_no_report_and_a_reload_resets_nothing(tmp_path):
    close = (datetime.now(UTC) + timedelta(seconds=12)).replace(microsecond=0)
    opening, closing = (f"{one:%H:%M:%S}" for one in (close - timedelta(hours=1), close))
    days = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
    hours = {"time_zone": "UTC", "open": opening, "close": closing, "days": days}
    sessions = [session("BROKER1"), session("DAILY")]
    window = {"NonStopSession": "N", "StartTime": opening, "ResetOnLogon": "Y"}
    window["EndTime"] = f"{close - timedelta(seconds=1):%H:%M:%S}"  # That whole second is in it.
    with RunningVenue(tmp_path, markets=[market(schedule=hours)], sessions=sessions) as venue:
        log_out(log_on(venue, "DAILY"))
        sessions[1] |= {"sequence_reset": "daily", "reset_time": closing}
        venue.reconfigure(sessions=sessions)
        venue.ctl("reload")
        with log_on(venue, "DAILY", next_out=3) as daily:
            assert (daily.logon["MsgSeqNum"], ping(daily)) == ("3", [])
            with venue.stock(settings=window) as broker:
                broker.send("D", {11: "a", 55: "ACME", 54: 1, 60: now(), 38: 1, 40: 2, 44: 1})
                broker.expect("8", {150: "0"})
                wait_until(lambda: broker.logouts)
                assert not [one for one in broker.received if one.get("150") == "C"]
            assert "the day has ended" in daily.expect("Logout")["Text"]
        with venue.stock() as broker:
            assert broker.expect("8", {150: "C"})["97"] == "Y"
        log_out(log_on(venue, "DAILY"))
