"""What keeps a copy from trading twice, and a costly request from holding up the auctions."""

import time
from datetime import UTC, datetime

from fix.timestamps import format_timestamp
from sessions.client.message import now
from tests.support.raw import enter, log_on, many_orders, order_fields, ping, summary
from tests.support.venue import RunningVenue, market, wait_until
from venue.config.schedule import WEEKDAYS


def test_a_copy_from_before_the_days_end_does_not_trade_again(tmp_path):
    with RunningVenue(tmp_path) as venue:
        broker, first_sent = log_on(venue, "BROKER1"), now()
        enter(broker, "offer", "2", 100, TimeInForce="1")
        enter(broker, "bid", TransactTime=first_sent)
        broker.expect("ExecutionReport", ClOrdID="bid", OrdStatus="2")
        venue.kill()

        # A market that is always open, and whose day turned while the venue was down.
        turn = int(time.time()) + 1
        wait_until(lambda: time.time() > turn)
        hour = f"{datetime.fromtimestamp(turn, UTC):%H:%M:%S}"
        hours = {"time_zone": "UTC", "open": hour, "close": hour, "days": list(WEEKDAYS)}
        venue.reconfigure(markets=[market(schedule=hours)])
        venue.start()
        assert venue.events("day_ended")

        broker = log_on(venue, "BROKER1", next_out=broker.next_out)
        broker.send("D", order_fields("bid", PossResend="Y", TransactTime=first_sent))
        assert summary(ping(broker), "MsgType", "BusinessRejectRefID") == [("j", "bid")]
        # By a clock that is a minute ahead, it was sent after the turn.
        first_sent = format_timestamp((turn + 30) * 1000)
        ahead = format_timestamp(time.time_ns() // 1_000_000 + 60_000)
        copy = order_fields("bid", PossDupFlag="Y", OrigSendingTime=first_sent)
        broker.send("D", copy, SendingTime=ahead)
        assert summary(ping(broker), "MsgType", "BusinessRejectRefID") == [("j", "bid")]
        enter(broker, "never arrived", PossResend="Y")
        broker.close()


def test_a_copy_from_before_a_markets_own_close_is_stale(tmp_path):
    def reopened(symbol, hours_ago):
        hour = f"{datetime.fromtimestamp(time.time() - 3600 * hours_ago, UTC):%H:%M:%S}"
        hours = {"time_zone": "UTC", "open": hour, "close": hour, "days": list(WEEKDAYS)}
        return market(symbol, schedule=hours)

    with RunningVenue(tmp_path, markets=[reopened("WEST", 3), reopened("EAST", 1)]) as venue:
        first_sent = format_timestamp((int(time.time()) - 2 * 3600) * 1000)
        with log_on(venue, "BROKER1") as broker:
            for symbol in "WEST", "EAST":
                flags = {"PossDupFlag": "Y", "OrigSendingTime": first_sent}
                broker.send("D", order_fields(symbol, symbol=symbol, **flags))
            assert summary(ping(broker), "ExecType", "OrdRejReason") == [("0", None), ("8", "8")]


def test_mass_requests_count_toward_the_rate_limit_by_the_orders_they_look_at(tmp_path):
    with RunningVenue(tmp_path) as venue:
        broker = log_on(venue, "BROKER1")
        broker.send_bytes(many_orders(broker, 3000))
        ping(broker)
        started = time.monotonic()
        for number in range(250):
            broker.send("q", {11: f"q{number}", 530: 7, 54: 2, 60: now()})
            broker.send("AF", {584: number, 585: 7, 54: 2})
        assert len(ping(broker)) == 500
        ping(broker)
        # They use up 1.55 seconds of the limit, and one second's worth may come at once.
        assert time.monotonic() - started > 0.5
        broker.close()
