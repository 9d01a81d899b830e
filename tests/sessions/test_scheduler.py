"""The acceptor and the scheduler alone, with the journal's commit in the test's hands."""

from contextlib import ExitStack

import pytest

from sessions import turns
from sessions.errors import SessionError
from sessions.sender import SEQUENCE_LEASE
from sessions.transport import writer
from sessions.turns import TURN_MESSAGES
from tests.support.raw import ask_again, log_on, many_orders, order_fields, ping, summary
from tests.support.venue import wait_until


def test_nothing_leaves_before_its_commit(stand):
    session = stand.add("A")
    with log_on(stand, "A") as client:
        stand.stalled = True
        client.send("D", order_fields("held"))
        wait_until(lambda: session.application.taken)
        assert client.drain(timeout_s=0.1) == []
        stand.stalled = False
        assert client.receive()["ClOrdID"] == "held"
    assert [entry.counters.next_in for [entry] in stand.records if entry.reports] == [3]


def test_flooders_wait_for_a_slow_commit_and_a_quiet_session_does_not(stand, monkeypatch):
    bound = 4 * TURN_MESSAGES
    monkeypatch.setattr(turns, "MAX_CYCLE_MESSAGES", bound)
    *floods, quiet = (stand.add(name).application.taken for name in "ABCQ")
    with ExitStack() as stack:
        *flooders, client = (stack.enter_context(log_on(stand, name)) for name in "ABCQ")
        stand.stalled = True
        for flooder in flooders:
            flooder.send_bytes(many_orders(flooder, 5 * bound))
        wait_until(lambda: all(len(taken) >= bound for taken in floods))
        client.send("D", order_fields("quiet"))
        wait_until(lambda: quiet)
        # One cycle is being written, and the next is open.
        assert max(map(len, floods)) < 2 * (bound + TURN_MESSAGES)
        stand.stalled = False
        assert [len(ping(flooder)) for flooder in flooders] == [5 * bound] * 3


@pytest.mark.parametrize("noise", [False, True])
def test_input_beyond_the_rate_is_left_with_the_sender(stand, noise):
    session = stand.add("A")
    with log_on(stand, "A") as client:
        session.terms.max_messages_per_second = 1
        copy = client.build("0", PossDupFlag="Y", OrigSendingTime="20200101-00:00:00", MsgSeqNum=1)
        chunk = "x" * 2**20 if noise else copy * 10_000
        client.timeout_s = 0.3
        with pytest.raises(SessionError, match="has not read"):  # noqa: PT012
            for _ in range(100):
                client.send_bytes(chunk)
        assert session.connection.buffered_bytes < 2**20


def test_a_fault_in_handling_one_session_leaves_the_others_running(stand):
    broken, _ = stand.add("A"), stand.add("B")
    broken.application.taken = None
    with log_on(stand, "A") as one, log_on(stand, "B") as other:
        one.send("D", order_fields("fatal"))
        one.expect_disconnect()
        other.send("D", order_fields("fine"))
        other.expect("ExecutionReport", ClOrdID="fine")


def test_a_peer_that_ignores_a_logout_is_disconnected(stand):
    session = stand.add("A")
    with log_on(stand, "A") as client:
        stand.call(session.log_out, "good night")
        assert summary(client.expect_disconnect(), "Text") == [("good night",)]


def test_a_report_sent_after_the_venues_logout_is_not_taken_as_received(stand):
    session = stand.add("A")
    with log_on(stand, "A") as client:
        stand.call(session.send, "8", "11=before\x01")
        stand.call(session.log_out, "good night")
        stand.call(session.send, "8", "11=after\x01")
        client.send("0", TestReqID=client.expect("TestRequest")["TestReqID"])
        client.expect("ExecutionReport", ClOrdID="after")
        client.send("5")
        client.expect_disconnect()
    with log_on(stand, "A", ResetSeqNumFlag="Y") as client:
        assert summary(ping(client), "ClOrdID") == [("after",)]


@pytest.mark.parametrize(("begin", "warnings"), [(1, 0), (2, 1)])
def test_a_peer_that_skips_a_report_it_was_never_sent_is_logged(stand, caplog, begin, warnings):
    session = stand.add("A")
    for name in "ab":
        stand.call(session.send, "8", f"11={name}\x01")
    with log_on(stand, "A") as client:
        ask_again(client, begin)
        client.send("0", TestReqID="receipt-2")
        ping(client)
    assert caplog.messages.count("reports_skipped") == warnings


def test_reports_that_cannot_be_read_are_never_gap_filled(stand):
    session = stand.add("A")
    stand.call(session.send, "8", "11=stored\x01")
    stand.readable = False
    with log_on(stand, "A") as client:
        client.send("2", BeginSeqNo=1, EndSeqNo=0)
        assert client.expect_disconnect() == []


def test_unread_output_has_a_hard_bound(stand, monkeypatch):
    monkeypatch.setattr(writer, "MAX_UNREAD_BYTES", 100_000)
    monkeypatch.setattr(writer, "MAX_BEHIND_SECONDS", 10**6)
    session = stand.add("A", stores_reports=False)

    def is_dropped():
        stand.call(session.send, "W", f"58={'x' * 500_000}\x01")
        return not session.online

    with log_on(stand, "A"):
        wait_until(is_dropped)


def test_a_feed_journals_its_number_ahead_and_seldom(stand):
    session = stand.add("A", stores_reports=False)
    with log_on(stand, "A") as client:
        for _ in range(5):
            stand.call(session.send, "W", "55=ACME\x01")
            client.expect("W")
        [[entry]] = stand.records
    assert (entry.counters.next_out, entry.reports) == (2 + SEQUENCE_LEASE, [])
