"""Prices, allocation, minimum quantities, and what the public sees."""

from collections import Counter

import pytest

from tests.venue.core.harness import Venue, amend, buy, cancel, cases, close, market, quotes, sell
from venue.core.clearing import MAX_ROUNDS
from venue.core.events import Filled


def outcome(venue):
    """The last auction's price and fills."""
    fills = [event for event in venue.events if isinstance(event, Filled)]
    return venue.events[-1].price, {fill.order.client_id: fill.quantity for fill in fills}


WIDE = [buy("b", "1@105"), sell("s", "1@98"), sell("t", "1@99")]
ONE_TICK = [buy("b", "10@10.01"), sell("s", "10@10.00")]
GLUT = [buy("b", "100@10.02"), sell("s", "150@10.00")]
TWO_BATCHES = [
    buy("A", "40@10"),
    close(),
    buy("B", "90@10"),
    buy("C", "30@10"),
    sell("s", "100@10"),
]
REMAINDERS = [buy("A", "5@10"), buy("B", "3@10"), buy("C", "2@10"), sell("s", "7@10")]


@pytest.mark.parametrize(
    ("orders", "last", "midpoint", "last_trade", "average", "fills"),
    [
        ([buy("b", "1@97"), sell("s", "1@98")], "97", None, None, None, {}),
        (WIDE, "97", "98.50", "98.00", "101.50", {"b": 1, "s": 1}),
        (WIDE, "98.5", "98.50", "98.50", "101.50", {"b": 1, "s": 1}),
        (WIDE, "100", "98.50", "99.00", "101.50", {"b": 1, "s": 1}),
        (WIDE, None, "98.50", "98.50", "101.50", {"b": 1, "s": 1}),
        (ONE_TICK, "9", "10.005", "10.00", "10.005", {"b": 10, "s": 10}),
        (GLUT, "11", "10.00", "10.00", "10.01", {"b": 100, "s": 100}),
        (TWO_BATCHES, "9", "10.00", "10.00", "10.00", {"A": 40, "B": 45, "C": 15, "s": 100}),
        (REMAINDERS, "9", "10.00", "10.00", "10.00", {"A": 4, "B": 2, "C": 1, "s": 7}),
    ],
)
def test_worked_cases(orders, last, midpoint, last_trade, average, fills):
    for rule, price in {"midpoint": midpoint, "last_trade": last_trade, "average": average}.items():
        venue = Venue(market(price_rule=rule, reference_price=last), *orders, close())
        assert outcome(venue) == (price, fills), rule


def test_a_trade_takes_over_from_the_reference_price():
    first = [buy("a", "1@98.25"), sell("z", "1@98.25"), close()]
    venue = Venue(market(price_rule="last_trade", reference_price="100"), *first, *WIDE, close())
    assert outcome(venue)[0] == "98.25"


def test_a_better_price_leads_an_older_batch():
    venue = Venue(buy("old", "5@10"), close(), buy("new", "5@10.01"), sell("s", "6@10"), close())
    assert outcome(venue) == ("10.00", {"new": 5, "old": 1, "s": 6})


def test_pro_rata_is_by_open_quantity():
    first = [buy("a", "30@10"), buy("b", "10@10"), close(), amend("a", "c", "10@10")]
    assert outcome(Venue(*first, sell("s", "10@10"), close()))[1] == {"c": 5, "b": 5, "s": 10}


def test_the_lottery_favours_no_name_and_no_place():
    orders = [buy(name, "1@10") for name in ("0", "a", "zzz")]
    wins = Counter()
    for seed in range(300):
        wins.update(outcome(Venue(*orders, sell("s", "1@10"), close(seed=b"%d" % seed)))[1])
    assert wins.pop("s") == 300
    assert len(wins) == 3
    assert all(70 <= count <= 130 for count in wins.values())


KILLED = "canceled: not filled in its auction"
MINIMUMS = {
    "met": (
        [buy("a", "10@10", minimum=4), sell("s", "4@10"), close()],
        ["a got 4@10.00: 6 open", "s got 4@10.00: filled", "print 4@10.00"],
    ),
    "met by several together": (
        [buy("a", "2@10", "fok"), sell("s", "1@10"), sell("t", "1@10"), close()],
        [
            "a got 2@10.00: filled",
            "s got 1@10.00: filled",
            "t got 1@10.00: filled",
            "print 2@10.00",
        ],
    ),
    "unmet, it rests": ([buy("a", "10@10", minimum=5), sell("s", "4@10"), close()], ["no trade"]),
    "unmet, FOK ends": (
        [sell("a", "5@10", "fok"), buy("b", "4@10"), close()],
        [f"a {KILLED}", "no trade"],
    ),
    "the price is set without it": (
        [buy("a", "9@12", minimum=9), buy("b", "4@11"), sell("s", "4@10"), close()],
        ["b got 4@10.50: filled", "s got 4@10.50: filled", "print 4@10.50"],
    ),
    "it holds in each auction": (
        [buy("a", "10@10", minimum=4), sell("s", "4@10"), close(), sell("t", "3@10"), close()],
        ["no trade"],
    ),
    "a smaller rest trades whole": (
        [buy("a", "5@10", minimum=4), sell("s", "4@10"), close(), sell("t", "1@10"), close()],
        ["a got 1@10.00: filled", "t got 1@10.00: filled", "print 1@10.00"],
    ),
    "the more demanding goes first": (
        [buy("a", "8@10", "fok"), buy("b", "4@10", "fok"), sell("s", "4@10"), close()],
        ["b got 4@10.00: filled", "s got 4@10.00: filled", f"a {KILLED}", "print 4@10.00"],
    ),
    "it earns no larger share": (
        [buy("a", "4@10", "fok"), buy("b", "4@10"), sell("s", "4@10"), close()],
        ["b got 4@10.00: filled", "s got 4@10.00: filled", f"a {KILLED}", "print 4@10.00"],
    ),
    "lowered by a replace": (
        [
            buy("z", "9@10", minimum=5),
            sell("s", "4@10"),
            amend("z", "a", "9@10", minimum=4),
            close(),
        ],
        ["a got 4@10.00: 5 open", "s got 4@10.00: filled", "print 4@10.00"],
    ),
    "a raised FOK needs it all": (
        [buy("z", "4@10", "fok"), sell("s", "4@10"), amend("z", "a", "5@10"), close()],
        [f"a {KILLED}", "no trade"],
    ),
}


@cases(MINIMUMS)
def test_minimum_quantities(steps, expected):
    assert Venue().do(*steps) == expected


@pytest.mark.parametrize(("blockers", "buyer"), [(MAX_ROUNDS - 1, "modest"), (MAX_ROUNDS, "plain")])
def test_version_1_gives_up_on_minimums_after_its_last_round(blockers, buyer):
    ladder = [buy(f"b{rung}", f"9@{20 + rung}", minimum=9) for rung in range(blockers)]
    others = [buy("modest", "1@11", minimum=1), buy("plain", "1@10"), buy("far", "7@5", minimum=7)]
    venue = Venue(*ladder, *others, sell("s", "1@10"), close(), rules=1)
    assert outcome(venue)[1] == {buyer: 1, "s": 1}
    assert venue.curves()[0].endswith("1@10.00 7@5.00")


BOOK = [
    buy("a", "5@10.01"),
    buy("b", "3@10.01"),
    buy("c", "2@9.99"),
    sell("s", "6@10"),
    sell("t", "4@11"),
]


@pytest.mark.parametrize(
    ("steps", "seen", "residual"),
    [
        (BOOK, ("", ""), ("", "")),
        (
            [*BOOK, close(), cancel("c"), buy("d", "1@12")],
            ("8@10.01 2@9.99", "6@10.00 4@11.00"),
            ("2@10.01 2@9.99", "4@11.00"),
        ),
        ([*BOOK, close(), cancel("c"), close()], ("2@10.01", "4@11.00"), ("2@10.01", "4@11.00")),
        ([buy("a", "5@10", "ioc"), sell("s", "2@10"), close()], ("5@10.00", "2@10.00"), ("", "")),
        (
            [buy("a", "5@10", minimum=5), sell("s", "2@10"), close()],
            ("", "2@10.00"),
            ("", "2@10.00"),
        ),
        (
            [buy("a", "5@10", minimum=5), sell("s", "2@10"), close(), sell("t", "3@10"), close()],
            ("5@10.00", "5@10.00"),
            ("", ""),
        ),
    ],
    ids=["no auction yet", "sealed", "the next auction", "IOC", "sitting out", "trading at last"],
)
def test_curves(steps, seen, residual):
    venue = Venue(*steps)
    assert (venue.curves(), venue.curves(residual=True)) == (seen, residual)


def test_depth_counts_the_levels_that_are_shown():
    venue = Venue(*BOOK, close())
    assert venue.curves(depth=1) == ("8@10.01", "6@10.00")
    assert venue.curves(depth=1, residual=True) == ("2@10.01", "4@11.00")


@pytest.mark.parametrize(
    ("steps", "may_skip"),
    [
        ([], True),
        ([buy("a", "1@10")], False),
        ([buy("a", "1@10"), close()], True),
        ([buy("a", "1@10"), close(), buy("b", "1@10", "ioc")], False),
        ([buy("a", "1@10", "ioc"), close()], False),
        ([buy("a", "1@10", "ioc"), close(), close()], True),
        ([*BOOK, close()], False),
        ([*BOOK, close(), close()], True),
        ([buy("a", "5@10", minimum=5), sell("s", "2@10"), close(), close()], False),
        ([buy("a", "1@10"), sell("s", "1@10"), close(quotes(stale=True))], False),
        ([buy("a", "1@10", "gtd", expire_ms=1199), close()], False),
        ([buy("a", "1@10", "gtd", expire_ms=1200), close()], True),
    ],
)
def test_which_closes_may_be_skipped(steps, may_skip):
    venue = Venue(*steps)
    acme = venue.state.markets["ACME"]
    assert venue.state.may_skip_close(acme, venue.time_ms + 100) == may_skip
