"""Phases, halts, the day's end, operator cancels, disconnects, restarts and new settings."""

import pytest
from msgspec.structs import replace

from tests.venue.core.harness import (
    ACME,
    INIT,
    SESSIONS,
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
from venue.core.commands import (
    Configure,
    Disconnect,
    EndDay,
    OperatorCancel,
    Restart,
    SetHalted,
    SetPhase,
)
from venue.core.configuration import obstacle
from venue.core.settings import SessionSettings

PRE_OPEN, OPEN, CLOSED = (SetPhase(0, "ACME", phase) for phase in ("pre_open", "open", "closed"))
HALT, RESUME = (SetHalted(0, "test", "ACME", halted) for halted in (True, False))
LIFETIMES = [
    buy("day", "1@9"),
    buy("gtc", "1@9", "gtc"),
    buy("gtd", "1@9", "gtd", expire_ms=9000),
    buy("ioc", "1@9", "ioc"),
]
# If a and b share a batch, they share the 4 lots.
SHARED = [
    "a got 2@10.00: 2 open",
    "b got 2@10.00: 2 open",
    "s got 4@10.00: filled",
    "print 4@10.00",
]
IN_TURN = ["a got 4@10.00: filled", "s got 4@10.00: filled", "print 4@10.00"]
FIRST, SECOND = buy("a", "4@10", "gtc"), [buy("b", "4@10"), sell("s", "4@10")]

PHASES = {
    "pre-open is announced": ([PRE_OPEN], ["now pre_open"]),
    "the same phase is not": ([OPEN], []),
    "pre-open holds no auction": ([PRE_OPEN, *SECOND, close()], []),
    "pre-open is one batch": ([PRE_OPEN, FIRST, close(), *SECOND, OPEN, close()], SHARED),
    "the close ends Day and IOC": (
        [*LIFETIMES, CLOSED],
        ["day expired: the market has closed", "ioc expired: the market has closed", "now closed"],
    ),
    "closed to new orders": ([CLOSED, FIRST], ["a rejected: market_closed"]),
    "closed to a new price": (
        [FIRST, CLOSED, amend("a", "b", "4@11")],
        ["b rejected: market_closed"],
    ),
    "open to reductions": ([FIRST, CLOSED, amend("a", "b", "1@10")], ["b replaces a: 1 open"]),
    "open to cancels": ([FIRST, CLOSED, cancel("a")], ["x canceled: was a"]),
    "GTC leads the next day": (
        [FIRST, CLOSED, EndDay(0), PRE_OPEN, *SECOND, OPEN, close()],
        IN_TURN,
    ),
    "a halt is announced": ([HALT], ["now halted"]),
    "once": ([HALT, HALT], []),
    "a halt takes orders": ([HALT, FIRST], ["a accepted: 4 open"]),
    "a halt holds no auction": ([*SECOND, HALT, close()], []),
    "a halt is one batch": ([FIRST, HALT, close(), *SECOND, RESUME, close()], SHARED),
    "a halt outlasts the close": ([HALT, CLOSED, OPEN], ["now halted"]),
    "resuming does not open a closed market": ([HALT, CLOSED, RESUME], ["now closed"]),
}

DAY_END = {
    "ends Day orders": ([*LIFETIMES, EndDay(0)], ["day expired: the day has ended"]),
    "leaves them to a schedule": ([market(scheduled=True), *LIFETIMES, EndDay(0)], []),
    "frees finished ids": (
        [FIRST, cancel("a"), EndDay(0), buy("a", "1@9")],
        ["a accepted: 1 open"],
    ),
    "keeps an open order's first id": (
        [FIRST, amend("a", "b", "1@10"), EndDay(0), FIRST],
        ["a rejected: duplicate_id"],
    ),
    "and its current one": (
        [FIRST, amend("a", "b", "2@10"), amend("b", "c", "1@10"), EndDay(0), cancel("c", "b")],
        ["b canceled: was c"],
    ),
}

EVERYONE = [
    buy("a", "1@9"),
    buy("b", "1@9", symbol="INIT"),
    buy("c", "1@9", session="TWO"),
    buy("d", "1@9", session="RIVAL"),
]
CONNECTIONS = {
    "a disconnect leaves orders by default": ([*EVERYONE, Disconnect(0, "ONE")], []),
    "or cancels them": ([*EVERYONE, Disconnect(0, "TWO")], ["c canceled: cancel on disconnect"]),
    "as a restart does": ([*EVERYONE, Restart(0)], ["c canceled: cancel on disconnect"]),
    "a restart expires what fell due": (
        [*LIFETIMES, Restart(9000)],
        ["gtd expired: the deadline has passed"],
    ),
    "an outage within a batch": ([FIRST, Restart(1099), *SECOND, close()], SHARED),
    "an outage over a close": ([FIRST, Restart(1100), *SECOND, close()], IN_TURN),
}

TRADED = [buy("b", "1@10.01"), sell("s", "1@10"), close()]
NO_MARKET_ORDER = ["a rejected: other"]
SETTINGS = {
    "a new rule applies to resting orders": (
        [buy("a", "1@12"), sell("s", "2@10"), market(price_rule="average"), close()],
        ["a got 1@11.00: filled", "s got 1@11.00: 1 open", "print 1@11.00"],
    ),
    "the same tick, written otherwise": (
        [FIRST, market(tick_size="0.010"), cancel("a")],
        ["x canceled: was a"],
    ),
    "a new tick keeps the last price": (
        [*TRADED, market(tick_size="0.005"), buy("a", "1", type="market")],
        ["a accepted: 1 open"],
    ),
    "unless it does not fit": (
        [*TRADED, market(tick_size="1000"), buy("a", "1", type="market")],
        NO_MARKET_ORDER,
    ),
    "a new tick keeps a halt": ([HALT, market(tick_size="1"), RESUME], ["now open"]),
    "and the ids of finished orders": (
        [*TRADED, market(tick_size="1"), buy("b", "1@1")],
        ["b rejected: duplicate_id"],
    ),
    "but not their amounts": (
        [*TRADED, market(tick_size="1"), cancel("b")],
        ["x rejected: unknown_order"],
    ),
    "a removed market": (
        [Configure(0, [INIT], SESSIONS), FIRST],
        ["a rejected: unknown_symbol"],
    ),
}


@cases(PHASES)
def test_phases_and_halts(steps, expected):
    assert Venue().do(*steps) == expected


@cases(DAY_END)
def test_day_end(steps, expected):
    assert Venue().do(*steps) == expected


@cases(CONNECTIONS)
def test_disconnects_and_restarts(steps, expected):
    assert Venue().do(*steps) == expected


@cases(SETTINGS)
def test_new_settings(steps, expected):
    assert Venue().do(*steps) == expected


@pytest.mark.parametrize(
    ("scope", "names"),
    [
        ({}, "abdc"),
        ({"symbol": "INIT"}, "b"),
        ({"firm": "FIRM"}, "abc"),
        ({"firm": "FIRM", "symbol": "ACME"}, "ac"),
        ({"session": "ONE", "number": 2}, "b"),
        ({"session": "ONE", "firm": "RIVAL"}, ""),
    ],
)
def test_operator_cancel(scope, names):
    expected = [f"{name} canceled: canceled by the venue's operator" for name in names]
    assert Venue(*EVERYONE).do(OperatorCancel(0, "test", **scope)) == expected


@pytest.mark.parametrize(
    ("settings", "problem", "scope"),
    [
        (Configure(0, [INIT], SESSIONS), "it cannot be removed", "--symbol ACME"),
        (market(tick_size="0.05"), "its tick_size must stay 0.01", "--symbol ACME"),
        (market(lot_size="100"), "its lot_size 1.", "--symbol ACME"),
        (configure(ACME), "it must keep its away markets", "--symbol ACME"),
        (
            configure(replace(ACME, shortfall="ration"), sessions=SESSIONS[1:]),
            "must stay an order-entry session of FIRM",
            "--session ONE",
        ),
        (
            configure(replace(ACME, shortfall="ration"), sessions=[SessionSettings("ONE", "NEW")]),
            "must stay an order-entry session of FIRM",
            "--session ONE",
        ),
    ],
)
def test_settings_that_would_strand_an_order_are_refused_until_it_is_gone(settings, problem, scope):
    venue = Venue(market(shortfall="ration"), buy("a", "1", type="peg"))
    assert problem in obstacle(venue.state, settings)
    assert f"`venue ctl cancel {scope}`" in obstacle(venue.state, settings)
    assert venue.do(cancel("a"), settings) == []


def test_a_session_that_returns_never_repeats_a_number():
    venue = Venue(FIRST, cancel("a"), configure(sessions=SESSIONS[1:]), configure(), *SECOND[:1])
    (accepted,) = venue.events
    assert (accepted.order.number, accepted.execution) == (2, 3)
