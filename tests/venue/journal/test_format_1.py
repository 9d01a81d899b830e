"""A journal written by the first release, which every later one must open."""

from pathlib import Path

import pytest
import yaml
from click.testing import CliRunner

from tests.support.journal import records_in, recovered, verified
from tests.support.raw import ask_again, enter, log_on, reports_in, summary
from tests.support.venue import RunningVenue, market, session, wait_until
from venue.cli.main import cli
from venue.core.rules import LATEST

FIXTURE = Path(__file__).with_name("format_1") / "journal.sqlite3"
DATES = ["2026-01-05", "2026-01-06", "2026-01-07"]
HEAD = "146767d3101e97e3269b5c29ae37a55e6c09b6fa73f03fee42fa3e21431d4315"


@pytest.fixture
def data_dir(copy_of):
    return copy_of("format_1")


def test_it_recovers_and_verifies(data_dir):
    replica = recovered(data_dir)
    state = replica.engine.state
    acme = state.markets["ACME"]
    assert replica.head.hex() == verified(data_dir).head == HEAD
    assert [(one.order_id, one.client_id, one.leaves) for one in acme.orders()] == [
        ("ONE-1", "a", 34),
        ("ONE-2", "b2", 35),
    ]
    assert acme.units.price_text(acme.last_price) == "10.00"
    assert state.error_positions == {"NMS": ("5", "-50.10")}
    assert state.firms["TWO"].killed


def test_a_venue_carries_on_from_it(data_dir):
    sessions = [session("ONE"), session("TWO"), session("THREE")]
    with RunningVenue(data_dir.parent, markets=[market()], sessions=sessions) as venue:
        with log_on(venue, "ONE") as one, log_on(venue, "THREE") as three:
            assert summary(reports_in(ask_again(one, 1))[:5], "ClOrdID", "ExecType", "LastQty") == [
                ("a", "0", None),
                ("b", "0", None),
                ("b2", "5", None),
                ("a", "F", "16"),
                ("b2", "F", "15"),
            ]
            enter(three, "ask", "2", 69)
            one.expect("ExecutionReport", ClOrdID="a", LastQty=34, CumQty=50, Account="desk")
        verified(data_dir)


@pytest.mark.parametrize("name", ["fair_play", "ceiling"])
def test_what_version_2_decides_otherwise_replays_as_it_ran(copy_of, name):
    folder = copy_of(f"format_1/{name}")
    replica = recovered(folder)
    assert replica.engine.state.rules.version == 1
    assert replica.head.hex() == verified(folder).head


def test_it_is_archived_and_the_rules_change_under_resting_orders(copy_of):
    folder = copy_of("format_1/fair_play")
    kept = yaml.safe_load((FIXTURE.parent / "fair_play" / "venue.yaml").read_text())
    kept["markets"] = [one | {"interval": "50ms"} for one in kept["markets"]]
    venue, records = RunningVenue(folder.parent, **kept), records_in(folder)

    def archive():
        result = CliRunner().invoke(cli, ["archive", str(venue.config_path)])
        assert result.exit_code == 0, result.output
        return result.output

    assert "keeps 2 days until the venue has journalled" in archive()
    with venue:
        wait_until(lambda: venue.events("day_sealed"))
        assert "Trimmed" in archive()
        assert [path.name[:10] for path in sorted(folder.glob("archive/*.day"))] == DATES
        counters = recovered(folder).ledgers["ONE"].counters
        with log_on(venue, "ONE", next_out=counters.next_in) as one:
            due = counters.reports - counters.carried_from + 1
            assert len(reports_in(ask_again(one, 1))) == due > 0
            with venue.client("THREE") as three:
                three.sell("RESTING", 100, "10.00")
                one.expect("ExecutionReport", ClOrdID="older", LastQty=100)

            (folder / "archive").rename(folder / "away")
            one.send("2", BeginSeqNo=1, EndSeqNo=0)
            assert not reports_in(one.expect_disconnect())
            assert ".day" in str(venue.events("resend_failed"))
            (folder / "away").rename(folder / "archive")
    assert records_in(folder)[: len(records)] == records
    assert recovered(folder).engine.state.rules == LATEST
    verified(folder)
