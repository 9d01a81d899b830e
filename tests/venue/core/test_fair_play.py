"""Each trick that version 1 of the rules pays for, and what it earns under version 2."""

from collections import Counter

import pytest
from msgspec.structs import replace

from tests.venue.core.harness import (
    ACME,
    UNITS,
    AwayFill,
    Venue,
    amend,
    buy,
    cancel,
    cases,
    close,
    configure,
    quotes,
    sell,
    set_reference,
)
from venue.core import commands, snapshot
from venue.core.events import Filled, StatusChanged
from venue.core.rules import UnknownRulesError
from venue.core.settings import SessionSettings

TRADERS = [SessionSettings(name, "FIRM" if name == "ONE" else name) for name in ("ONE", "B", "C")]


def opened(firm=None, **settings):
    return configure(replace(ACME, **settings), sessions=TRADERS, **firm or {})


def bought(venue):
    lots = Counter()
    for event in venue.events:
        if isinstance(event, Filled) and event.order.side == "buy":
            lots[event.order.session] += event.quantity
    return dict(lots)


def printed(venue):
    return f"{venue.events[-1].quantity}@{venue.events[-1].price}"


def reference(venue):
    return UNITS.price_text(venue.state.markets["ACME"].reference_price)


def all_or_none(name, text, **fields):
    return buy(name, text, minimum=int(text.partition("@")[0]), **fields)


WIDE = [
    opened(price_rule="average", reference_price="100000"),
    buy("bid", "10@99990", session="B"),
    sell("ask", "10@100010", session="B"),
]

# The steps, what to look at, and what versions 1 and 2 give.
TRICKS = {
    "slicing to win the rounding": (
        [
            *(buy(f"a{n}", "2@10") for n in range(50)),
            *(buy(f"b{n}", "1@10", session="B") for n in range(100)),
            sell("s", "50@10", session="C"),
            close(),
        ],
        bought,
        {"ONE": 50},
        {"ONE": 25, "B": 25},
    ),
    "bounding the price with an order that cannot trade": (
        [buy("a", "100@10.10"), sell("s", "100@10"), all_or_none("z", "1000000@10.09"), close()],
        lambda venue: (printed(venue), venue.curves()[0]),
        ("100@10.095", "100@10.10 1000000@10.09"),
        ("100@10.05", "100@10.10"),
    ),
    "using up the search": (
        [
            buy("a", "100@10"),
            *(all_or_none(f"z{n}", f"1000000@10.{n:02}") for n in range(1, 17)),
            sell("s", "100@10", "fok", session="B"),
            close(),
        ],
        printed,
        "0@None",
        "100@10.00",
    ),
    "taking small orders out with a large one": (
        [
            *(buy(f"a{n}", "100@10", "fok") for n in range(10)),
            buy("z", "2000@10", "fok"),
            sell("s", "1000@10", session="B"),
            close(),
        ],
        printed,
        "500@10.00",
        "1000@10.00",
    ),
    "gaining seniority at no risk": (
        [
            all_or_none("z", "1000000@10"),
            close(),
            buy("b", "200@10", session="B"),
            close(),
            amend("z", "a", "100@10", minimum=0),
            sell("s", "100@10", session="C"),
            close(),
        ],
        bought,
        {"ONE": 100},
        {"B": 100},
    ),
    "pricing a market order at its collar": (
        [*WIDE, buy("a", "1", type="market"), close()],
        printed,
        "1@102505.00",
        "1@100010.00",
    ),
    "offering less than a market order wants": (
        [*WIDE, buy("a", "11", type="market"), close()],
        printed,
        "10@102505.00",
        "10@100010.00",
    ),
    "moving the reference price with one lot": (
        [*WIDE, buy("a", "1@1900000"), sell("s", "1@100000"), close()],
        lambda venue: (printed(venue), reference(venue)),
        ("1@1000000.00", "1000000.00"),
        ("1@1000000.00", "100010.00"),
    ),
    "selling past a limit at a token price": (
        [
            opened({"max_order_notional": "1000"}),
            buy("b", "200000@100", session="B"),
            close(),
            sell("s", "100000@0.01"),
            close(),
        ],
        printed,
        "100000@100.00",
        "0@None",
    ),
    "a market order at the highest price": (
        [
            opened(reference_price="1000000000"),
            sell("s", "1@1000000000"),
            buy("a", "1", type="market"),
        ],
        lambda venue: UNITS.price_text(venue.events[0].order.price),
        "1050000000.00",
        "1000000000.00",
    ),
}


@pytest.mark.parametrize(("steps", "look", "first", "second"), TRICKS.values(), ids=TRICKS)
def test_tricks(steps, look, first, second):
    assert [look(Venue(opened(), *steps, rules=rules)) for rules in (1, 2)] == [first, second]


def test_orders_keep_their_priority_over_the_switch_and_minimums_leave_the_curves():
    venue = Venue(opened(), all_or_none("z", "9@10"), buy("a", "5@10"), close(), rules=1)
    venue.do(buy("b", "5@10", session="B"), close())
    assert venue.curves()[0] == "19@10.00"
    venue.do(commands.SetRules(0, 2), close())
    assert venue.curves()[0] == "10@10.00"
    venue.do(sell("s", "14@10", session="C"), close())
    assert bought(venue) == {"ONE": 14}


def test_rules_that_this_release_lacks_change_nothing():
    venue = Venue()
    before = snapshot.dump(venue.state)
    with pytest.raises(UnknownRulesError, match="version 3"):
        venue.do(commands.SetRules(0, 3))
    assert snapshot.dump(venue.state) == before


@pytest.mark.parametrize(
    ("first", "then", "winner"),
    [
        (all_or_none("z", "900@10"), amend("z", "a", "100@10"), "B"),
        (buy("z", "100@10", minimum=90), amend("z", "a", "100@10", minimum=80), "B"),
        (buy("z", "200@10", minimum=90), amend("z", "a", "100@10"), "ONE"),
        (buy("z", "100@10"), amend("z", "a", "100@10", minimum=100), "ONE"),
    ],
    ids=["shrunk with its minimum", "lowered", "only the quantity lowered", "added"],
)
def test_a_lower_minimum_costs_the_batch(first, then, winner):
    rival = buy("b", "200@10", session="B")
    venue = Venue(opened(), first, close(), rival, close(), then, sell("s", "100@10"), close())
    assert bought(venue) == {winner: 100}


def test_an_unfilled_limit_still_bounds_a_market_orders_price():
    venue = Venue(*WIDE, buy("a", "11", type="market"), buy("b", "1@100500"), close())
    assert printed(venue) == "10@100500.00"


def test_a_market_order_sweeps_for_what_the_batch_lacks():
    steps = sell("s", "3@10", session="B"), buy("a", "9", type="market")
    venue = Venue(opened(reference_price="10", shortfall="ration"), *steps)
    assert venue.do(close(quotes("5@9.99", "4@10.01"))) == ["sweep: buy 4@10.01"]
    venue.do(AwayFill("4@10.01"))
    assert printed(venue) == "7@10.01"


GUARDED = opened(reference_price="10", reference_quantity="100")


def trade(lots, seller, price="11"):
    return [buy(f"b{seller}", f"{lots}@{price}"), sell("s", f"{lots}@{price}", session=seller)]


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ([*trade(100, "B"), close()], "11.00"),
        ([*trade(99, "B"), close()], "10.00"),
        ([*trade(999, "ONE"), *trade(1, "B"), close()], "10.00"),
        ([*trade(999, "ONE"), *trade(100, "B"), close()], "11.00"),
        ([*trade(100, "B"), close(), set_reference("5.005")], "5.005"),
        ([*trade(100, "B"), close(), opened(reference_price="10.00")], "11.00"),
        ([*trade(100, "B"), close(), opened()], "11.00"),
        ([*trade(100, "B"), close(), opened(reference_price="5")], "5.00"),
        ([set_reference("7"), GUARDED], "7.00"),
    ],
    ids=[
        "enough",
        "too little",
        "mostly with itself",
        "enough besides",
        "set by the operator",
        "a reload with the same price",
        "a reload with none",
        "a reload with another",
        "a reload after the operator",
    ],
)
def test_the_reference_price(steps, expected):
    assert reference(Venue(GUARDED, *steps)) == expected


def test_the_collar_follows_the_operators_price():
    venue = Venue(opened(reference_price="10", collar_basis_points=1000), set_reference("5"))
    assert venue.do(buy("a", "1@10")) == ["a rejected: outside_collar"]
    assert venue.do(buy("b", "1@5.50")) == ["b accepted: 1 open"]


BAND = {"reference_price": "100", "band_basis_points": 500, "extension_ms": 300}
BANDED = opened(**BAND)
PUSH = buy("push", "1000@110")
PUSHED = [BANDED, sell("s", "10@100", session="B"), PUSH, close()]
MEETS_ITSELF = [*PUSHED[:2], all_or_none("push", "1000@110"), sell("own", "990@105"), close()]
AGAIN = buy("again", "1000@110")
BARRED, FREE = ["again rejected: outside_collar"], ["again accepted: 1000 open"]
HALT = commands.SetHalted(0, "test", "ACME", halted=True)

FALSE_HALTS = {
    "a cancel": ([*PUSHED, cancel("push"), AGAIN], BARRED),
    "a mass cancel": ([*PUSHED, commands.MassCancel(0, "ONE", "all"), AGAIN], BARRED),
    "a lower price": ([*PUSHED, amend("push", "x", "1000@100"), AGAIN], BARRED),
    "a lower quantity": ([*PUSHED, amend("push", "x", "10@110"), AGAIN], BARRED),
    "a minimum": ([*PUSHED, amend("push", "x", "1000@110", minimum=1000), AGAIN], BARRED),
    "a deadline": (
        [
            *PUSHED[:2],
            replace(PUSH, time_in_force="gtd", expire_ms=1200),
            close(),
            commands.ExpireOrders(1200),
            AGAIN,
        ],
        BARRED,
    ),
    "selling to itself": ([*PUSHED, sell("x", "1000@100"), *[close()] * 3, AGAIN], BARRED),
    "the mirror image": (
        [
            BANDED,
            buy("b", "10@100", session="B"),
            sell("push", "1000@90"),
            close(),
            cancel("push"),
            AGAIN,
        ],
        BARRED,
    ),
    "meeting a stale bid": (
        [
            BANDED,
            buy("b", "9@110", session="B"),
            close(),
            sell("x", "1@110"),
            close(),
            cancel("x", "y"),
            AGAIN,
        ],
        BARRED,
    ),
    "waking a parked order": (
        [
            *PUSHED,
            all_or_none("z", "9000@110"),
            cancel("push"),
            amend("z", "again", "9000@110", minimum=0),
        ],
        BARRED,
    ),
    "withdrawing what it had met itself with": (
        [*MEETS_ITSELF, cancel("own"), AGAIN],
        BARRED,
    ),
    "taking a lot that its minimum needs": (
        [
            *(BANDED, sell("s", "10@106", session="B"), sell("t", "1@100", session="B")),
            *(all_or_none("push", "11@110"), close(), buy("x", "1@111"), buy("y", "1@100")),
            *(sell("u", "1@100", session="C"), cancel("t", session="B"), *[close()] * 3, AGAIN),
        ],
        BARRED,
    ),
    "a wild limit for one lot, under average": (
        [
            opened(**BAND, price_rule="average"),
            *(sell("s", "10@100", session="B"), buy("push", "1@190"), *[close()] * 4, AGAIN),
        ],
        BARRED,
    ),
    "trading with itself, which moves no reference": (
        [
            opened(**BAND, reference_quantity="5"),
            *(sell("s", "9@110"), buy("push", "9@110"), *[close()] * 4, AGAIN),
        ],
        BARRED,
    ),
    "a small trade with another firm": (
        [
            opened(**BAND, reference_quantity="5"),
            *(sell("s", "1@110", session="B"), buy("push", "1@110"), *[close()] * 4, AGAIN),
        ],
        FREE,
    ),
    "a minimum that others leave unmet": (
        [
            *(BANDED, sell("s", "10@106", session="B"), all_or_none("push", "10@110"), close()),
            *(cancel("s", session="B"), *[close()] * 3, AGAIN),
        ],
        FREE,
    ),
    "within the band": ([*PUSHED, cancel("push"), buy("again", "1000@105")], FREE),
    "another firm": ([*PUSHED, cancel("push"), replace(AGAIN, session="C")], FREE),
    "twenty extensions on": ([*PUSHED, cancel("push"), replace(AGAIN, time_ms=7100)], FREE),
    "just before that": ([*PUSHED, cancel("push"), replace(AGAIN, time_ms=7099)], BARRED),
    "the other side leaving": (
        [*PUSHED, cancel("s", session="B"), replace(AGAIN, session="B")],
        FREE,
    ),
    "a higher price": ([*PUSHED, amend("push", "x", "1000@111"), AGAIN], FREE),
    "the operator's cancel": ([*PUSHED, commands.OperatorCancel(0, "test"), AGAIN], FREE),
    "a cancel in a halt": ([*PUSHED, HALT, cancel("push"), AGAIN], FREE),
    "staying for the auction": (
        [*PUSHED, *[close()] * 3, cancel("push"), buy("again", "1000@120")],
        FREE,
    ),
}


@cases(FALSE_HALTS)
def test_the_volatility_guard_is_no_free_halt(steps, expected):
    assert Venue().do(*steps) == expected


def test_a_barred_firm_keeps_no_minimum_parked_beyond_the_band():
    others = all_or_none("near", "999@105"), replace(all_or_none("far", "9999@110"), session="C")
    venue = Venue(*MEETS_ITSELF, *others, cancel("own"), close(), close())
    assert venue.do(close()) == [
        "now open",
        "no trade",
        "push canceled: it is beyond the band, and the firm withdrew from a volatility extension",
    ]


@pytest.mark.parametrize(("rules", "extensions"), [(1, 10), (2, 1)])
def test_pushing_and_withdrawing_again_and_again(rules, extensions):
    venue, seen = Venue(*PUSHED[:2], rules=rules), []
    for turn in range(10):
        venue.do(buy(f"push{turn}", "1000@110", "ioc"), close())
        seen += venue.events
        venue.do(cancel(f"push{turn}", f"x{turn}"), *[close()] * 3)
    assert seen.count(StatusChanged("ACME", "extended")) == extensions
