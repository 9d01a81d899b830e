"""`venue conformance` as a user runs it, and the proof that it can fail."""

from xml.etree import ElementTree

import pytest
import yaml
from click.testing import CliRunner

from tests.support.venue import RunningVenue, free_port, market, session
from venue.cli.main import cli

OWN_SCENARIOS = """\
- name: right
  steps:
    - A buy 100 @ 10 -> New LeavesQty=100.0
- name: wrong-value
  steps:
    - A buy 100 @ 10 -> New LeavesQty=99 Side=Sell
- name: wrong-reply
  steps:
    - A buy 100 @ 10 Side= -> New
- name: unexpected-fill
  steps:
    - A buy 100 @ 10
    - A sell 100 @ 10
    - A auction
- name: right-after-failures
  steps:
    - A sell 100 @ 10
    - A auction
"""


def conformance(*arguments):
    return CliRunner().invoke(cli, ["conformance", *map(str, arguments)])


def outcomes(result):
    rows = [line.split() for line in result.output.splitlines()]
    return {row[2].rstrip(":"): row[0] for row in rows if row[:1] in (["PASS"], ["FAIL"], ["SKIP"])}


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    markets = [market("TEST"), market("REAL"), market("POD", price_rule="average")]
    sessions = [
        session("CERT1", password_env="CERT_PASSWORD"),
        session("CERT2"),
        session("MD", "market_data"),
        session("COPY", "drop_copy", firm="CERT2"),
    ]
    folder = tmp_path_factory.mktemp("venue")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CERT_PASSWORD", "hunter2")
        with RunningVenue(folder, markets=markets, sessions=sessions) as running:
            yield running


def deployed(config_path, symbol, *sessions):
    named = [word for comp_id in sessions for word in ("--session", comp_id)]
    return ["--config", config_path, "--symbol", symbol, *named]


def test_a_failure_gives_its_line_its_reason_and_the_transcript(tmp_path):
    (tmp_path / "mine.yaml").write_text(OWN_SCENARIOS)
    result = conformance(tmp_path, "--fix-version", "FIX.4.4", "--junit", tmp_path / "junit.xml")
    assert result.exit_code == 1
    assert outcomes(result) == {
        "mine/right": "PASS",
        "mine/wrong-value": "FAIL",
        "mine/wrong-reply": "FAIL",
        "mine/unexpected-fill": "FAIL",
        "mine/right-after-failures": "PASS",
    }
    for words in (
        "mine.yaml:6: A buy 100 @ 10 -> New LeavesQty=99 Side=Sell",
        "LeavesQty is 100, not 99; Side is Buy (1), not Sell (2)",
        "expected New, but got Reject",
        "A did not expect ExecutionReport ExecType=Trade",
        "A -> 8=FIX.4.4|",
        "|554=***|",
        "2 passed, 3 failed, 0 skipped",
    ):
        assert words in result.output

    suite = ElementTree.parse(tmp_path / "junit.xml").find("testsuite")
    assert [suite.get(key) for key in ("name", "tests", "failures")] == ["FIX.4.4", "5", "3"]
    failure = suite.find("testcase[@name='wrong-value']/failure")
    assert "LeavesQty is 100" in failure.get("message")
    assert "|151=100|" in failure.text


def test_a_venue_that_breaks_the_rules_fails(venue, tmp_path):
    """Its config says midpoint, and it prices by another rule."""
    claim = tmp_path / "claim.yaml"
    claim.write_text(yaml.safe_dump(venue.config | {"markets": [market("POD")]}))
    only = ["--only", "auctions/midpoint", "--only", "no-cross"]
    result = conformance(*deployed(claim, "POD", "CERT1"), *only)
    assert outcomes(result) == {"auctions/midpoint": "FAIL", "auctions/no-cross": "PASS"}
    assert "LastPx is 101.50, not 98.5" in result.output
    assert "hunter2" not in result.output


def test_a_deployed_venue_plays_what_it_can_and_is_left_as_it_was(venue):
    with venue.client("CERT2") as client:
        client.expect("8", ClOrdID=client.buy("REAL", 1, 1))
    before = venue.ctl("status")["sessions"][1]["open_orders"]
    sessions = deployed(venue.config_path, "TEST", "CERT2", "CERT1", "MD", "COPY")
    names = ["orders/new", "risk/drop-copy", "market-data/curves", "changes/mass-cancel", "halt"]
    names += ["cancel-on-disconnect", "wrong-password"]
    result = conformance(*sessions, *(f"--only={name}" for name in names))
    assert result.exit_code == 0, result.output
    assert "risk/halt: needs the operator" in result.output
    assert "needs A (role: order_entry, cancel_on_disconnect: true)" in result.output
    assert "6 passed, 0 failed, 2 skipped" in result.output
    open_orders = {row["session"]: row["open_orders"] for row in venue.ctl("status")["sessions"]}
    assert (open_orders["CERT1"], open_orders["CERT2"]) == (0, before)


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        (["POD", "CERT1"], "cannot use POD, because of its price_rule"),
        (["TSET", "CERT1"], "has no market 'TSET'; did you mean TEST?"),
        (["TEST", "CERT1", "CRET2"], "has no session 'CRET2'; did you mean CERT2?"),
        (["TEST"], "--config needs --symbol and at least one --session"),
        (["TEST", "COPY"], "no scenario could be played"),
    ],
)
def test_a_wrong_target_is_explained(venue, arguments, problem):
    result = conformance(*deployed(venue.config_path, *arguments))
    assert result.exit_code != 0
    assert problem in result.stderr


def test_a_market_that_others_use_is_left_alone(venue):
    with venue.client("CERT2") as client:
        client.expect("8", ClOrdID=client.buy("REAL", 1, 1))
        client.expect("8", ClOrdID=client.buy("REAL", 1, 1, time_in_force="ioc"), ExecType="4")
    result = conformance(*deployed(venue.config_path, "REAL", "CERT1", "MD"))
    assert (result.exit_code, result.stdout) == (1, "")
    assert "REAL has open orders" in result.stderr


def test_a_wrong_password_is_one_error(venue, monkeypatch):
    monkeypatch.setenv("CERT_PASSWORD", "wrong")
    result = conformance(*deployed(venue.config_path, "TEST", "CERT1"))
    assert (result.exit_code, result.stdout) == (1, "")
    assert "CERT1: the logon failed: logon refused" in result.stderr


def test_an_unreachable_venue_is_one_error(venue):
    address = f"127.0.0.1:{free_port()}"
    result = conformance(*deployed(venue.config_path, "TEST", "CERT2"), "--address", address)
    assert (result.exit_code, result.stdout) == (1, "")
    assert f"cannot connect to {address}" in result.stderr


def test_listing_and_choosing():
    assert conformance("--list", "--only", "logon/reset").output.count("\n") == 2
    assert "no scenario's name holds 'nope'" in conformance("--only", "nope").stderr


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("name: a", ":1: expected a list"),
        ("- steps: [A logout]", ":1: name is missing"),
        ("- name: a\n  step: []", ":2: 'step' is an unknown key; did you mean steps?"),
        ("- name: a\n  steps: [A byu 1 @ 1]", ":2: 'byu' is not something that a party does"),
        ("- name: a\n  steps: [C logout]", ":2: 'C' is neither a party nor a direction"),
        ("- name: a\n  steps: [A expect Trad]", "did you mean Trade?"),
        ("- name: a\n  steps: [A expect New Prize=1]", "no FIX field is named 'Prize'"),
        ("- name: a\n  steps: [A expect New Bids=1@1]", "belongs to a Snapshot"),
        ("- name: a\n  steps: [A expect W Bids=many]", "write Bids as QUANTITY@PRICE"),
        ("- name: a\n  steps: [A buy 1 @ 1 ->]", "the reply is missing"),
        ("- name: a\n  steps: [wait 1s]", "no party takes a step"),
        ("- name: a\n  steps: [operator kill C]", "'C' is not a party"),
        ("- name: a\n  steps: [together: [A buy 1 @ 1, B buy 1 @ 1]]", "from one party"),
        ("- name: a\n  steps: [A logout]\n  versions: 4.4", ":3: '4.4' is not a version"),
        ("- name: a\n  steps: [A logout]\n  market:\n    tick: 1", ":4: tick: unknown key"),
        ("- name: a\n  steps: [A logout]\n  market: {away: {}}", "a scenario cannot set away"),
        ("- name: a\n  steps: [A logout]\n  firms: {B: {}}", "no party in the steps has the firm"),
        ("- {name: a, steps: [A logout]}\n" * 2, ":2: there is already a scenario mine/a"),
    ],
)
def test_a_mistake_in_a_file_is_named_before_anything_starts(tmp_path, text, problem):
    (tmp_path / "mine.yaml").write_text(text)
    result = conformance(tmp_path / "mine.yaml")
    assert (result.exit_code, result.stdout) == (1, "")
    assert problem in result.stderr
