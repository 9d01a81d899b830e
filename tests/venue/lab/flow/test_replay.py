import os
import re
import signal
import subprocess
import sys
import threading

import pytest
from click.testing import CliRunner

from tests.support.mock_venue import MockVenue
from tests.support.venue import RunningVenue, market, run_command, session, wait_until
from venue.cli.main import cli

FLOW = """\
100.0,1,1,100,100000,1
100.0,1,2,100,100400,-1
100.0,1,3,50,100500,-1
100.0,2,1,40,100000,1
100.0,3,9,10,100000,1
100.0,4,2,100,100400,-1
104.0,3,3,50,100500,-1
104.0,5,0,10,100550,1
104.0,1,4,5000,90000,1
104.0,7,0,0,-1,-1
"""
PASSWORD = {"OLD_PASSWORD": "open sesame"}


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    markets = [market(symbol, max_order_quantity=1000) for symbol in ("ACME", "KEPT", "CUT")]
    sessions = [
        session("BROKER1"),
        session("OLD", fix_version="FIX.4.2", password_env="OLD_PASSWORD"),
        session("FEED", "market_data"),
    ]
    folder = tmp_path_factory.mktemp("venue")
    with RunningVenue(folder, environment=PASSWORD, markets=markets, sessions=sessions) as venue:
        yield venue


def write(tmp_path, text=FLOW, name="flow.csv"):
    (tmp_path / name).write_text(text)
    return tmp_path / name


def replay(path, venue, *options):
    arguments = ["replay", str(path), "--config", str(venue.config_path), *options]
    return CliRunner().invoke(cli, arguments, env=PASSWORD)


def outcomes(summary):
    return {what: int(rows) for rows, what in re.findall(r"(?m)^ *(\d+)  (.*)$", summary)}


def open_orders(venue, symbol):
    with venue.client() as client:
        client.status_all(symbol)
        client.sync()
        return [report["LeavesQty"] for report in client.drain() if report.decimal("LeavesQty")]


def test_the_summary_accounts_for_every_row(venue, tmp_path):
    path = write(tmp_path, name="ACME_2012-06-21_0_1_message_1.csv")
    result = replay(path, venue, "--speed", "40", "--session", "OLD")
    assert result.exit_code == 0, result.output
    found = outcomes(result.stdout)
    [rejected] = [what for what in found if what.startswith("limit orders rejected")]
    assert "1000" in rejected
    assert found == {
        "limit orders accepted": 3,
        "IOC orders accepted": 2,
        "replaces accepted": 1,
        "cancels accepted": 1,
        rejected: 1,
        "not sent: the order is not in the file": 1,
        "not sent: not an order": 1,
        "in all": 10,
    }
    assert "rounded in the trader's favour: 1." in result.stdout
    assert "Bought 100 and sold 100" in result.stdout
    assert "Orders resting at the end: 1. Canceled since: 1." in result.stdout
    assert "100%  row 10 of 10" in result.stderr


def test_an_order_book_file_ends_the_orders_that_vanished(venue, tmp_path):
    rows = "1.0,1,1,5,100000,1\n1.0,1,2,5,100100,1\n1.0,3,2,5,100100,1\n1.0,1,3,5,99000,-1\n"
    path = write(tmp_path, rows, "ACME_message_1.csv")
    alone = replay(path, venue, "--speed", "max")
    assert "at least 1 order of this file vanished" in alone.stderr
    assert "Bought 5 and sold 5" in alone.stdout
    book = "1,0,100000,5\n1,0,100100,5\n1,0,1,0\n99000,5,1,0\n"
    write(tmp_path, book, "ACME_orderbook_1.csv")
    both = replay(path, venue, "--speed", "max")
    assert (
        "Also sent 1, for what happened outside the file's levels.\nNothing traded" in both.stdout
    )
    assert outcomes(both.stdout)["in all"] == 4


def test_orders_can_be_kept_and_a_file_replayed_again(venue, tmp_path):
    path = write(tmp_path, "1.0,1,1,7,100000,1\n")
    for options in (["--keep"], []):
        result = replay(path, venue, "--symbol", "KEPT", *options)
        assert outcomes(result.stdout) == {"limit orders accepted": 1, "in all": 1}
        assert open_orders(venue, "KEPT") == ["7"]


def test_a_signal_withdraws_the_orders_and_still_accounts_for_every_row(venue, tmp_path):
    path = write(tmp_path, "1.0,1,1,7,100000,1\n9000.0,1,2,7,100000,1\n")
    arguments = ["replay", path, "--config", venue.config_path, "--symbol", "CUT", "--speed", "1"]
    with subprocess.Popen(
        [sys.executable, "-m", "venue", *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        wait_until(lambda: "row 1 of 2" in process.stderr.readline() or process.poll())
        process.send_signal(signal.SIGTERM)
        summary, _ = process.communicate()
    assert process.returncode == 130
    assert outcomes(summary) == {"limit orders accepted": 1, "not reached": 1, "in all": 2}
    assert open_orders(venue, "CUT") == []


def test_a_venue_that_refuses_and_then_goes_away_leaves_no_row_uncounted(venue, tmp_path):
    path = write(tmp_path, "1.0,1,1,7,100000,1\n1.0,1,2,7,100000,1\n9000.0,3,1,7,100000,1\n")

    def refuse_and_leave():
        with mock:
            first, _ = mock.expect("D"), mock.expect("D")
            mock.send("3", [(45, first["34"]), (58, "not today")])

    mock = MockVenue()
    threading.Thread(target=refuse_and_leave).start()
    result = replay(path, venue, "--symbol", "CUT", "--address", mock.address)
    assert result.exit_code == 1
    assert "the replay stopped early: the venue closed the connection" in result.stderr
    assert outcomes(result.stdout) == {
        "limit orders rejected, Other: not today": 1,
        "sent, but not answered": 1,
        "not reached": 1,
        "in all": 3,
    }


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (FLOW, [], "venue.yaml has several markets; name one, as in --symbol ACME"),
        (FLOW, ["--symbol", "ACNE"], "has no market 'ACNE'; did you mean ACME?"),
        (FLOW, ["--symbol", "ACME", "--session", "FEED"], "FEED is a market_data session"),
        (FLOW, ["--speed", "0"], "'0' is not a speed"),
        (FLOW, ["--interval", "1s"], "--interval is for the temporary venue"),
        (FLOW + "105.0,1\n", ["--symbol", "CUT"], "flow.csv:11: needs 6 columns"),
        ("1.0,1,1,5000,100000,1\n", ["--symbol", "CUT"], "the venue accepted nothing"),
    ],
)
def test_a_mistake_is_named_and_places_no_order(venue, tmp_path, text, options, message):
    result = replay(write(tmp_path, text), venue, *options)
    assert result.exit_code != 0
    assert message in result.stderr
    assert open_orders(venue, "CUT") == []


def test_without_a_config_it_uses_a_venue_that_leaves_nothing(tmp_path):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    environment = os.environ | {"TMPDIR": str(scratch)}
    result = run_command("replay", write(tmp_path), "--speed", "max", env=environment)
    assert result.returncode == 0, result.stderr
    assert outcomes(result.stdout)["limit orders accepted"] == 4
    assert "Bought 100 and sold 100" in result.stdout
    assert list(scratch.iterdir()) == []
