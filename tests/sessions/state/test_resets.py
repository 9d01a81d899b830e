"""Sequence numbers that start again, and the reports that must outlive that."""

import pytest

from sessions.client.message import now
from tests.support.raw import (
    ask_again,
    enter,
    log_on,
    log_out,
    order_fields,
    ping,
    reports_in,
    summary,
)
from tests.support.venue import RunningVenue, market, session, wait_until

RESET = {"ResetSeqNumFlag": "Y"}


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    names = ("AWAY", "OTHER", "CUT", "RECEIPT", "MIDWAY", "STALE", "EXPECTING", "GAP")
    sessions = [*map(session, names), session("NEVER", sequence_reset="never")]
    markets = [market(), market("AWAY")]
    folder = tmp_path_factory.mktemp("resets")
    with RunningVenue(folder, sessions=sessions, markets=markets) as running:
        yield running


def test_a_reset_brings_the_reports_made_while_away_and_no_others(venue):
    client = log_on(venue, "AWAY")
    enter(client, "bid", symbol="AWAY")
    log_out(client)
    with log_on(venue, "OTHER") as other:
        enter(other, "ask", "2", symbol="AWAY")
        other.expect("ExecutionReport", ExecType="F")

    client = log_on(venue, "AWAY", **RESET)
    columns = "MsgSeqNum", "ClOrdID", "ExecType", "PossResend", "PossDupFlag"
    assert summary(ping(client), *columns) == [("2", "bid", "F", "Y", None)]
    assert summary(reports_in(ask_again(client, 1)), *columns) == [("2", "bid", "F", "Y", "Y")]
    log_out(client)
    with log_on(venue, "AWAY", **RESET) as client:
        assert ping(client) == []


def test_unconfirmed_reports_outlive_any_number_of_resets(venue):
    for count in (1, 2, 3):
        with log_on(venue, "CUT", **RESET) as client:
            enter(client, f"order{count}")
            reports = reports_in(ask_again(client, 1))[-count:]
        assert summary(reports, "MsgSeqNum", "ClOrdID") == [
            (str(number + 1), f"order{number}") for number in range(1, count + 1)
        ]


def test_an_answered_test_request_confirms_reports(venue):
    with log_on(venue, "RECEIPT", HeartBtInt=1) as client:
        enter(client, "confirmed")
        while not (test_id := client.expect("TestRequest")["TestReqID"]).startswith("receipt"):
            client.send("0", TestReqID=test_id)
        client.send("0", TestReqID=test_id)
        enter(client, "in doubt")
    with log_on(venue, "RECEIPT", **RESET) as client:
        assert summary(ping(client), "ClOrdID") == [("in doubt",)]


def test_a_reset_in_mid_session(venue):
    with log_on(venue, "MIDWAY") as client:
        enter(client, "before")
        client.next_out = 1
        client.send_logon(**RESET)
        assert summary(ping(client), "MsgType", "MsgSeqNum", "ResetSeqNumFlag", "ClOrdID") == [
            ("A", "1", "Y", None),
            ("8", "2", None, "before"),
        ]
        assert enter(client, "after")["MsgSeqNum"] == "4"


@pytest.mark.parametrize(
    ("comp_id", "more", "text"),
    [("NEVER", {}, "never reset"), ("STALE", {"SendingTime": "20010101-00:00:00"}, "")],
)
def test_a_refused_reset_in_mid_session_keeps_the_numbers(venue, comp_id, more, text):
    with log_on(venue, comp_id) as client:
        order = client.build("D", order_fields("taken"))
        reset = client.build("A", client.logon_fields(None), MsgSeqNum=1, **RESET, **more)
        client.send_bytes(order + reset)
        assert text in (client.expect("Logout").get("Text") or "")
    with log_on(venue, comp_id, next_out=3) as client:
        assert ping(client) == []  # It asks for nothing again.
        assert summary(reports_in(ask_again(client, 1)), "MsgSeqNum", "ClOrdID") == [("2", "taken")]


def test_never_refuses_a_reset_at_logon(venue):
    with venue.raw("NEVER") as client:
        client.send_logon(**RESET)
        assert "never reset" in client.expect("Logout")["Text"]


def test_a_number_that_is_too_low_is_refused_and_one_too_high_is_asked_about(venue):
    log_out(log_on(venue, "GAP"))
    with venue.raw("GAP") as client:
        client.send_logon()
        assert "too low, expecting 3" in client.expect("Logout")["Text"]
        client.expect_disconnect()
    with log_on(venue, "GAP", next_out=9) as client:
        client.expect("ResendRequest", BeginSeqNo=3)
        flags = {"PossDupFlag": "Y", "OrigSendingTime": now(), "GapFillFlag": "Y"}
        client.send("4", flags, MsgSeqNum=3, NewSeqNo=10)
        enter(client, "in step")


def test_next_expected_msg_seq_num_brings_the_missing_reports(venue):
    with log_on(venue, "EXPECTING") as client:
        enter(client, "seen")
        enter(client, "missed")
    wait_until(lambda: any(one["session"] == "EXPECTING" for one in venue.events("logged_off")))
    with log_on(venue, "EXPECTING", next_out=4, NextExpectedMsgSeqNum=3) as client:
        assert summary(reports_in(ping(client)), "MsgSeqNum", "ClOrdID") == [("3", "missed")]
