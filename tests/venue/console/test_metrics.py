import pytest

from tests.support.venue import market, wait_until
from tests.venue.console.harness import BEARER, NEVER, ConsoleVenue, markets
from tests.venue.runtime.test_mishaps import A_CLOCK_THAT_A_FILE_SETS_BACK

# What closes alone move, in a venue where no market is busy.
TIMEKEEPING = ("venue_close_lateness", "venue_skipped_closes")


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    with ConsoleVenue(tmp_path_factory.mktemp("metrics"), markets=markets("FAST", "B")) as running:
        yield running


def all_that_is_public(venue, symbol):
    metrics = {
        key: value for key, value in venue.metrics().items() if not key.startswith(TIMEKEEPING)
    }
    pages = [venue.get(name, symbol=symbol) for name in ("markets", "market", "auctions", "trades")]
    return metrics, pages


def be_busy(client, symbol):
    client.buy(symbol, 10, "10.00")
    client.replace(client.sell(symbol, 10, "10.00"), 20, "9.00")
    client.buy(symbol, 10, "10.001")
    client.sync()


def test_it_reports_timings_counts_and_sessions(venue):
    venue.hold_auction("FAST", [(1, "2.00"), (1, "2.001")], [(1, "2.00")])
    with venue.client("FEED"):
        metrics = venue.metrics()
    expected = {
        "venue_leading": 1,
        "venue_journal_stalled": 0,
        "venue_orders_total": 2,
        "venue_trades_total": 1,
        "venue_rejects_total bad_price": 1,
        "venue_rejects_total firm_killed": 0,
        "venue_sessions market_data online": 1,
        "venue_sessions market_data offline": 0,
        "venue_markets open": 2,
        "venue_stray_fills_total": 0,
        "venue_unbooked_away_reports_total": 0,
        "venue_clock_behind_seconds": 0,
        "venue_error_account_positions": 0,
    }
    assert {name: metrics[name] for name in expected} == expected
    assert "venue_skipped_closes_total" in metrics
    for timing in ("auction_compute", "close_lateness", "close_to_last_report", "journal_commit"):
        name = f"venue_{timing}_seconds"
        assert metrics[f"{name}_count"] == metrics[f"{name}_bucket +Inf"] > 0
        assert metrics[f"{name}_sum"] > 0


@pytest.mark.parametrize("cause", ["halt", "long interval"])
def test_one_markets_closes_tell_nothing_of_anothers_open_batch(venue, cause):
    with venue.client("BROKER2") as client:
        if cause == "halt":
            venue.ctl("halt", symbol="B")
        else:
            venue.reconfigure(markets=[*markets("FAST"), market("B", NEVER)])
            venue.ctl("reload")
        venue.wait_for_closes("FAST")
        before = all_that_is_public(venue, "B")
        be_busy(client, "B")
        venue.wait_for_closes("FAST")
        assert all_that_is_public(venue, "B") == before

        orders = before[0]["venue_orders_total"] + 2
        assert venue.metrics(BEARER)["venue_orders_total"] == orders
        venue.reconfigure(markets=markets("FAST", "B"))
        venue.ctl("reload")
        venue.ctl("resume")
        wait_until(lambda: venue.metrics()["venue_orders_total"] == orders, "the count")
        client.cancel_all()
        client.sync()
        venue.wait_for_closes("B", 3)


def test_a_clock_that_is_behind_shows_but_leaves_the_leader_in_service(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(A_CLOCK_THAT_A_FILE_SETS_BACK)
    with ConsoleVenue(tmp_path, {"PYTHONPATH": str(tmp_path)}) as venue:
        assert venue.request("/healthz").json == {"status": "ok"}
        (tmp_path / "sitecustomize.py.back").touch()
        health = venue.request("/healthz")
        assert (health.status, health.json) == (200, {"status": "clock_behind"})
        assert 1 < venue.metrics()["venue_clock_behind_seconds"] <= 60
