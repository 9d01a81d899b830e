"""When a peer may have counted a Logout in place of a report, and when it cannot have."""

import pytest

from sessions.errors import SessionError
from tests.support.raw import ask_again, log_on, log_out, ping, reports_in, summary
from tests.support.venue import wait_until


def add(stand):
    return stand.add("A", password="right")


def back(stand, client=None):
    return log_on(stand, "A", password="right", next_out=client.next_out if client else 1)


def report(stand, session, client, name):
    stand.call(session.send, "8", f"11={name}\x01")
    return int(client.expect("ExecutionReport", ClOrdID=name)["MsgSeqNum"])


def ask(stand, session, client):
    stand.call(session._ask_for_receipt)
    return client.expect("TestRequest")["TestReqID"]


def refuse(stand):
    with stand.raw("A") as mistyped:
        mistyped.send_logon(password="wrong")
        mistyped.expect("Logout")


def restart(stand, session):
    """The session ends with no last word, and another begins from the journal."""

    def kill():
        if session.connection is not None:
            session.connection.on_drop = None
            session.connection.writer.abort()
        return stand.scheduler.sessions.pop("A")

    stand.call(kill)
    return add(stand)


def copies(stand, session, client, begin=None):
    """What a peer that logs on, and asks for nothing below `begin`, is sent under new numbers."""
    with back(stand, client) as client:
        if begin:
            ask_again(client, begin)
        client.send("0", TestReqID=ask(stand, session, client))
        again = reports_in(ping(client))
    assert all(one["PossResend"] == "Y" for one in again)
    return [name for (name,) in summary(again, "ClOrdID")]


@pytest.mark.parametrize("ending", ["killed", "expelled", "asks after its own Logout"])
def test_a_logout_that_may_have_met_a_gap_costs_no_report(stand, ending):
    session = add(stand)
    with back(stand) as client:
        lost = report(stand, session, client, "lost")
        report(stand, session, client, "asked for")
    with back(stand, client) as client:
        if ending == "killed":
            stand.call(session.log_out, "good night")
            client.expect("Logout")
            session = restart(stand, session)
        elif ending == "expelled":
            ping(client)
            stand.call(session.expel, "good night")
        else:
            client.send("5")
            client.expect("Logout")
            client.send("2", BeginSeqNo=lost, EndSeqNo=0)
            client.next_out -= 1  # The session was over, so that is not counted.
            wait_until(lambda: session.counters.refused)
    assert copies(stand, session, client, lost + 1) == ["lost"]


@pytest.mark.parametrize("answer", ["receipt", "Logout", "its own Logout"])
def test_a_peer_that_shows_it_had_no_gap_is_sent_nothing_twice(stand, caplog, answer):
    session = add(stand)
    with back(stand) as client:
        report(stand, session, client, "seen")
        if answer != "its own Logout":
            stand.call(session.log_out, "good night")
        if answer == "receipt":
            client.send("0", TestReqID=client.expect("TestRequest")["TestReqID"])
            wait_until(lambda: stand.records[-1][0].counters.confirmed)
        else:
            client.send("5")
            client.expect("Logout")
            wait_until(lambda: stand.records[-1][0].counters.next_in == client.next_out)
        session = restart(stand, session)
    begin = session.next_out
    stand.call(session.send, "8", "11=waiting\x01")
    assert copies(stand, session, client, begin) == []
    assert "reports_skipped" not in caplog.messages


@pytest.mark.parametrize("receipt", ["of format 1", "of format 1, after a reset", "overtaken"])
def test_a_refusal_costs_no_report_when_the_last_receipts_number_is_unknown(stand, receipt):
    session = add(stand)
    with back(stand) as client:
        for name in "abc":
            report(stand, session, client, name)
            if receipt.endswith("reset") and name == "b":
                client.send("0", TestReqID="receipt-1")
                client.next_out = 1
                client.send_logon(password="right", ResetSeqNumFlag="Y")
            ping(client)
        test_id = ask(stand, session, client)
        lost = report(stand, session, client, "lost")
        if receipt == "overtaken":
            ask(stand, session, client)
        client.send("0", TestReqID=test_id)
        ping(client)
    wait_until(lambda: not session.online)
    if receipt != "overtaken":
        session.counters.confirmed_to = 0
    refuse(stand)
    assert copies(stand, session, client, lost + 1) == ["lost"]


@pytest.mark.parametrize("is_alive", [False, True])
def test_a_refusal_counts_unless_the_open_connection_proves_to_be_alive(stand, is_alive):
    session = add(stand)
    with back(stand) as client:
        report(stand, session, client, "first")
        refuse(stand)
        if is_alive:
            client.send("0", TestReqID=ask(stand, session, client))
            ping(client)
        second = report(stand, session, client, "second")
    assert copies(stand, session, client, second + is_alive) == ([] if is_alive else ["first"])


def test_a_kill_before_the_peer_can_call_our_logon_too_low_costs_no_report(stand):
    session = add(stand)
    log_out(client := back(stand))
    refuse(stand)
    refuse(stand)
    with back(stand, client) as client:
        report(stand, session, client, "lost")
        session = restart(stand, session)
    assert copies(stand, session, client) == ["lost"]


@pytest.mark.parametrize("fault", [{"password": "wrong"}, {"password": "right", "Symbol": "X"}])
def test_a_refusal_is_journalled_before_its_logout_leaves(stand, fault):
    session = add(stand)
    with back(stand) as client:
        report(stand, session, client, "unconfirmed")
    wait_until(lambda: not session.online and session.connection is None)
    stand.stalled = True
    with stand.raw("A") as refused:
        refused.next_out = client.next_out
        refused.send_logon(**fault)
        wait_until(lambda: session.counters.refused)
        with pytest.raises(SessionError):
            refused.receive(timeout_s=0.1)
        stand.stalled = False
        refused.expect("Logout")
        assert stand.records[-1][0].counters.refused
