"""Scheduled resets, the operator's numbers, and reports that a peer skips."""

import time

import pytest

from sessions.client.message import now
from sessions.errors import SessionError
from tests.support.raw import ask_again, log_on, log_out, order_fields, ping, reports_in, summary
from tests.support.venue import wait_until

DAY_MS = 86_400_000


def daily(stand, ends_in_ms):
    """A session that has used the numbers 1 and 2 today, and has a report waiting."""
    session = stand.add("A")
    session.terms.next_reset_ms = lambda after_ms: after_ms + DAY_MS
    log_out(log_on(stand, "A"))
    stand.call(session.send, "8", "11=overnight\x01")
    session.counters.reset_due_ms = time.time_ns() // 1_000_000 + ends_in_ms
    return session


def answer_receipt(stand, session, client):
    stand.call(session._ask_for_receipt)
    client.send("0", TestReqID=client.expect("TestRequest")["TestReqID"])


@pytest.mark.parametrize("ends_in_ms", [-1, 60_000], ids=["on time", "early"])
@pytest.mark.parametrize("number", [1, 2], ids=["first Logon", "one was lost"])
def test_a_new_day_begins_with_what_the_session_missed(stand, ends_in_ms, number):
    session = daily(stand, ends_in_ms)
    due_ms = session.counters.reset_due_ms
    client = log_on(stand, "A", next_out=number)
    assert client.logon["MsgSeqNum"] == "1"
    client.expect("ExecutionReport", MsgSeqNum=2, ClOrdID="overnight")
    if number > 1:
        client.expect("ResendRequest", BeginSeqNo=1)
        flags = {"PossDupFlag": "Y", "OrigSendingTime": now(), "GapFillFlag": "Y"}
        client.send("4", flags, MsgSeqNum=1, NewSeqNo=client.next_out)
    client.send("D", order_fields("today"))
    client.expect("ExecutionReport", ClOrdID="today")
    log_out(client)
    assert session.counters.reset_due_ms >= due_ms + DAY_MS
    with log_on(stand, "A", next_out=client.next_out) as again:  # Once a day.
        assert (again.logon["MsgSeqNum"] != "1", ping(again)) == (True, [])


@pytest.mark.parametrize("resets_again", [False, True])
def test_a_reset_flag_just_ahead_of_time_may_begin_the_peers_day(stand, resets_again):
    session = daily(stand, 60_000)
    log_out(client := log_on(stand, "A", ResetSeqNumFlag="Y"))
    next_out, session.counters.reset_due_ms = session.next_out, time.time_ns() // 1_000_000
    with log_on(stand, "A", next_out=1 if resets_again else client.next_out) as client:
        assert client.logon["MsgSeqNum"] == str(1 if resets_again else next_out)
        assert ping(client) == []
        assert not stand.call(session.reset_is_due)


def test_a_peer_that_finds_the_new_numbers_too_low_loses_no_report(stand):
    """It goes on trying until the venue's numbers have passed its own, and asks for no resend."""
    session = stand.add("A")
    stand.call(session.send, "8", "11=waiting\x01")
    stand.call(session.set_numbers, None, 1)
    with log_on(stand, "A") as client:
        client.send("5", Text="MsgSeqNum too low, expecting 4 but received 1")
        wait_until(lambda: not session.online)
    with log_on(stand, "A", next_out=client.next_out) as client:
        answer_receipt(stand, session, client)
        assert summary(reports_in(ping(client)), "ClOrdID", "PossResend") == [("waiting", "Y")]


def test_a_low_number_in_the_middle_of_the_day_is_refused(stand):
    daily(stand, DAY_MS // 2)
    with stand.raw("A") as client:
        client.send_logon()
        assert "too low" in client.expect("Logout")["Text"]


@pytest.mark.parametrize(("ends_in_ms", "resets"), [(DAY_MS // 2, False), (-1, True)])
def test_a_new_schedule_neither_brings_a_reset_nor_cancels_one(stand, ends_in_ms, resets):
    session = daily(stand, ends_in_ms)
    session.terms.next_reset_ms = lambda after_ms: after_ms + 1000
    session.counters.numbered_at_ms -= DAY_MS // 2
    stand.call(stand.scheduler.read_clock)
    stand.call(session.follow_reset_schedule)
    assert stand.call(session.reset_is_due) == resets


def test_the_operators_numbers_lose_no_report(stand):
    session = stand.add("A")
    for next_in, next_out in (70, 90), (5, 3):
        stand.call(session.send, "8", f"11={next_out}\x01")
        stand.call(session.set_numbers, next_in, next_out)
        assert session.next_out == next_out
        client = log_on(stand, "A", next_out=next_in)
        waiting = [(str(next_out + 1), str(next_out))]
        assert client.logon["MsgSeqNum"] == str(next_out)
        assert summary(ping(client), "MsgSeqNum", "ClOrdID") == waiting
        assert summary(reports_in(ask_again(client, 1)), "MsgSeqNum", "ClOrdID") == waiting
        with pytest.raises(SessionError, match="disconnect it first"):
            stand.call(session.set_numbers, 1, 1)
        log_out(client)
    with pytest.raises(SessionError, match="from 1 to"):
        stand.call(session.set_numbers, 0, None)


def test_a_report_lost_in_flight_and_skipped_after_a_refusal_comes_until_confirmed(stand):
    session = stand.add("A", password="right")
    with log_on(stand, "A", password="right") as client:
        stand.call(session.send, "8", "11=confirmed\x01")
        answer_receipt(stand, session, client)
        ping(client)
        stand.call(session.send, "8", "11=lost\x01")
    wait_until(lambda: not session.online)
    with stand.raw("A") as mistyped:
        mistyped.send_logon(password="wrong")
        mistyped.expect("Logout")
    for confirms in False, True:
        with log_on(stand, "A", password="right", next_out=client.next_out) as client:
            answer_receipt(stand, session, client)
            *reports, request = [one for one in ping(client) if one.msg_type != "4"]
            assert summary(reports, "ClOrdID", "PossResend") == [("lost", "Y")]
            if confirms:
                client.send("0", TestReqID=request["TestReqID"])
                assert ping(client) == []
    assert session.counters.confirmed == 2
