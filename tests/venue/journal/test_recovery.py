"""What a venue still knows after kill -9."""

import os
import signal
import time
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.journal import records_in, verified
from tests.support.raw import ask_again, enter, log_on, order_fields, ping, reports_in, summary
from tests.support.venue import RunningVenue, market, run_command, session, wait_until
from venue.journal.sqlite import SNAPSHOT_FILE

SESSIONS = [session("BUYER"), session("SELLER"), session("NERVOUS", cancel_on_disconnect=True)]


def again():
    return {"PossDupFlag": "Y", "OrigSendingTime": datetime.now(UTC)}


def fill(client, client_id):
    return client.expect("ExecutionReport", ClOrdID=client_id, ExecType="F")


def trade(buyer, seller, name, price):
    """Also ends the open batch."""
    enter(buyer, name, "1", 1, price)
    enter(seller, name, "2", 1, price)
    return fill(buyer, name), fill(seller, name)


def back(venue, client):
    """The same broker, with its own numbers."""
    client.close()
    return log_on(venue, client.comp_id, next_out=client.next_out)


@pytest.mark.parametrize("snapshot", ["none", "sound", "damaged"])
def test_books_priorities_prices_ids_and_numbers_survive(tmp_path, snapshot):
    config = {"markets": [market(price_rule="last_trade")], "sessions": SESSIONS}
    config["snapshot_every"] = 10**6 if snapshot == "none" else 4
    with RunningVenue(tmp_path, **config) as venue:
        buyer, seller = log_on(venue, "BUYER"), log_on(venue, "SELLER")
        enter(buyer, "older", "1", 10, "9.00")
        trade(buyer, seller, "first", "10.00")
        enter(buyer, "newer", "1", 90, "9.00")
        last_fill, _ = trade(buyer, seller, "second", "10.07")
        if snapshot != "none":
            wait_until(lambda: venue.events("snapshot_saved"), "a snapshot")
        venue.kill()
        if snapshot == "damaged":
            file = venue.data_dir / SNAPSHOT_FILE
            file.write_bytes(file.read_bytes()[:-9])
        venue.start()

        assert len(venue.events("snapshot_ignored")) == (snapshot == "damaged")
        with back(venue, buyer) as buyer, back(venue, seller) as seller:
            assert int(buyer.logon["MsgSeqNum"]) == int(last_fill["MsgSeqNum"]) + 1
            assert ping(buyer) == []  # It asks for nothing again.
            buyer.send("D", order_fields("first"))
            buyer.expect("ExecutionReport", ExecType="8", OrdRejReason=6)

            assert enter(buyer, "wide", "1", 1, "11.00")["OrderID"] == "BUYER-5"
            enter(seller, "wide", "2", 1, "9.50")
            assert fill(buyer, "wide")["LastPx"] == "10.07"
            enter(seller, "ask", "2", 15, "9.00")
            assert [fill(buyer, one)["LastQty"] for one in ("older", "newer")] == ["10", "5"]
    verified(venue.data_dir)


@pytest.fixture(scope="module")
def crashed(tmp_path_factory):
    """A venue that was killed with each session in a different plight, and those sessions."""
    names = "AWAY", "RESETTING", "SELLER", "UNHEARD", "DOUBTFUL", "HURRIED"
    sessions = [*map(session, names), SESSIONS[2], session("FEED", "market_data")]
    markets = [market(), market("HALTED")]
    venue = RunningVenue(tmp_path_factory.mktemp("crashed"), sessions=sessions, markets=markets)
    with venue, ExitStack() as stack:
        clients = {
            one["comp_id"]: stack.enter_context(log_on(venue, one["comp_id"])) for one in sessions
        }
        for name in ("AWAY", "RESETTING"):
            enter(clients[name], "bid", "1", 10)
            clients[name].close()
        enter(clients["SELLER"], "ask", "2", 20)
        fill(clients["SELLER"], "ask")
        enter(clients["DOUBTFUL"], "once", price="1.00")
        enter(clients["NERVOUS"], "resting", price="1.00")
        clients["FEED"].send("1", TestReqID="a")
        clients["FEED"].expect("Heartbeat", MsgSeqNum=2)

        venue.ctl("halt", symbol="HALTED")
        enter(clients["SELLER"], "crossing", "2", symbol="HALTED")
        deadline = datetime.now(UTC) + timedelta(seconds=2)
        enter(clients["HURRIED"], "bid", symbol="HALTED", TimeInForce="6", ExpireTime=deadline)

        venue.child.send_signal(signal.SIGSTOP)
        os.waitpid(venue.child.pid, os.WUNTRACED)
        clients["UNHEARD"].send("D", order_fields("unheard", price="1.00"))
        venue.kill()
        time.sleep(max((deadline - datetime.now(UTC)).total_seconds(), 0))
        yield venue.start(), clients
    verified(venue.data_dir)


def test_a_resend_brings_each_missed_report_once(crashed):
    venue, clients = crashed
    with back(venue, clients["AWAY"]) as client:
        assert client.logon["MsgSeqNum"] == "4"
        assert summary(ask_again(client, 3), "MsgSeqNum", "PossDupFlag", "LastQty", "NewSeqNo") == [
            ("3", "Y", "10", None),
            ("4", "Y", None, "5"),
        ]


def test_a_logon_with_a_reset_brings_them_too(crashed):
    venue, _ = crashed
    with log_on(venue, "RESETTING", ResetSeqNumFlag="Y") as client:
        assert summary(ping(client), "ExecType", "PossResend") == [("0", "Y"), ("F", "Y")]


def test_an_order_that_was_not_durable_is_asked_for_again(crashed):
    venue, clients = crashed
    with back(venue, clients["UNHEARD"]) as client:
        client.expect("ResendRequest", BeginSeqNo=2)
        for _ in range(2):
            client.send("D", order_fields("unheard", price="1.00", **again()), MsgSeqNum=2)
        assert summary(ping(client), "ClOrdID", "ExecType") == [("unheard", "0")]


def test_a_flagged_copy_gets_its_orders_status_and_never_a_second_order(crashed):
    venue, clients = crashed
    with back(venue, clients["DOUBTFUL"]) as client:
        for flags in (again(), {"PossResend": "Y"}):
            client.send("D", order_fields("once", price="1.00", **flags))
        assert summary(ping(client), "OrderID", "ExecType") == [("DOUBTFUL-1", "I")] * 2


def test_a_halt_survives_and_a_deadline_passes_before_any_auction(crashed):
    venue, clients = crashed
    statuses = {one["symbol"]: one["status"] for one in venue.ctl("status")["markets"]}
    assert statuses == {"ACME": "open", "HALTED": "halted"}
    venue.ctl("resume", symbol="HALTED")
    with back(venue, clients["HURRIED"]) as client:
        assert summary(reports_in(ask_again(client, 3)), "ExecType", "CumQty") == [("C", "0")]


def test_a_crash_is_a_disconnect(crashed):
    venue, clients = crashed
    with back(venue, clients["NERVOUS"]) as client:
        reports = reports_in(ask_again(client, 3))
    assert summary(reports, "ExecType", "Text") == [("4", "cancel on disconnect")]


def test_a_feed_never_reuses_a_number(crashed):
    venue, clients = crashed
    with back(venue, clients["FEED"]) as client:
        number = int(client.logon["MsgSeqNum"])
        assert number > 2
        assert summary(ask_again(client, 3), "GapFillFlag", "NewSeqNo") == [("Y", str(number + 1))]


def test_the_lock_passes_to_the_restarted_venue_and_a_second_is_refused(crashed):
    venue, _ = crashed
    second = run_command("run", venue.config_path)
    assert second.returncode == 1
    assert f"another venue is running on {venue.data_dir}" in second.stderr
    assert venue.ctl("status")["comp_id"] == "VENUE"


def test_auctions_go_on_while_a_snapshot_is_being_written(tmp_path):
    with RunningVenue(tmp_path, sessions=SESSIONS, snapshot_every=5) as venue:
        # Nobody reads it, so the snapshot's writer never finishes.
        os.mkfifo(venue.data_dir / f"snapshot-{venue.child.pid}-snapshot.partial")
        with log_on(venue, "BUYER") as buyer, log_on(venue, "SELLER") as seller:
            for name in "abcd":
                trade(buyer, seller, name, "10.00")
        assert not [one for one in venue.events() if one["event"].startswith("snapshot")]
    assert not list(venue.data_dir.glob("snapshot*"))


def test_an_idle_market_adds_nothing_to_the_journal(tmp_path):
    with (
        RunningVenue(tmp_path, markets=[market(interval="5ms")]) as venue,
        log_on(venue, "BROKER1", HeartBtInt=0) as broker,
        log_on(venue, "FEED", HeartBtInt=0) as feed,
    ):
        enter(broker, "resting")
        request = {262: "all", 263: 1, 264: 0, 265: 0, 267: [{269: 0}], 146: [{55: "ACME"}]}
        feed.send("V", request)
        for _ in range(2):
            feed.expect("W", NoMDEntries=1)
        ping(feed)
        before = len(records_in(venue.data_dir))
        feed.drain()
        for _ in range(40):
            feed.expect("W")
        assert len(records_in(venue.data_dir)) == before
