from decimal import Decimal

import pytest

from venue.lab.demo.auctions import Auction, Level
from venue.lab.demo.chart import Chart


def auction(bids, asks, price=None, quantity=0):
    sides = ([Level(Decimal(p), Decimal(q)) for p, q in side.items()] for side in (bids, asks))
    return Auction("ACME", "09:30:00.000", *sides, price and Decimal(price), Decimal(quantity))


def draw(held, width=14, height=7):
    return [line.plain for line in Chart(Decimal(1)).draw(held, held.quantity, width, height)]


def test_the_curves_cross_at_the_print():
    assert draw(auction({12: 2, 10: 3, 8: 3}, {9: 1, 10: 2, 11: 4}, 10, 3)) == [
        "12 ┤─┐    │   ",
        "11 ┤ │┌───┘   ",
        "10 ┤┌┴●─┐     ",
        " 9 ┤┘   │     ",
        " 8 ┤    └──┐  ",
        "   └──────────",
        "   0        10",
    ]


def test_with_no_trade_nothing_is_marked():
    picture = "".join(draw(auction({9: 5}, {11: 5})))
    assert "●" not in picture
    assert picture.count("┐") == picture.count("┘") == 1


@pytest.mark.parametrize(("width", "height"), [(26, 6), (36, 12), (90, 24)])
@pytest.mark.parametrize(
    "held",
    [auction({11: 1}, {10: 1}, "10.5", 1), auction({10**6: 10**6}, {1: 10**12}, 5000, 10**6)],
)
def test_any_auction_fits_and_shows_its_print(held, width, height):
    lines = draw(held, width, height)
    assert (len(lines), max(map(len, lines)), "".join(lines).count("●")) == (height, width, 1)
