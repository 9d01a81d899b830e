"""Each fault, as it shows on the wire."""

import time

import pytest

from fix.framing import checksum_holds
from sessions.client import RawClient
from sessions.errors import SessionError
from tests.support.stock import StockBroker, now
from tests.support.venue import TIMEOUT_S, RunningVenue
from venue.errors import VenueError
from venue.lab.sandbox.controls import ACTIONS
from venue.lab.sandbox.sandbox import Sandbox
from venue.lab.sandbox.settings import read_source


@pytest.fixture(scope="module")
def sandbox():
    """With no traders, and every auction held."""
    with Sandbox(read_source(None).settings) as running:
        running.hold()
        yield running


@pytest.fixture
def raw(sandbox):
    with RawClient(sandbox.address, "BROKER1", timeout_s=TIMEOUT_S) as client:
        client.send_logon(ResetSeqNumFlag="Y")
        client.send("1", TestReqID="start")
        client.expect("0", TestReqID="start")
        client.drain()
        yield client


def order(name, price="1", side=1):
    return {11: name, 21: 1, 55: "ACME", 54: side, 38: 10, 40: 2, 44: price, 60: now()}


def number_after_a_round_trip(raw):
    raw.send("1", TestReqID="next")
    return int(raw.expect("0", TestReqID="next")["MsgSeqNum"]) + 1


def test_a_held_auction_closes_on_demand_and_can_be_busted(sandbox):
    with sandbox.client("BROKER2") as client:
        with pytest.raises(VenueError, match="BROKER2 has been sent no fill to bust"):
            sandbox.bust("BROKER2")
        bid = client.buy("BTC-USD", "0.5", 64_000)
        client.expect("8", ClOrdID=bid, ExecType="New")
        sandbox.sell("BTC-USD", "0.2", 63_000)
        with pytest.raises(SessionError):  # Three closes would have come by now.
            client.expect("8", ExecType="Trade", timeout_s=0.35)
        sandbox.close_auction("BTC-USD")
        client.expect("8", ClOrdID=bid, ExecType="Trade", LastQty="0.2", LeavesQty="0.3")
        sandbox.sell("BTC-USD", "0.1", 64_000)
        sandbox.release("BTC-USD")
        fill = client.expect("8", ClOrdID=bid, LastQty="0.1")
        sandbox.hold()
        sandbox.bust("BROKER2")
        client.expect("8", ExecType="TradeCancel", ExecRefID=fill["ExecID"])
        sandbox.cancel("BROKER2")
        client.expect("8", ClOrdID=bid, ExecType="Canceled", OrigClOrdID=None)


def test_a_lost_report_shows_as_a_gap_at_once_and_can_be_asked_for(sandbox, raw):
    number = number_after_a_round_trip(raw)
    sandbox.gap()
    raw.send("D", order("lost"))
    assert raw.receive()["MsgSeqNum"] == str(number + 1)
    raw.send("2", BeginSeqNo=number, EndSeqNo=number)
    raw.expect("8", ClOrdID="lost", MsgSeqNum=number, PossDupFlag="Y")


def test_a_fault_can_be_had_with_no_order(sandbox, raw):
    number = number_after_a_round_trip(raw)
    sandbox.gap(now=True)
    assert raw.receive()["MsgSeqNum"] == str(number + 1)


def test_faults_wait_in_turn_and_each_happens_once(sandbox, raw):
    sandbox.duplicate()
    sandbox.garble()
    sandbox.reject(text="not today")
    for name in ("twice", "garbled", "plain"):
        raw.send("D", order(name))
    first, second, third, fourth = (raw.expect("8") for _ in range(4))
    assert (first["OrdStatus"], first["Text"]) == ("8", "not today")
    assert second.matches([("34", first["34"]), ("43", "Y"), ("122", first["SendingTime"])])
    assert [checksum_holds(one.text) for one in (second, third, fourth)] == [True, False, True]
    assert (fourth["ClOrdID"], fourth["OrdStatus"]) == ("plain", "0")


@pytest.mark.parametrize("fault", ["silence", "delay"])
def test_what_is_held_up_comes_later_and_in_order(sandbox, raw, fault):
    started = time.monotonic()
    getattr(sandbox, fault)("300ms")
    raw.send("1", TestReqID="a")
    raw.send("1", TestReqID="b")
    assert [raw.expect("0")["TestReqID"] for _ in "ab"] == ["a", "b"]
    assert time.monotonic() - started >= 0.3
    sandbox.delay("0")


def test_a_dropped_connection_has_no_logout(sandbox, raw):
    sandbox.disconnect()
    assert "5" not in [message.msg_type for message in raw.expect_disconnect()]
    with pytest.raises(VenueError, match="BROKER1 is not logged on"):
        sandbox.disconnect()


def test_stock_quickfix_recovers_from_faults_and_a_restart_keeps_the_hold(sandbox):
    with StockBroker(sandbox.address, "BROKER42", version="FIX.4.2", reconnect=True) as broker:
        sandbox.gap("BROKER42")
        broker.send("D", order("kept", "20", side=2))
        broker.expect("8", {11: "kept", 150: 0, 43: "Y"})
        sandbox.restart()
        sandbox.buy("ACME", 10, "20")
        broker.wait_until(lambda: broker.logons == 2)
        closed_after = now()
        sandbox.close_auction()
        assert broker.expect("8", {11: "kept", 39: 2})["60"] >= closed_after


@pytest.mark.parametrize(
    ("action", "arguments", "problem"),
    [
        ("hold", ["ACEM"], "sandbox.yaml has no market 'ACEM'; did you mean ACME?"),
        ("gap", ["COUNTERPARTY"], "has no session 'COUNTERPARTY'"),
        ("reject", ["MD1"], "MD1 is a market_data session, and has no orders"),
        ("delay", ["soon"], "the duration 'soon' is not"),
        ("buy", ["ACME", "ten", "1"], "the quantity 'ten' is not"),
        ("buy", ["ACME", "1", "1.001"], "the order was rejected: "),
    ],
)
def test_a_mistake_is_named(sandbox, action, arguments, problem):
    with pytest.raises(VenueError) as raised:
        getattr(sandbox, action)(*arguments)
    assert problem in str(raised.value)


def test_venue_run_has_none_of_the_controls(tmp_path):
    with RunningVenue(tmp_path) as venue:
        for action in {*ACTIONS, "close", "heartbeat"} - {"cancel", "bust", "disconnect"}:
            with pytest.raises(VenueError, match="does not know that action"):
                venue.ctl(action)
        assert list(tmp_path.rglob("socket")) == [tmp_path / "data" / "control" / "socket"]
