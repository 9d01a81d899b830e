"""Quotes over a socket: when an auction may use them, and how they come back."""

import pytest

from tests.support.venue import wait_until
from tests.venue.away.mock_away import level
from tests.venue.away.rig import away_market

NEW, CHANGE, DELETE = range(3)
INSIDE = ("buy", 10, "10.00"), ("sell", 10, "10.00")


def trades(rig):
    rig.close_auction()
    return bool(rig.fills())


@pytest.fixture(autouse=True)
def _quick_retries(monkeypatch):
    monkeypatch.setattr("venue.away.subscription.RESUBSCRIBE_SECONDS", 0.1)


def test_updates_move_the_quotes_that_price_a_peg(start, mock):
    north, south = mock("NORTH"), mock("SOUTH", bids={"9.90": 5}, asks={"10.10": 5})
    rig = start(away_market(north, south))
    north.update((DELETE, level("ask", "10.02", 0)), (NEW, level("bid", "10.01", 7)))
    rig.await_link(venue="NORTH", bid="10.01")
    assert rig.links()[0] == {
        "symbol": "ACME",
        "venue": "NORTH",
        "bid": "10.01",
        "ask": None,
        "problem": "",
        "warning": "",
        "left_out": False,
    }
    buy = rig.client.buy("ACME", 10, peg=True)
    rig.client.sell("ACME", 10, peg=True)
    rig.auction()
    assert rig.fill_of(buy) == ("10", "10.055", None)


def test_no_auction_trades_while_the_quotes_are_crossed(start, mock):
    north, south = mock("NORTH"), mock("SOUTH", bids={"10.03": 5}, asks={})
    rig = start(away_market(north, south))
    rig.enter(*INSIDE)
    assert not trades(rig)
    south.bids = {"9.98": 5}
    south.snapshot()
    rig.await_link(bid="9.98")
    assert trades(rig)


def test_no_auction_trades_while_a_feed_is_silent(start, north):
    rig = start(away_market(north, stale_after="600ms"))
    rig.await_event("away_usable")
    rig.enter(*INSIDE)
    north.feed.answers_probes = False
    assert "no answer for over 600 ms" in rig.await_event("away_unusable")["reason"]
    assert not trades(rig)
    north.feed.answers_probes = True
    wait_until(lambda: trades(rig.await_usable()))


def test_a_dropped_feed_is_stale_until_a_new_snapshot(start, north):
    rig = start(away_market(north))
    rig.enter(*INSIDE)
    north.refused, north.asks = True, {"10.07": 1}
    north.feed.drop()
    rig.await_link(problem="the request was refused: not entitled")
    assert rig.await_event("away_subscription_refused")["text"] == "not entitled"
    assert rig.counts()["refused_away_subscriptions"] == 1
    assert not trades(rig)
    north.refused = False
    assert rig.await_usable().links()[0]["ask"] == "10.07"
    assert rig.counts()["refused_away_subscriptions"] == 0
    assert trades(rig)


def test_a_missed_update_is_never_gap_filled_over(start, north):
    rig = start(away_market(north))
    north.asks = {"10.01": 5}
    north.update((NEW, level("ask", "10.01", 5)), lost=True)
    north.update((CHANGE, level("bid", "9.99", 5)))
    rig.await_link(ask="10.01")
    assert [logon["141"] for logon in north.feed.all("A")] == ["Y", "Y"]


def test_a_bad_quote_ends_the_subscription_and_starts_another(start, north):
    rig = start(away_market(north))
    north.update((NEW, level("ask", "-1", 5)))
    assert rig.await_event("away_feed_failed")["reason"] == "price -1 must be above zero"
    wait_until(lambda: len(north.feed.all("V")) == 3)
    requests = [(request["262"], request["263"]) for request in north.feed.all("V")]
    assert requests == [("Q1", "1"), ("Q1", "2"), ("Q2", "1")]
    rig.await_usable()


def test_a_book_that_stays_crossed_is_asked_for_again(start, north):
    rig = start(away_market(north))
    north.asks = {"10.04": 1}
    north.update((NEW, level("bid", "10.03", 5)))
    assert "own book is crossed, at 10.03 x 10.02" in rig.await_event("away_feed_failed")["reason"]
    rig.await_link(bid="9.99", ask="10.04", warning="failed earlier: its own book is crossed")


def test_a_new_snapshot_is_compared_with_the_book_and_replaces_it(start, north):
    rig = start(away_market(north, compare_every="100ms"))
    wait_until(lambda: len(north.feed.all("V")) >= 5)
    assert [request["263"] for request in north.feed.all("V")[:5]] == list("12121")
    assert rig.events("away_unusable") == rig.events("away_book_mismatch") == []
    north.asks = {"10.01": 7}
    assert rig.await_event("away_book_mismatch")["text"] == (
        "the asks held 400 at 10.02 where a new snapshot has 7 at 10.01"
    )
    assert (rig.links()[0]["ask"], rig.counts()["away_book_mismatches"]) == ("10.01", 1)


def test_a_venue_that_cannot_end_a_subscription_is_dialled_again(start, north):
    rig, granted = start(away_market(north, compare_every="100ms")), north.subscribed

    def once_a_connection(request):
        north.refused = len(north.feed.all("A")) == 1
        granted(request)

    north.subscribed = once_a_connection
    assert "a renewed request was refused: not entitled" in rig.await_event("link_down")["reason"]
    rig.await_usable()
    assert rig.events("away_subscription_refused") == []


def test_a_book_is_not_used_for_long_while_its_comparison_goes_unanswered(start, north):
    rig = start(away_market(north, compare_every="300ms", stale_after="600ms"))
    north.subscribed = lambda _: None
    rig.await_link(problem="no whole snapshot came in time")


def test_self_help_leaves_out_a_dead_venue_on_the_record_until_it_is_back(start, mock):
    north, south = mock("NORTH", asks={"9.995": 100}), mock("SOUTH")
    rig = start(away_market(north, south, self_help_after="200ms"))
    north.orders.refusal = "closed today"
    north.orders.drop()
    assert rig.await_event("self_help_declared")["venue"] == "NORTH"
    assert [row["left_out"] for row in rig.links()] == [True, False]
    assert rig.counts()["away_venues_left_out"] == 1
    buy, _ = rig.auction(*INSIDE)
    assert rig.fill_of(buy)[:2] == ("10", "10.00")
    assert rig.auctions[-1].left_out == ["NORTH"]

    north.orders.refusal = None
    rig.await_event("self_help_ended")
    rig.auction(*INSIDE)
    north.fill(north.orders.expect("D"))


def test_what_market_data_asks_for_can_be_set(start, mock):
    settings = {"depth": "all", "incremental": False, "ignore_tags": [423]}
    away = mock(asks={"10.01": 1, "10.06": 100}, round_lot=100, market_data=settings)
    rig = start(away_market(away))
    assert (away.request["264"], away.request["265"]) == ("0", "0")
    assert rig.links()[0]["ask"] == "10.06"
    away.update((NEW, [*level("ask", "10.05", 100), (423, 9), (1023, 2), (9999, "x")]))
    rig.await_link(ask="10.05")
    assert away.feed.all("3") == []


def test_updates_find_their_market_by_symbol_and_reach_no_journal(start, north):
    rig = start(away_market(north), away_market(north, symbol="INIT"))
    rig.call(rig.venue.sequencer.committed)
    position = rig.venue.replica.position
    pairs = [(279, NEW), (269, 0), (55, "UNASKED"), (270, "1"), (271, 1)]
    pairs += [(279, NEW), (269, 0), (55, "INIT"), (270, "10.00"), (271, 1)]
    pairs += [(279, NEW), *level("ask", "10.01", 1)]
    north.feed.send("X", [(268, 3), *pairs])
    rig.await_link(ask="10.01")
    quotes = [(row["symbol"], row["bid"], row["ask"]) for row in rig.links()]
    assert quotes == [("ACME", "9.99", "10.02"), ("INIT", "10.00", "10.01")]
    assert rig.venue.replica.position == position


@pytest.mark.parametrize(
    ("pairs", "words"),
    [
        ([(268, 2), (279, DELETE), (269, 0), (55, "ACME"), (270, "9.99")], "NoMDEntries(268)"),
        ([(268, 1), (279, DELETE), (269, 0), (270, "9.99")], "neither MDReqID(262) nor Symbol"),
    ],
)
def test_an_update_that_could_be_for_any_book_starts_the_session_again(start, north, pairs, words):
    rig = start(away_market(north))
    north.asks = {"10.07": 1}
    north.feed.send("X", pairs)
    assert words in rig.await_event("link_down")["reason"]
    rig.await_link(bid="9.99", ask="10.07")
