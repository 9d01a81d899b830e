"""A stock engine counts a Logout that overtakes its resend, and so passes over a report."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.stock import now
from tests.support.venue import RunningVenue, session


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
