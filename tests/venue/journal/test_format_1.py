"""A journal written by the first release, which every later one must open."""

import shutil
from pathlib import Path

import pytest

from tests.support.journal import recovered, verified
from tests.support.raw import ask_again, enter, log_on, reports_in, summary
from tests.support.venue import RunningVenue, market, session

FIXTURE = Path(__file__).with_name("format_1") / "journal.sqlite3"
HEAD = "146767d3101e97e3269b5c29ae37a55e6c09b6fa73f03fee42fa3e21431d4315"


@pytest.fixture
def data_dir(tmp_path):
    (tmp_path / "data").mkdir()
    shutil.copy(FIXTURE, tmp_path / "data")
    return tmp_path / "data"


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
