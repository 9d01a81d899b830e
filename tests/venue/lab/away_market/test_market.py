"""`venue away-market` as a process: alone, and as a real venue's counterparty."""

import pytest
from click.testing import CliRunner

from sessions.client import FixClient
from tests.support.stock import StockBroker, now
from tests.support.venue import TIMEOUT_S, RunningVenue, market, run_command, wait_until
from venue.cli.main import cli
from venue.node.process import VenueProcess


def away_market(*options):
    return VenueProcess("away-market", "--listen", "127.0.0.1:0", *options)


def order(client_id, side, quantity, price, lifetime, symbol="ACME"):
    terms = [(54, side), (60, now()), (38, quantity), (40, 2), (44, price), (59, lifetime)]
    return [(11, client_id), (21, 1), (55, symbol), *terms]


def subscription(request_id, update_type, symbol="ACME"):
    view = [(264, 1), (265, update_type), (267, 2), (269, 0), (269, 1)]
    return [(262, request_id), (263, 1), *view, (146, 1), (55, symbol)]


def changes(message):
    return list(zip(message.all(279), message.all(270), strict=True))


@pytest.mark.parametrize("version", ["FIX.4.2", "FIX.4.4", "FIX.5.0SP2"])
def test_a_stock_engine_trades_and_follows_the_book(version):
    with (
        away_market("--fix-version", version, "--replenish", "10ms") as away,
        StockBroker(away.address, "TRADER", venue="AWAY", version=version) as trader,
    ):
        trader.send("V", subscription("changes", 1))
        assert trader.expect("W").all(270) == ["9.99", "10.01"]

        trader.send("D", order("sweep", 1, 500, "10.02", 3))
        fills = [trader.expect("8", {11: "sweep", 39: 1}) for _ in range(2)]
        assert [(fill["32"], fill["31"]) for fill in fills] == [("200", "10.01"), ("200", "10.02")]
        assert trader.expect("8", {11: "sweep", 39: 4})["14"] == "400"
        assert changes(trader.expect("X")) == [("2", "10.01"), ("0", "10.03")]
        assert changes(trader.expect("X")) == [("2", "10.03"), ("0", "10.01")]

        trader.send("V", subscription("whole", 0))
        trader.send("D", order("first", 1, 30, "10.00", 0))
        trader.send("D", order("second", 1, 30, "10.00", 1))
        trader.send("D", order("seller", 2, 40, "9.00", 3))
        assert trader.expect("8", {11: "first", 39: 2})["31"] == "10.00"
        assert trader.expect("8", {11: "second", 39: 1})["32"] == "10"
        trader.expect("W", {262: "whole", 270: "10.00", 271: 20})
        for request, answer in [("cancel", "8"), ("again", "9")]:
            trader.send("F", [(41, "second"), (11, request), (55, "ACME"), (54, 1), (60, now())])
            trader.expect(answer, {11: request, 41: "second"})

        for refused, words in [
            (order("sweep", 1, 1, "10.00", 3), "has been used"),
            (order("a", 1, 1, "10.001", 3), "multiple of the tick size"),
            (order("b", 1, 1, "10.00", 4), "only limit orders"),
            (order("c", 1, 1, "10.00", 3, "OTHER"), "trades only ACME"),
        ]:
            trader.send("D", refused)
            assert words in trader.expect("8", {39: 8})["58"]
        trader.send("V", subscription("other", 1, "OTHER"))
        trader.expect("Y", {262: "other", 281: 0})
    assert away.child.returncode == 0
    assert "order id=sweep side=buy quantity=500 symbol=ACME limit=10.02 filled=400" in away.errors


def test_quotes_fade_and_drift():
    with (
        away_market("--fade", "100%", "--drift", "10ms", "--seed", "1") as away,
        FixClient(away.address, "TRADER", venue="AWAY", timeout_s=TIMEOUT_S) as trader,
    ):
        trader.subscribe("ACME", depth=1)
        for bid in ("9.98", "10.00"):
            trader.expect("W", MDEntryPx=bid)
        sweep = trader.buy("ACME", 100, "11.00", time_in_force="ioc")
        assert trader.expect("8", ClOrdID=sweep, OrdStatus="Canceled")["CumQty"] == "0"


@pytest.mark.drill
def test_a_venue_killed_in_mid_sweep_recovers_the_fill(tmp_path):
    log = tmp_path / "away" / "VENUE.fix.log"
    with away_market("--latency", "1s", "--log-dir", log.parent, "--levels", "1") as away:
        venues = [{"comp_id": "AWAY", "address": away.address}]
        markets = [market(interval="800ms", away={"venues": venues, "sweep_timeout": "750ms"})]
        with RunningVenue(tmp_path, markets=markets) as venue:
            wait_until(lambda: venue.events("away_usable"), "the links")
            client = venue.client()
            client.sell("ACME", 200, "10.05")
            client.buy("ACME", 200, "10.05", time_in_force="ioc")
            wait_until(lambda: log.exists() and "\x0135=D\x01" in log.read_text(), "the sweep")
            venue.kill()
            client.drop()
            venue.start()
            account = wait_until(lambda: venue.ctl("status")["error_account"], "the fill")
            (link,) = venue.ctl("status")["away"]
    assert (link["symbol"], link["venue"]) == ("ACME", "AWAY")
    assert account == [{"symbol": "ACME", "quantity": "200", "cash": "-2002.00"}]
    assert log.read_text().count("\x0135=D\x01") == 1
    assert run_command("verify", venue.data_dir).returncode == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--bid 10.01", "--bid 10.01 must be below --ask 10.01"),
        ("--tick 0.25", "'--bid': price 9.99 must be a multiple of the tick size 0.25"),
        ("--size 0.5", "'--size': quantity 0.5 must be a multiple of the lot size 1"),
        ("--fade 101%", "'101%' is not a chance"),
        ("--latency 5", "'5' is not a duration"),
        ("--listen 192.0.2.1:1", "is not loopback; add --password-env"),
        ("--password-env NOT_SET", "NOT_SET is unset or empty"),
    ],
)
def test_a_bad_option_is_named(options, message):
    result = CliRunner().invoke(cli, ["away-market", *options.split()])
    assert result.exit_code
    assert message in result.output
