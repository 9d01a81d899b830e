"""New orders, and how long each kind lives."""

from tests.venue.core.harness import Venue, amend, buy, cancel, cases, close, market, order, sell
from venue.core.commands import ExpireOrders, InvalidOrder, Refusal

UNREADABLE = InvalidOrder(0, "ONE", "a", "ACME", Refusal("bad_price", "off tick"), "")
PRICED = market(reference_price="10")
UNFILLED = "canceled: not filled in its auction"
OVERDUE = "a expired: the deadline has passed"

ENTRY = {
    "accepted at once": ([buy("a", "10@10")], ["a accepted: 10 open"]),
    "nothing trades on arrival": ([buy("a", "5@10"), sell("b", "5@9")], ["b accepted: 5 open"]),
    "unknown symbol": ([buy("a", "1@10", symbol="NONE")], ["a rejected: unknown_symbol"]),
    "limit with no price": ([PRICED, buy("a", "1")], ["a rejected: bad_price"]),
    "unreadable": ([UNREADABLE], ["a rejected: bad_price"]),
    "id of an open order": ([buy("a", "1@10"), buy("a", "2@9")], ["a rejected: duplicate_id"]),
    "id of a canceled order": (
        [buy("a", "1@10"), cancel("a"), buy("a", "1@10")],
        ["a rejected: duplicate_id"],
    ),
    "id of a cancel": (
        [buy("a", "1@10"), cancel("a", "b"), buy("b", "1@10")],
        ["b rejected: duplicate_id"],
    ),
    "id of a rejected order": ([UNREADABLE, buy("a", "1@10")], ["a rejected: duplicate_id"]),
    "id of another session": (
        [buy("a", "1@10"), buy("a", "2@10", session="TWO")],
        ["a accepted: 2 open"],
    ),
    "a duplicate leaves the first order alone": (
        [buy("a", "1@10"), buy("a", "2@11"), UNREADABLE, sell("s", "1@10"), close()],
        ["a got 1@10.00: filled", "s got 1@10.00: filled", "print 1@10.00"],
    ),
    "short sales sell": (
        [order("short", "s", "1@10"), order("short_exempt", "e", "1@9"), buy("a", "2@10"), close()],
        [
            "a got 2@10.00: filled",
            "e got 1@10.00: filled",
            "s got 1@10.00: filled",
            "print 2@10.00",
        ],
    ),
    "markets are apart": (
        [buy("a", "1@10"), sell("s", "1@10", symbol="INIT"), close()],
        ["no trade"],
    ),
    "the rest carries over": (
        [buy("a", "10@10"), sell("s", "4@10"), close(), sell("t", "6@10"), close()],
        ["a got 6@10.00: filled", "t got 6@10.00: filled", "print 6@10.00"],
    ),
}

IMMEDIATE = {
    "unfilled": ([buy("a", "5@10", "ioc"), close()], [f"a {UNFILLED}", "no trade"]),
    "a part is reported before the rest is canceled": (
        [buy("a", "5@10", "ioc"), sell("s", "2@10"), close()],
        ["a got 2@10.00: 3 open", "s got 2@10.00: filled", f"a {UNFILLED}", "print 2@10.00"],
    ),
    "filled": (
        [buy("a", "5@10", "ioc"), sell("s", "5@10", "ioc"), close()],
        ["a got 5@10.00: filled", "s got 5@10.00: filled", "print 5@10.00"],
    ),
    "another market's close": ([buy("a", "5@10", "ioc"), close(symbol="INIT")], ["no trade"]),
    "canceled before its auction": ([buy("a", "5@10", "ioc"), cancel("a"), close()], ["no trade"]),
    "repriced": (
        [buy("a", "5@10", "ioc"), amend("a", "b", "5@11"), close()],
        [f"b {UNFILLED}", "no trade"],
    ),
    "reduced": (
        [buy("a", "5@10", "ioc"), amend("a", "b", "4@10"), close()],
        [f"b {UNFILLED}", "no trade"],
    ),
    "a stray deadline does not prolong it": (
        [buy("a", "5@10", "ioc", expire_ms=9000), close()],
        [f"a {UNFILLED}", "no trade"],
    ),
}

DEADLINES = {
    "already passed": ([buy("a", "1@10", "gtd", expire_ms=1000)], ["a rejected: too_late"]),
    "missing": ([buy("a", "1@10", "gtd")], ["a rejected: too_late"]),
    "at the bound": (
        [market(max_deadline_ms=500), buy("a", "1@10", "gtd", expire_ms=1500)],
        ["a accepted: 1 open"],
    ),
    "past the bound": (
        [market(max_deadline_ms=500), buy("a", "1@10", "gtd", expire_ms=1501)],
        ["a rejected: over_limit"],
    ),
    "at the close, it takes part": (
        [buy("a", "2@10", "gtd", expire_ms=1100), sell("s", "1@10"), close()],
        ["a got 1@10.00: 1 open", "s got 1@10.00: filled", "print 1@10.00"],
    ),
    "just before the close, it does not": (
        [buy("a", "2@10", "gtd", expire_ms=1099), sell("s", "1@10"), close()],
        [OVERDUE, "no trade"],
    ),
    "not yet": ([buy("a", "1@10", "gtd", expire_ms=1050), ExpireOrders(1049)], []),
    "due": ([buy("a", "1@10", "gtd", expire_ms=1050), ExpireOrders(1050)], [OVERDUE]),
    "canceled first": (
        [buy("a", "1@10", "gtd", expire_ms=1050), cancel("a"), ExpireOrders(1050)],
        [],
    ),
    "postponed": (
        [
            buy("z", "1@10", "gtd", expire_ms=1050),
            amend("z", "a", "1@10", expire_ms=1070),
            ExpireOrders(1060),
            ExpireOrders(1070),
        ],
        [OVERDUE],
    ),
    "kept by a replace that names none": (
        [buy("z", "1@10", "gtd", expire_ms=1050), amend("z", "a", "1@11"), ExpireOrders(1050)],
        [OVERDUE],
    ),
    "dropped by a replace": (
        [
            buy("z", "1@10", "gtd", expire_ms=1050),
            amend("z", "a", "1@10", time_in_force="gtc"),
            ExpireOrders(1050),
        ],
        [],
    ),
    "added by a replace": (
        [
            buy("z", "1@10"),
            amend("z", "a", "1@10", time_in_force="gtd", expire_ms=1050),
            ExpireOrders(1050),
        ],
        [OVERDUE],
    ),
    "a replace into the past": (
        [buy("z", "1@10", "gtd", expire_ms=1050), amend("z", "a", "1@10", expire_ms=900)],
        ["a rejected: too_late"],
    ),
}

MARKET_ORDERS = {
    "no reference price": ([buy("a", "1", type="market")], ["a rejected: other"]),
    "a trade gives one": (
        [buy("b", "1@10"), sell("s", "1@10"), close(), buy("a", "1", type="market")],
        ["a accepted: 1 open"],
    ),
    "immediate, whatever it says": (
        [PRICED, buy("a", "1", "gtc", type="market"), close()],
        [f"a {UNFILLED}", "no trade"],
    ),
    "still immediate once replaced": (
        [
            PRICED,
            buy("z", "1", type="market"),
            amend("z", "a", "2", type="market", time_in_force="day"),
            close(),
        ],
        [f"a {UNFILLED}", "no trade"],
    ),
    "a buy reaches 5% by default": (
        [PRICED, buy("a", "2", type="market"), sell("s", "1@10.50"), sell("t", "1@10.51"), close()],
        ["a got 1@10.50: 1 open", "s got 1@10.50: filled", f"a {UNFILLED}", "print 1@10.50"],
    ),
    "what a sell leaves unfilled does not drag the price to the collar": (
        [
            market(reference_price="10", collar_basis_points=100),
            sell("s", "2", type="market"),
            buy("a", "1@10"),
            close(),
        ],
        ["a got 1@10.00: filled", "s got 1@10.00: 1 open", f"s {UNFILLED}", "print 1@10.00"],
    ),
    "two meet at the reference price": (
        [PRICED, buy("a", "1", type="market"), sell("s", "1", type="market"), close()],
        ["a got 1@10.00: filled", "s got 1@10.00: filled", "print 1@10.00"],
    ),
}


@cases(ENTRY)
def test_entry(steps, expected):
    assert Venue().do(*steps) == expected


@cases(IMMEDIATE)
def test_immediate_or_cancel(steps, expected):
    assert Venue().do(*steps) == expected


@cases(DEADLINES)
def test_deadlines(steps, expected):
    assert Venue().do(*steps) == expected


@cases(MARKET_ORDERS)
def test_market_orders(steps, expected):
    assert Venue().do(*steps) == expected


def test_numbers_say_nothing_of_other_sessions():
    def numbers(*rival_steps):
        venue = Venue(buy("a", "1@10"), *rival_steps, buy("b", "1@10"))
        (accepted,) = venue.events
        return accepted.order.order_id, accepted.execution

    rival = [sell("s", "1@11", session="RIVAL"), cancel("s", session="RIVAL")]
    assert numbers() == numbers(*rival) == ("ONE-2", 2)
