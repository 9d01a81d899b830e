"""Canceling an auction's trades."""

import pytest

from tests.venue.core.harness import (
    UNITS,
    AwayFill,
    Venue,
    buy,
    cases,
    close,
    configure,
    market,
    quotes,
    sell,
    set_reference,
)
from venue.core import busts, commands, ids, trades


def bust(close_ms=1100):
    return commands.BustAuction(0, "test", "ACME", close_ms)


def trade(price):
    return [buy(f"b{price}", f"1@{price}"), sell(f"s{price}", f"1@{price}"), close()]


TRADED = [buy("a", "10@10"), sell("s", "4@10", session="RIVAL"), close()]

BUSTS = {
    "an open order keeps what was open, and a filled one is canceled": (
        [*TRADED, bust()],
        [
            "a lost 4@10.00: 0 of 6 filled, 6 open",
            "s lost 4@10.00: 0 of 4 filled, canceled",
            "busted 4@10.00",
        ],
    ),
    "other auctions' fills stand": (
        [*TRADED, sell("t", "6@10"), close(), bust(1200)],
        [
            "a lost 6@10.00: 4 of 10 filled, canceled",
            "t lost 6@10.00: 0 of 6 filled, canceled",
            "busted 6@10.00",
        ],
    ),
    "nothing returns to the book": (
        [*TRADED, bust(), sell("t", "9@10"), close()],
        ["a got 6@10.00: filled", "t got 6@10.00: 3 open", "print 6@10.00"],
    ),
    "the exposure is free again": (
        [configure(max_gross_exposure="100"), *TRADED, bust(), buy("b", "4@10")],
        ["b accepted: 4 open"],
    ),
    "twice": ([*TRADED, bust(), bust()], []),
}


@cases(BUSTS)
def test_busts(steps, expected):
    assert Venue().do(*steps) == expected


@pytest.mark.parametrize(
    ("steps", "close_ms", "why"),
    [
        ([bust()], 1100, "already been busted"),
        ([close()], 1200, "no auction of ACME traded at that time"),
        ([commands.EndDay(0)], 1100, "only an auction of the current day"),
    ],
)
def test_obstacles(steps, close_ms, why):
    assert why in busts.obstacle(Venue(*TRADED, *steps).state, bust(close_ms))


@pytest.mark.parametrize(
    ("steps", "last", "reference"),
    [
        ([bust(1300)], "12.00", "12.00"),
        ([bust(1200)], "13.00", "13.00"),
        ([bust(1200), bust(1300)], "11.00", "11.00"),
        ([bust(1300), bust(1100), bust(1200)], None, "10.00"),
        ([set_reference("7"), bust(1300)], "12.00", "7.00"),
    ],
)
def test_the_prices_go_back_to_what_still_stands(steps, last, reference):
    venue = Venue(market(reference_price="10"), *trade(11), *trade(12), *trade(13), *steps)
    acme = venue.state.markets["ACME"]
    assert (acme.last_price and UNITS.price_text(acme.last_price)) == last
    assert UNITS.price_text(acme.reference_price) == reference


def test_the_print_and_the_positions_are_withdrawn():
    venue = Venue(*TRADED)
    assert list(venue.state.positions()) == [
        ("FIRM", "ACME", 4, 0, "-40"),
        ("RIVAL", "ACME", 0, 4, "40"),
    ]
    venue.do(bust())
    assert {row[2:] for row in venue.state.positions()} == {(0, 0, "0")}
    assert venue.state.markets["ACME"].publication.price is None


def test_what_was_swept_goes_to_the_error_account():
    book = market(shortfall="ration"), buy("a", "9@10.03"), sell("s", "3@10")
    venue = Venue(*book, close(quotes("5@9.99", "4@10.01")), AwayFill("4@10.01"))
    rebates = [fill.rebate for fill in venue.events[:2]]
    venue.do(bust())
    assert venue.state.error_positions == {"ACME": ("4", "-40.04")}
    assert [one.rebate for one in venue.events[:2]] == rebates != [0, 0]


def test_an_order_that_has_been_compressed_shows_each_bust(monkeypatch):
    monkeypatch.setattr(ids, "FIRST_ROOM", 0)
    monkeypatch.setattr(ids, "LATER_ROOM", 0)
    venue = Venue(*TRADED, sell("t", "6@10"), close(), buy("b", "1@9"), bust(), buy("c", "1@9"))
    assert venue.state.accounts["ONE"].find("a").filled == 6
    venue.do(bust(1200), buy("d", "1@9"))
    assert venue.state.accounts["ONE"].find_number(1).filled == 0


def test_past_the_bound_the_oldest_go(monkeypatch):
    monkeypatch.setattr(trades, "MAX_BYTES", 1000)
    state = Venue(*trade(11), *trade(12), *trade(13)).state
    assert [one.close_ms for one in state.trades.recent("ACME", 9)] == [1300, 1200]
    assert "only while the venue still keeps it" in busts.obstacle(state, bust())
