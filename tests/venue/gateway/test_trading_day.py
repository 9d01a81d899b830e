"""Orders that depend on a schedule, and routes that must outlast the process."""

import time
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from fix.timestamps import format_timestamp
from tests.support.raw import ask_again, enter, log_on, order_fields, ping, reports_in, summary
from tests.support.venue import RunningVenue, market
from venue.config import load_config
from venue.config.schedule import WEEKDAYS
from venue.gateway.lifetimes import Expiries

NEW_YORK = {"time_zone": "America/New_York", "open": "09:30", "close": "16:00"}


def test_orders_for_the_open_and_the_close_trade_in_those_auctions(tmp_path):
    zone = "Etc/GMT+6" if datetime.now(UTC).hour in (23, 0) else "UTC"

    def hours(open_at, close_at):
        times = {"pre_open": time.time() - 60, "open": open_at, "close": close_at}
        local = {
            key: f"{datetime.fromtimestamp(at, ZoneInfo(zone)):%T}" for key, at in times.items()
        }
        return [market(schedule={"time_zone": zone, "days": list(WEEKDAYS), **local})]

    with RunningVenue(tmp_path, markets=hours(time.time() + 600, time.time() + 900)) as venue:
        broker, opens = log_on(venue, "BROKER1"), int(time.time()) + 2
        venue.reconfigure(markets=hours(opens, opens + 2))
        venue.ctl("reload")
        enter(broker, "open", "1", 30, TimeInForce="2")
        enter(broker, "close", "1", 50, TimeInForce="7")
        enter(broker, "early", "2", 10)
        opening = [broker.expect("8", ClOrdID="open") for _ in range(2)]
        broker.send("D", order_fields("late", TimeInForce="2"))
        assert broker.expect("8", ClOrdID="late")["OrdRejReason"] == "4"
        enter(broker, "all day", "2", 20)
        closing = [broker.expect("8", ClOrdID="close") for _ in range(2)]
        broker.close()
    assert summary(opening, "ExecType", "CumQty") == [("F", "10"), ("4", "10")]
    assert summary(closing, "ExecType", "CumQty") == [("F", "20"), ("4", "20")]
    assert opening[0]["TransactTime"] == format_timestamp(opens * 1000)
    assert closing[0]["TransactTime"] == format_timestamp((opens + 2) * 1000)


def test_a_route_and_a_clients_ids_outlast_a_crash(tmp_path):
    def hub(client, fields):
        return {"OnBehalfOfCompID": client, "SenderSubID": f"{client}-DESK", **fields}

    with RunningVenue(tmp_path) as venue:
        broker = log_on(venue, "BROKER1")
        for client, price in (("FUND1", "10.00"), ("FUND2", "9.00")):
            broker.send("D", hub(client, order_fields("1", price=price, Currency="USD")))
        ping(broker)
        venue.kill()
        venue.start()
        seller = log_on(venue, "BROKER2")
        enter(seller, "ask", "2")
        seller.expect("8", ExecType="F")
        broker = log_on(venue, "BROKER1", next_out=broker.next_out)
        reports = reports_in(ask_again(broker, 2))
        broker.close()
        seller.close()
    assert summary(reports, "ExecType", "DeliverToCompID", "TargetSubID", "Currency") == [
        ("0", "FUND1", "FUND1-DESK", "USD"),
        ("0", "FUND2", "FUND2-DESK", "USD"),
        ("F", "FUND1", "FUND1-DESK", "USD"),
    ]


@pytest.mark.parametrize(
    ("schedule", "day", "expiry"),
    [
        (NEW_YORK, "20270104", "20270104-21:00:00.000"),
        (NEW_YORK, "20270706", "20270706-20:00:00.000"),  # Summer time.
        (NEW_YORK, "20270109", "20270110-05:00:00.000"),  # A Saturday.
        (NEW_YORK | {"open": "18:00", "close": "17:00"}, "20270105", "20270105-22:00:00.000"),
        (
            NEW_YORK | {"early_closes": [{"date": "2027-11-26", "close": "13:00"}]},
            "20271126",
            "20271126-18:00:00.000",
        ),
    ],
)
def test_an_expire_date_means_the_markets_close_on_that_date(tmp_path, schedule, day, expiry):
    config = load_config(RunningVenue(tmp_path, markets=[market(schedule=schedule)]).config_path)
    assert format_timestamp(Expiries(config).expire_ms({"432": day}, "ACME", "gtd", 0)) == expiry
