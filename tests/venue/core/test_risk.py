"""Limits, the kill switch, self-trade prevention and the volatility guard."""

from msgspec.structs import replace

from tests.venue.core.harness import (
    ACME,
    Venue,
    amend,
    buy,
    cancel,
    cases,
    close,
    configure,
    market,
    sell,
)
from venue.core.commands import Configure, EndDay, SetKilled, SetPhase
from venue.core.settings import MarketSettings

ACCEPTED = ["a accepted: 1 open"]
OVER = ["a rejected: over_limit"]
OUTSIDE = ["a rejected: outside_collar"]

COLLARED = market(reference_price="10", collar_basis_points=1000)
NARROW = market(reference_price="0.015", collar_basis_points=1000)
SMALL = market(max_order_quantity="5")
THREE_OPEN = [buy(name, "1@10", session="RIVAL") for name in "pqr"]

MARKET_LIMITS = {
    "top of the collar": ([COLLARED, buy("a", "1@11")], ACCEPTED),
    "above the collar": ([COLLARED, buy("a", "1@11.01")], OUTSIDE),
    "bottom of the collar": ([COLLARED, sell("a", "1@9")], ACCEPTED),
    "below the collar": ([COLLARED, buy("a", "1@8.99")], OUTSIDE),
    "no collar with no reference": ([market(collar_basis_points=1), buy("a", "1@99")], ACCEPTED),
    "the collar follows the last trade": (
        [COLLARED, buy("b", "1@11"), sell("s", "1@11"), close(), buy("a", "1@12.10")],
        ACCEPTED,
    ),
    "a narrow collar holds the tick below": ([NARROW, buy("a", "1@0.01")], ACCEPTED),
    "and the tick above": ([NARROW, buy("a", "1@0.02")], ACCEPTED),
    "and no more": ([NARROW, buy("a", "1@0.03")], OUTSIDE),
    "repriced out of the collar": ([COLLARED, buy("b", "1@10"), amend("b", "a", "1@12")], OUTSIDE),
    "an order outside the collar can shrink": (
        [buy("b", "2@5"), COLLARED, amend("b", "a", "1@5")],
        ["a replaces b: 1 open"],
    ),
    "largest size": ([SMALL, buy("a", "5@10")], ["a accepted: 5 open"]),
    "too large": ([SMALL, buy("a", "6@10")], OVER),
    "raised too far": ([SMALL, buy("b", "5@10"), amend("b", "a", "6@10")], OVER),
    "too many open orders": ([*THREE_OPEN, buy("a", "1@10", session="RIVAL")], OVER),
    "a replace adds no order": (
        [*THREE_OPEN, amend("p", "a", "2@10", session="RIVAL")],
        ["a replaces p: 2 open"],
    ),
}

NOTIONAL = configure(replace(ACME, reference_price="10"), max_order_notional="100")
EXPOSURE = configure(max_gross_exposure="100")
BOUGHT_60 = [EXPOSURE, buy("b", "6@10"), sell("s", "6@10", session="RIVAL"), close()]

FIRM_LIMITS = {
    "largest notional": ([NOTIONAL, buy("a", "1@100")], ACCEPTED),
    "notional too large": ([NOTIONAL, buy("a", "1@100.01")], OVER),
    "a low sell is valued at the reference": ([NOTIONAL, sell("a", "11@0.01")], OVER),
    "a market buy is valued at its limit": ([NOTIONAL, buy("a", "10", type="market")], OVER),
    "another firm": ([NOTIONAL, buy("a", "1@500", session="RIVAL")], ACCEPTED),
    "up to the exposure": ([EXPOSURE, buy("b", "9@10"), buy("a", "1@10")], ACCEPTED),
    "across sessions, markets and sides": (
        [EXPOSURE, sell("s", "9@10", session="TWO", symbol="INIT"), buy("a", "1@10.01")],
        OVER,
    ),
    "a cancel frees it": ([EXPOSURE, buy("b", "10@10"), cancel("b"), buy("a", "1@100")], ACCEPTED),
    "a fill does not": ([*BOUGHT_60, buy("a", "1@40.01")], OVER),
    "a fill counts once": ([*BOUGHT_60, buy("a", "1@40")], ACCEPTED),
    "the day's end frees fills": ([*BOUGHT_60, EndDay(0), buy("a", "1@100")], ACCEPTED),
    "a replace counts its difference": (
        [EXPOSURE, buy("b", "9@10"), amend("b", "a", "10@10")],
        ["a replaces b: 10 open"],
    ),
    "raised past it": ([EXPOSURE, buy("b", "9@10"), amend("b", "a", "11@10")], OVER),
    "orders from before the limit count": ([buy("b", "20@10"), EXPOSURE, buy("a", "1@1")], OVER),
    "over the limit, a firm can still shrink": (
        [buy("b", "20@10"), EXPOSURE, amend("b", "a", "20@9")],
        ["a replaces b: 20 open"],
    ),
}

KILL = SetKilled(0, "test", "FIRM", killed=True)
KILL_SWITCH = {
    "cancels the firm's orders": (
        [buy("a", "1@9"), buy("b", "1@9", session="TWO"), buy("c", "1@9", session="RIVAL"), KILL],
        ["a canceled: the firm's kill switch", "b canceled: the firm's kill switch"],
    ),
    "refuses new ones": ([KILL, buy("a", "1@10")], ["a rejected: firm_killed"]),
    "outlasts the day and a reload": (
        [KILL, EndDay(0), configure(), buy("a", "1@10")],
        ["a rejected: firm_killed"],
    ),
    "spares other firms": ([KILL, buy("a", "1@10", session="RIVAL")], ACCEPTED),
    "lifted": ([KILL, replace(KILL, killed=False), buy("a", "1@10")], ACCEPTED),
}

NEWEST, OLDEST, BOTH = (
    configure(self_trade_prevention=f"cancel_{which}") for which in ("newest", "oldest", "both")
)
OWN_ASKS = [sell("s", "1@9"), sell("t", "1@10", session="TWO"), sell("u", "1@10.01")]
PREVENTED = {name: f"{name} canceled: self-trade prevention" for name in "ast"}

SELF_TRADES = {
    "allowed by default": ([*OWN_ASKS, buy("a", "1@10")], ACCEPTED),
    "newest": ([NEWEST, *OWN_ASKS, buy("a", "1@10")], [*ACCEPTED, PREVENTED["a"]]),
    "oldest": ([OLDEST, *OWN_ASKS, buy("a", "1@10")], [*ACCEPTED, PREVENTED["s"], PREVENTED["t"]]),
    "both": (
        [BOTH, *OWN_ASKS, buy("a", "1@10")],
        [*ACCEPTED, PREVENTED["s"], PREVENTED["a"], PREVENTED["t"]],
    ),
    "a newest sell": (
        [NEWEST, buy("b", "1@10"), sell("a", "1@10")],
        [*ACCEPTED, PREVENTED["a"]],
    ),
    "not crossing": ([BOTH, *OWN_ASKS, buy("a", "1@8.99")], ACCEPTED),
    "another firm's": ([BOTH, sell("s", "1@9", session="RIVAL"), buy("a", "1@10")], ACCEPTED),
    "another market's": ([BOTH, sell("s", "1@9", symbol="INIT"), buy("a", "1@10")], ACCEPTED),
    "a canceled one": ([BOTH, sell("s", "1@9"), cancel("s"), buy("a", "1@10")], ACCEPTED),
    "by a replace": (
        [NEWEST, buy("b", "1@8"), *OWN_ASKS, amend("b", "a", "1@9")],
        ["a replaces b: 1 open", PREVENTED["a"]],
    ),
    "turned on with orders resting": (
        [*OWN_ASKS, OLDEST, buy("a", "1@9")],
        [*ACCEPTED, PREVENTED["s"]],
    ),
}

GUARDED = market(reference_price="10", band_basis_points=500, extension_ms=250)
JUMP = [GUARDED, buy("a", "1@10.51", "ioc"), sell("s", "1@10.51"), close()]
PRINT = ["a got 1@10.51: filled", "s got 1@10.51: filled", "print 1@10.51"]

VOLATILITY = {
    "at the edge of the band": (
        [GUARDED, buy("a", "1@9.50"), sell("s", "1@9.50"), close()],
        ["a got 1@9.50: filled", "s got 1@9.50: filled", "print 1@9.50"],
    ),
    "below it": ([GUARDED, buy("a", "1@9.49"), sell("s", "1@9.49"), close()], ["now extended"]),
    "above it": (JUMP, ["now extended"]),
    "no auction meanwhile": ([*JUMP, close(), close()], []),
    "then one prints, wherever": ([*JUMP, close(), close(), close()], ["now open", *PRINT]),
    "an extension that ends on a close": (
        [
            replace(GUARDED, markets=[replace(GUARDED.markets[0], extension_ms=100)]),
            *JUMP[1:],
            close(),
        ],
        ["now open", *PRINT],
    ),
    "orders are collected meanwhile": (
        [*JUMP, sell("t", "2@10"), close(), close(), close()],
        ["now open", "a got 1@10.00: filled", "t got 1@10.00: 1 open", "print 1@10.00"],
    ),
    "or canceled": ([*JUMP, cancel("a"), close(), close(), close()], ["now open", "no trade"]),
    "the close ends an extension": (
        [*JUMP, SetPhase(0, "ACME", "closed"), SetPhase(0, "ACME", "open")],
        ["now open"],
    ),
    "no band with no reference": (
        [market(band_basis_points=1), *JUMP[1:]],
        PRINT,
    ),
}


@cases(MARKET_LIMITS)
def test_market_and_session_limits(steps, expected):
    assert Venue().do(*steps) == expected


@cases(FIRM_LIMITS)
def test_firm_limits(steps, expected):
    assert Venue().do(*steps) == expected


@cases(KILL_SWITCH)
def test_kill_switch(steps, expected):
    assert Venue().do(*steps) == expected


@cases(SELF_TRADES)
def test_self_trade_prevention(steps, expected):
    assert Venue().do(*steps) == expected


@cases(VOLATILITY)
def test_volatility_guard(steps, expected):
    assert Venue().do(*steps) == expected


def test_an_extension_publishes_nothing():
    assert Venue(*JUMP, close()).curves() == ("", "")


def test_exposure_adds_up_exactly_across_ticks_and_lots():
    coin = MarketSettings("COIN", 100, "0.01", "0.00000001")
    settings = Configure(0, [ACME, coin], EXPOSURE.sessions, EXPOSURE.firms)
    venue = Venue(settings, buy("b", "9@10"), buy("c", "999999999@1", symbol="COIN"))
    assert venue.do(buy("a", "1@1", symbol="COIN")) == ACCEPTED
    assert venue.do(buy("d", "1@0.01", symbol="COIN")) == ["d rejected: over_limit"]
