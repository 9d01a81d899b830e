"""What one heavy connection can and cannot do to the others."""

import os
import signal
import threading
import time
from contextlib import ExitStack

import pytest

from sessions.turns import TURN_MESSAGES
from tests.support.journal import commands_in
from tests.support.raw import enter, log_on, many_orders, order_fields, ping, reports_in, summary
from tests.support.venue import RunningVenue, market, session, wait_until
from venue.core.commands import NewOrder
from venue.gateway.market_data import MAX_SUBSCRIPTIONS_PER_SYMBOL

FLOODERS = ("FLOOD1", "FLOOD2", "FLOOD3")
RATE = 200


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    sessions = [
        session("LOUD", max_messages_per_second=10**9),
        *map(session, ("QUIET", "SILENT", "DEAF", "BUYER", "SELLER")),
        session("LIMITED", max_messages_per_second=RATE),
        session("FULL", max_open_orders=2),
        session("FEED", "market_data"),
    ]
    folder = tmp_path_factory.mktemp("fairness")
    with RunningVenue(folder, sessions=sessions, markets=[market(), market("CALM")]) as running:
        yield running


def test_an_order_behind_a_flood_waits_one_turn_of_each_flooder(tmp_path):
    sessions = [session(name, max_messages_per_second=10**9) for name in (*FLOODERS, "QUIET")]
    # A close between the floods and the order would rightly let all of the floods go first.
    markets = [market(interval="60m")]
    with RunningVenue(tmp_path, sessions=sessions, markets=markets) as venue, ExitStack() as stack:
        *flooders, quiet = (stack.enter_context(log_on(venue, one)) for one in (*FLOODERS, "QUIET"))
        # Stopped, the venue finds all of it waiting at once, with the floods ahead.
        venue.child.send_signal(signal.SIGSTOP)
        try:
            os.waitpid(venue.child.pid, os.WUNTRACED)
            for flooder in flooders:
                flooder.send_bytes(many_orders(flooder, 400))
            quiet.send("D", order_fields("quiet", price="0.01"))
        finally:
            venue.child.send_signal(signal.SIGCONT)
        assert [len(ping(client)) for client in (*flooders, quiet)] == [400, 400, 400, 1]
    senders = [one.session for one in commands_in(venue.data_dir) if isinstance(one, NewOrder)]
    floods = [name for name in senders[: senders.index("QUIET")] if name in FLOODERS]
    assert len(floods) <= (len(FLOODERS) + 1) * TURN_MESSAGES


def test_timers_fire_under_a_flood(venue):
    done = threading.Event()
    with log_on(venue, "LOUD") as loud:
        # Copies of an old message keep the venue busy, and need no answer.
        copy = loud.build("0", PossDupFlag="Y", OrigSendingTime="20200101-00:00:00", MsgSeqNum=1)

        def flood():
            while not done.is_set():
                loud.send_bytes(copy * 2000)

        thread = threading.Thread(target=flood)
        thread.start()
        try:
            with log_on(venue, "SILENT", HeartBtInt=1) as silent:
                heard = {message.msg_type for message in silent.expect_disconnect()}
            assert thread.is_alive()
        finally:
            done.set()
            thread.join()
    assert heard & {"0", "1"}
    assert ("SILENT", "timed out") in summary(venue.events("logged_off"), "session", "reason")


def test_the_rate_limit_slows_and_drops_nothing(venue):
    with log_on(venue, "LIMITED") as client:
        started = time.monotonic()
        client.send_bytes(many_orders(client, 2 * RATE))
        reports = ping(client)
    assert time.monotonic() - started > 0.9  # One second's worth goes at once.
    assert summary(reports, "ClOrdID", "ExecType") == [(str(2 + n), "0") for n in range(2 * RATE)]


def test_orders_past_the_limit_are_rejected(venue):
    with log_on(venue, "FULL") as client:
        client.send_bytes(many_orders(client, 3))
        assert summary(ping(client), "ExecType") == [("0",), ("0",), ("8",)]


def test_subscriptions_past_the_limit_are_rejected(venue):
    request = {263: 1, 264: 1, 265: 0, 267: [{269: 2}], 146: [{55: "CALM"}]}
    with log_on(venue, "FEED") as client:
        for number in range(MAX_SUBSCRIPTIONS_PER_SYMBOL + 1):
            client.send("V", {262: number} | request)
        assert client.expect("Y")["MDReqID"] == str(MAX_SUBSCRIPTIONS_PER_SYMBOL)


@pytest.mark.drill
def test_a_slow_reader_is_dropped_and_recovers_by_a_resend_that_holds_nobody_up(venue):
    count = 9000  # Of over 1 KB each: more than the bound and the kernel's buffers together.
    with log_on(venue, "DEAF") as deaf:
        for _ in range(count // 1000):
            deaf.send_bytes(many_orders(deaf, 1000, f"1={'x' * 1000}|"))
        [dropped] = wait_until(
            lambda: [one for one in venue.events("logged_off") if one["session"] == "DEAF"]
        )
    assert dropped["reason"].startswith("slow reader")
    [row] = [one for one in venue.ctl("status")["sessions"] if one["session"] == "DEAF"]

    with log_on(venue, "DEAF", next_out=row["next_in"]) as deaf:
        deaf.send("2", BeginSeqNo=2, EndSeqNo=0)
        first = deaf.receive()
        # The resend cannot finish while nobody reads it.
        with log_on(venue, "BUYER") as buyer, log_on(venue, "SELLER") as seller:
            enter(buyer, "bid", "1", symbol="CALM")
            enter(seller, "ask", "2", symbol="CALM")
            buyer.expect("ExecutionReport", ExecType="F")
        reports = [first, *reports_in(ping(deaf))]
    assert [report["ClOrdID"] for report in reports] == list(map(str, range(2, row["next_in"])))
