import socket
import sqlite3
from contextlib import ExitStack, closing
from urllib.parse import urlencode

import pytest

from tests.support.venue import market, wait_until
from tests.venue.console.harness import ConsoleVenue, markets, next_event
from venue.console.server import MAX_CONNECTIONS
from venue.console.stream import MAX_STREAMS

ODD_SYMBOL = "A/B &<c>"


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    listed = [*markets("CROSS", "DEEP", "QUIET", "LIVE", "DISK", ODD_SYMBOL)]
    listed.append(market("FINE", "20ms", tick_size="0.00000001", lot_size="0.000001"))
    listed += markets("KEPT", "GONE", "RETICKED")
    with ConsoleVenue(tmp_path_factory.mktemp("public"), markets=listed) as running:
        yield running


def test_an_auction_is_its_curves_and_print_and_nothing_about_single_orders(venue):
    bids = [(60, "10.02"), (40, "10.02"), (50, "9.99")]
    auction = venue.hold_auction("CROSS", bids, [(150, "10.00"), (10, "10.05")])
    assert auction == {
        "symbol": "CROSS",
        "sequence": 1,
        "close_ms": auction["close_ms"] // 20 * 20,
        "price": "10.00",
        "quantity": "100",
        "demand": [["10.02", "100", "100"], ["9.99", "50", "150"]],
        "supply": [["10.00", "150", "150"], ["10.05", "10", "160"]],
        "obstacle": None,
        "away": None,
        "sweep": None,
    }
    trade = {"close_ms": auction["close_ms"], "price": "10.00", "quantity": "100"}
    assert venue.get("trades", symbol="CROSS") == {"trades": [trade]}
    assert venue.get("markets")["markets"][0] == {
        "symbol": "CROSS",
        "status": "open",
        "interval_ms": 20,
        "price_rule": "midpoint",
        "tick_size": "0.01",
        "lot_size": "1",
        "last_price": "10.00",
    }


def test_amounts_that_no_float_can_hold_are_exact(venue):
    quantity = "999999999999.999999"
    bid, ask = (quantity, "9999999.99999999"), (quantity, "9999999.99999998")
    auction = venue.hold_auction("FINE", [bid], [ask])
    assert (auction["price"], auction["quantity"]) == ("9999999.999999985", quantity)


def test_a_deep_curve_is_cut_around_the_crossing_and_keeps_its_totals(venue):
    auction = venue.hold_auction("DEEP", [(1, price) for price in range(1, 101)], [(50, 51)])
    assert auction["price"] == "51.00"
    assert auction["demand"] == [[f"{70 - step}.00", "1", str(31 + step)] for step in range(40)]


def test_an_order_that_comes_and_goes_within_a_batch_leaves_no_trace(venue):
    venue.hold_auction("QUIET", [(5, "9.00")], time_in_force="day")
    before = venue.auctions("QUIET")
    venue.ctl("halt", symbol="QUIET")
    with venue.client() as client:
        client.cancel(client.buy("QUIET", 7, "9.50"))
        client.sync()
    venue.ctl("resume", symbol="QUIET")
    venue.wait_for_closes("QUIET")
    assert venue.auctions("QUIET") == before


def test_twenty_streams_each_get_every_auction_and_status(venue):
    with ExitStack() as stack:
        streams = [stack.enter_context(venue.stream("symbol=LIVE")) for _ in range(20)]
        assert next_event(streams[0], "markets") == venue.get("markets")
        for quantity in (1, 2):
            venue.hold_auction("LIVE", [(quantity, "5.00")], [(quantity, "5.00")])
        venue.ctl("halt", symbol="LIVE")
        expected = venue.auctions("LIVE")
        assert [auction["quantity"] for auction in expected] == ["1", "0", "2", "0"]
        for events in streams:
            assert [next_event(events, "auction") for _ in expected] == expected
    with venue.stream("symbol=LIVE") as events:
        assert next_event(events, "market")["status"] == "halted"
        assert next_event(events, "auction") == expected[-1]


def test_nothing_shows_before_it_is_durable_and_a_stall_fails_the_health_check(venue):
    assert venue.request("/healthz").json == {"status": "ok"}
    with (
        venue.client() as client,
        closing(sqlite3.connect(venue.data_dir / "journal.sqlite3")) as db,
    ):
        db.execute("BEGIN IMMEDIATE")  # The venue's next commit must wait for this one.
        client.buy("DISK", 1, "3.00")
        client.sell("DISK", 1, "3.00")
        wait_until(lambda: venue.request("/healthz").status == 503, "the stall")
        assert venue.request("/healthz").json == {"status": "stalled"}
        assert venue.auctions("DISK") == []
        assert venue.get("market", symbol="DISK")["last_price"] is None
        db.rollback()
        wait_until(lambda: venue.get("trades", symbol="DISK")["trades"], "the trade")
    wait_until(lambda: venue.request("/healthz").status == 200, "health")


def test_any_symbol_can_be_asked_for(venue):
    with venue.stream(urlencode({"symbol": ODD_SYMBOL})) as events:
        assert next_event(events, "market")["symbol"] == ODD_SYMBOL


@pytest.mark.parametrize(
    ("path", "status", "cause"),
    [
        ("/api/auctions", 400, "name a market"),
        ("/api/auctions?symbol=NOPE", 404, "no market"),
        ("/api/market?symbol=%ff%00", 404, "no market"),
        ("/api/trades?symbol=CROSS&limit=0", 400, "from 1 to 300"),
        ("/api/auctions?symbol=CROSS&limit=ten", 400, "from 1 to 300"),
        ("/api/events?symbol=NOPE", 404, "no market"),
        ("/api/events?" + "&".join(f"symbol={n}" for n in range(17)), 400, "16 markets"),
        ("/static/../server.py", 404, "not found"),
    ],
)
def test_a_bad_request_is_told_why(venue, path, status, cause):
    reply = venue.request(path)
    assert reply.status == status
    assert cause in reply.json["error"]


def test_streams_and_connections_are_bounded_and_the_health_check_still_answers(venue):
    def open_stream():
        connection = stack.enter_context(venue.connection())
        connection.request("GET", "/api/events")
        return connection.getresponse().status

    with ExitStack() as stack:
        events = stack.enter_context(venue.stream("symbol=CROSS"))
        assert 503 in (open_stream() for _ in range(2 * MAX_STREAMS))
        address = "127.0.0.1", venue.console_port
        idle = [
            stack.enter_context(socket.create_connection(address, 30))
            for _ in range(MAX_CONNECTIONS)
        ]
        assert venue.request("/healthz").status == 200
        assert idle[0].recv(1) == b""
        last_ms = venue.get("market", symbol="CROSS")["last_close_ms"]
        assert any(data.get("last_close_ms", 0) > last_ms for _, data in events)


def test_it_follows_reloads_and_remembers_the_last_auction_after_a_restart(venue):
    venue.hold_auction("RETICKED", [(1, "2.00")], [(1, "2.00")])
    venue.hold_auction("KEPT", [(5, "9.00")], [(2, "9.00")], time_in_force="day")
    with venue.stream("symbol=GONE") as events:
        staying = venue.config["markets"][:-2]
        venue.reconfigure(markets=[*staying, *markets("NEW"), market("RETICKED", tick_size="0.5")])
        venue.ctl("reload")
        assert "auction" not in dict(events)  # And it ends.
    listed = [one["symbol"] for one in venue.get("markets")["markets"]]
    assert listed[-3:] == ["KEPT", "NEW", "RETICKED"]
    assert venue.auctions("RETICKED") == []

    venue.ctl("halt", symbol="KEPT")
    with venue.client() as client:
        client.buy("KEPT", 77, "9.10")
        client.sync()
    last = venue.auctions("KEPT")[-1]
    with venue.stream():
        assert venue.stop() == 0
    venue.start()
    assert venue.auctions("KEPT") == [last | {"sequence": 1}]
    market_now = venue.get("market", symbol="KEPT")
    assert (market_now["status"], market_now["last_price"]) == ("halted", "9.00")
