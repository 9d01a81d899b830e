"""A stock engine counts a Logout that overtakes its resend, and so passes over a report."""

import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from tests.support.raw import order_fields, take_until
from tests.support.stock import StockBroker, now
from tests.support.venue import TIMEOUT_S, RunningVenue, session


def confirm(broker):
    test_id = ""
    while not test_id.startswith("receipt-"):
        test_id = broker.expect("1")["TestReqID"]
        broker.send("0", TestReqID=test_id)


@pytest.mark.parametrize("asks_in_time", [True, False])
def test_the_report_that_it_passes_over_comes_again(tmp_path, asks_in_time):
    order = {"Symbol": "ACME", "Side": 1, "OrderQty": 1, "OrdType": 2, "Price": 10}
    with RunningVenue(tmp_path, sessions=[session("BROKER1")]) as venue:

        def log_on(next_out, heartbeat_s=30):
            broker = venue.raw()
            broker.next_out = next_out
            broker.send_logon(HeartBtInt=heartbeat_s)
            broker.expect("A")
            return broker

        with log_on(1) as broker:
            broker.send("D", ClOrdID="lost", TransactTime=now(), **order)
            lost = int(broker.expect("8", ClOrdID="lost")["MsgSeqNum"])

        with log_on(broker.next_out) as broker, ThreadPoolExecutor() as operator:
            disconnected = operator.submit(venue.ctl, "disconnect", session="BROKER1")
            broker.expect("5")
            if asks_in_time:
                broker.send("2", BeginSeqNo=lost, EndSeqNo=0)
                broker.send("5")
            disconnected.result()

        with log_on(broker.next_out, heartbeat_s=2) as broker:
            broker.send("2", BeginSeqNo=lost + 1, EndSeqNo=0)
            confirm(broker)
            assert broker.expect("8", ClOrdID="lost")["PossResend"] == "Y"


@pytest.mark.drill
def test_it_comes_again_though_the_venue_is_killed_after_its_logout(tmp_path):
    options = {"store": str(tmp_path / "store"), "heartbeat_s": 2}
    with RunningVenue(tmp_path, sessions=[session("BROKER1")]) as venue:
        with venue.raw() as first:
            first.send_logon()
            first.send("D", order_fields("lost"))
            first.expect("8", MsgSeqNum=2)

        # Through a relay that passes on its Logon, and never its ResendRequest.
        with socket.create_server(("127.0.0.1", 0)) as relay, ThreadPoolExecutor() as operator:
            relay.settimeout(TIMEOUT_S)
            broker = StockBroker(relay.getsockname(), "BROKER1", **options)
            broker.session.setNextSenderMsgSeqNum(first.next_out)
            broker.session.setNextTargetMsgSeqNum(2)
            with closing(broker.start()), relay.accept()[0] as near, venue.raw() as far:
                far.send_bytes(near.recv(4096))
                sent = [far.expect("A")]
                operator.submit(venue.ctl, "disconnect", session="BROKER1")
                sent += take_until(far, lambda message: message.msg_type == "5")
                venue.kill()
                near.sendall("".join(one.text for one in sent).encode())
                broker.wait_until(lambda: broker.logouts, "the disconnect")
                assert broker.session.getExpectedTargetNum() == 3

        venue.start()
        with venue.stock(**options) as broker:
            assert broker.expect("8", {11: "lost"})["97"] == "Y"
