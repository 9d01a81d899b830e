"""Away markets: sweeps, shortfalls, what waits for them, and pegs."""

from decimal import Decimal

import pytest
from msgspec.structs import replace

from tests.venue.core.harness import (
    ACME,
    AwayEnd,
    AwayFill,
    Venue,
    amend,
    buy,
    cancel,
    cases,
    close,
    configure,
    market,
    order,
    quotes,
    sell,
)
from venue.core import changes, snapshot
from venue.core.commands import EndDay, ExpireOrders, MassCancel, Restart, SetPhase, SweepTimeout
from venue.core.events import AuctionHeld, Filled
from venue.core.sweeps import MAX_RECENT_STRAY_FILLS

# The buyer, the sellers, and the away bids and asks.
CASE_A = "1000@10.03", "300@10.00 900@10.03", "1@9.99", "200@10.01 300@10.02 400@10.03"
CASE_B = "500@10.05", "100@10.00 400@10.04", "1@9.99", "400@10.02"
CASE_C = "100@10.10", "100@9.90", "100@9.96", "100@9.98"
WITHIN = "100@10.01", "100@9.99", "100@9.99", "100@10.00"
UNCROSSED = "100@10.05", "100@10.06", "100@9.99", "100@10.00"
BOTH = "ration", "reclear"
SWEEPS_A = "200@10.01 300@10.02"


def reflected(text):
    """Prices reflected about 10.00."""
    levels = (level.split("@") for level in text.split())
    return " ".join(f"{quantity}@{20 - Decimal(price)}" for quantity, price in levels)


@pytest.mark.parametrize("mirror", [False, True], ids=["as written", "mirrored"])
@pytest.mark.parametrize(
    ("case", "policies", "ordered", "obtained", "printed", "fills", "surplus", "through"),
    [
        (CASE_A, BOTH, SWEEPS_A, SWEEPS_A, "1000@10.03", [1000, 300, 200], "7.00", False),
        (CASE_A, BOTH, SWEEPS_A, "200@10.01", "1000@10.03", [1000, 300, 500], "4.00", False),
        (CASE_A, BOTH, SWEEPS_A, "", "1000@10.03", [1000, 300, 700], "0", False),
        (CASE_B, BOTH, "400@10.02", "400@10.02", "500@10.03", [500, 100], "4.00", False),
        (CASE_B, BOTH, "400@10.02", "400@10.005", "500@10.03", [500, 100], "10.00", False),
        (CASE_B, ["ration"], "400@10.02", "100@10.02", "200@10.03", [200, 100], "1.00", False),
        (CASE_B, ["reclear"], "400@10.02", "100@10.02", "500@10.04", [500, 100, 300], "2.00", True),
        (CASE_B, ["ration"], "400@10.02", "", "100@10.03", [100, 100], "0", False),
        (CASE_B, ["reclear"], "400@10.02", "", "500@10.045", [500, 100, 400], "0", True),
        (CASE_C, BOTH, "", "", "100@9.96", [100, 100], "0", False),
        (WITHIN, BOTH, "", "", "100@10.00", [100, 100], "0", False),
        (UNCROSSED, BOTH, "", "", "", [], "0", False),
    ],
)  # fmt: skip
def test_worked_cases(mirror, case, policies, ordered, obtained, printed, fills, surplus, through):
    view = reflected if mirror else str
    taker, givers, far, near = map(view, case)
    side, other = ("sell", "buy") if mirror else ("buy", "sell")
    orders = [order(side, "0", taker)]
    orders += [order(other, str(name), text) for name, text in enumerate(givers.split(), 1)]
    for policy in policies:
        venue = Venue(market(shortfall=policy), *orders)
        said = venue.do(close(quotes(near, far) if mirror else quotes(far, near)))
        if ordered:
            assert said == [f"sweep: {side} {text}" for text in view(ordered).split()]
            venue.do(*(AwayFill(text, index) for index, text in enumerate(view(obtained).split())))
        if venue.state.sweeping:
            venue.do(SweepTimeout(0, "ACME", venue.time_ms))

        *filled, held = venue.events
        filled.sort(key=lambda fill: fill.order.client_id)
        assert [fill.quantity for fill in filled] == fills
        assert (f"{held.quantity}@{held.price}" if held.price else "") == view(printed)
        assert (held.surplus, held.traded_through) == (surplus, through)


RATION = market(shortfall="ration")
AWAY = quotes("1@9.99", "400@10.02")
SELLERS = [sell("s", "100@10.00", session="TWO"), sell("t", "400@10.04", session="TWO")]
SWEEPING = [
    RATION,
    buy("b", "500@10.05"),
    buy("far", "1@9"),
    buy("farther", "1@8"),
    *SELLERS,
    close(AWAY),
]
FULL = [
    "b got 500@10.03 + 3.333333: filled",
    "s got 100@10.03 + 0.666666: filled",
    "print 500@10.03, surplus 4.00",
]
NOTHING = ["b got 100@10.03: 400 open", "s got 100@10.03: filled", "print 100@10.03"]
UNROUTED = [*NOTHING[:-1], "print 100@10.03, traded through"]

ANSWERS = {
    "a full fill settles": ([*SWEEPING, AwayFill("400@10.02")], FULL),
    "a part does not": ([*SWEEPING, AwayFill("100@10.02")], []),
    "parts add up": ([*SWEEPING, AwayFill("100@10.02"), AwayFill("300@10.02")], FULL),
    "a repeat counts once": ([*SWEEPING, AwayFill("200@10.02"), AwayFill("200@10.02")], []),
    "rejected": ([*SWEEPING, AwayEnd()], NOTHING),
    "timed out": ([*SWEEPING, SweepTimeout(0, "ACME", 1100)], NOTHING),
    "an older time-out": ([*SWEEPING, SweepTimeout(0, "ACME", 1000)], []),
    "a late end": ([*SWEEPING, AwayFill("400@10.02"), AwayEnd()], []),
    "a restart": ([*SWEEPING, Restart(0)], [*UNROUTED, "t canceled: cancel on disconnect"]),
    "a rejected sweep": ([*SWEEPING, AwayEnd(unrouted=True)], UNROUTED),
    "the next close": ([*SWEEPING, close(AWAY)], [*NOTHING, "sweep: buy 400@10.02"]),
    "other markets go on": ([*SWEEPING, close(symbol="INIT")], ["no trade"]),
    "the next batch stays out": ([*SWEEPING, sell("u", "400@10"), AwayEnd()], NOTHING),
    "a late fill": (
        [*SWEEPING, AwayEnd(), AwayFill("1@10.02")],
        ["stray: it came after its auction had settled"],
    ),
    "an execution id that returns the next day": (
        [*SWEEPING, AwayFill("400@10.02"), EndDay(0), AwayFill("400@10.02")],
        ["stray: it came after its auction had settled"],
    ),
    "an execution id that returns on another sweep": (
        [
            *SWEEPING,
            AwayFill("100@10.02", fields={"execution_id": "1"}),
            AwayFill("1@10.02", fields={"execution_id": "1", "sweep_id": "old", "symbol": "GONE"}),
        ],
        ["stray: it came after its auction had settled"],
    ),
    "too much": (
        [*SWEEPING, AwayFill("401@10.02")],
        ["stray: it is for more than the sweep asked"],
    ),
    "too dear": (
        [*SWEEPING, AwayFill("1@10.021")],
        ["stray: its price is worse than the sweep's limit"],
    ),
    "an odd lot": (
        [*SWEEPING, AwayFill("0.5@10.02")],
        ["stray: quantity 0.5 must be a multiple of the lot size 1"],
    ),
    "the wrong side": (
        [*SWEEPING, AwayFill("1@10.02", fields={"side": "sell"})],
        ["stray: its market or side is not the sweep's"],
    ),
    "stale quotes": (
        [*SWEEPING[:-1], close(quotes(stale=True))],
        ["no trade: an away feed is stale"],
    ),
    "crossed quotes": (
        [*SWEEPING[:-1], close(quotes("1@10.05", "1@10.04"))],
        ["no trade: the away quotes are crossed"],
    ),
    "locked quotes": (
        [RATION, buy("b", "1@11"), sell("s", "1@9"), close(quotes("1@10", "1@10"))],
        ["b got 1@10.00: filled", "s got 1@10.00: filled", "print 1@10.00"],
    ),
    "a minimum never relies on a sweep": (
        [RATION, buy("b", "500@10.05", minimum=1), *SELLERS, close(AWAY)],
        ["no trade"],
    ),
    "the other side's minimum holds after a shortfall": (
        [
            market(shortfall="reclear"),
            buy("b", "500@10.05"),
            sell("s", "100@10.00"),
            sell("t", "400@10.04", minimum=400),
            close(AWAY),
            AwayFill("100@10.02"),
            AwayEnd(),
        ],
        [
            "b got 200@10.05 + 2.00: 300 open",
            "s got 100@10.05 + 1.00: filled",
            "print 200@10.05, surplus 3.00, traded through",
        ],
    ),
}

WAITING = {
    "a cancel waits": ([*SWEEPING, cancel("b")], []),
    "and loses to the fill": (
        [*SWEEPING, cancel("b"), AwayFill("400@10.02")],
        [*FULL, "x rejected: too_late"],
    ),
    "or takes the rest": ([*SWEEPING, cancel("b"), AwayEnd()], [*NOTHING, "x canceled: was b"]),
    "an order out of reach need not wait": (
        [*SWEEPING, cancel("farther")],
        ["x canceled: was farther"],
    ),
    "nor one of the next batch": (
        [*SWEEPING, buy("n", "1@11"), cancel("n")],
        ["x canceled: was n"],
    ),
    "a reduction cannot undo a fill": (
        [*SWEEPING, amend("b", "c", "50@10.05"), AwayEnd()],
        [*NOTHING, "c replaces b: filled"],
    ),
    "a chain is answered in order": (
        [
            *SWEEPING,
            amend("b", "c", "300@10.01"),
            amend("c", "d", "200@10"),
            cancel("d"),
            AwayEnd(),
        ],
        [*NOTHING, "c replaces b: 200 open", "d replaces c: 100 open", "x canceled: was d"],
    ),
    "a waiting id is taken": (
        [*SWEEPING, cancel("b"), buy("x", "1@9")],
        ["x rejected: duplicate_id"],
    ),
    "and stays the first request's": (
        [*SWEEPING, cancel("b"), cancel("far"), buy("x", "1@9"), AwayEnd()],
        [*NOTHING, "x canceled: was b"],
    ),
    "a mass cancel counts them": (
        [*SWEEPING, MassCancel(0, "ONE", "m")],
        ["mass cancel: 3", "farther canceled: mass cancel"],
    ),
    "and ends them before any replace": (
        [*SWEEPING, amend("b", "c", "900@10"), MassCancel(0, "ONE", "m"), AwayEnd()],
        [*NOTHING, "b canceled: mass cancel", "far canceled: mass cancel", "c rejected: too_late"],
    ),
    "a deadline": (
        [
            RATION,
            buy("b", "500@10.05", "gtd", expire_ms=1100),
            *SELLERS,
            close(AWAY),
            ExpireOrders(1101),
            AwayEnd(),
        ],
        [*NOTHING, "b expired: the deadline has passed"],
    ),
    "the market's close": (
        [
            RATION,
            buy("b", "500@10.05"),
            *SELLERS,
            close(AWAY),
            SetPhase(0, "ACME", "closed"),
            AwayFill("400@10.02"),
        ],
        [*FULL, "t expired: the market has closed"],
    ),
    "an IOC ends with its own auction, and no other": (
        [
            RATION,
            buy("b", "500@10.05", "ioc"),
            *SELLERS,
            close(AWAY),
            buy("n", "1@9", "ioc"),
            AwayEnd(),
        ],
        [*NOTHING[:2], "b canceled: not filled in its auction", NOTHING[2]],
    ),
}

SPREAD = quotes("1@10.00", "1@10.01")
PEGGED = [RATION, buy("p", "5", type="peg"), sell("q", "5", type="peg")]
PEGS = {
    "need away markets": ([buy("p", "1", type="peg")], ["p rejected: unsupported"]),
    "meet at the midpoint": (
        [*PEGGED, close(SPREAD)],
        ["p got 5@10.005: filled", "q got 5@10.005: filled", "print 5@10.005"],
    ),
    "pass the collar unless limited": (
        [market(shortfall="ration", reference_price="10", collar_basis_points=1), *PEGGED[1:]],
        ["q accepted: 5 open"],
    ),
    "need both quotes": ([*PEGGED, close(quotes("1@10"))], ["no trade"]),
    "stop at a limit": (
        [*PEGGED, amend("p", "r", "5@10", type="peg"), close(SPREAD)],
        ["no trade"],
    ),
    "follow the quotes": (
        [*PEGGED, amend("p", "r", "5@10", type="peg"), close(SPREAD), close(quotes("1@9", "1@10"))],
        ["r got 5@9.50: filled", "q got 5@9.50: filled", "print 5@9.50"],
    ),
    "keep their batch among limit orders": (
        [
            *PEGGED[:2],
            close(SPREAD),
            buy("b", "5@10"),
            sell("s", "5@10"),
            close(quotes("1@9", "1@11")),
        ],
        ["p got 5@10.00: filled", "s got 5@10.00: filled", "print 5@10.00"],
    ),
    "cross all of their own firm's orders unless limited": (
        [
            configure(replace(ACME, shortfall="ration"), self_trade_prevention="cancel_newest"),
            sell("s", "1@99"),
            PEGGED[1],
        ],
        ["p accepted: 5 open", "p canceled: self-trade prevention"],
    ),
    "need a value under a firm's limits": (
        [configure(replace(ACME, shortfall="ration"), max_order_notional="100"), PEGGED[1]],
        ["p rejected: other"],
    ),
}


@cases(ANSWERS)
def test_answers_to_a_sweep(steps, expected):
    assert Venue().do(*steps) == expected


@cases(WAITING)
def test_orders_caught_in_a_sweep(steps, expected):
    assert Venue().do(*steps) == expected


@cases(PEGS)
def test_pegs(steps, expected):
    assert Venue().do(*steps) == expected


def test_the_rounding_remainder_is_recorded():
    events = Venue(*SWEEPING, AwayFill("400@10.02")).events
    assert [type(event) for event in events] == [Filled, Filled, AuctionHeld]
    assert events[-1].remainder == "0.000001"


def test_the_curves_wait_for_the_sweep_and_show_nothing_of_the_next_batch():
    venue = Venue(*SWEEPING, cancel("farther"), buy("n", "7@10.05"))
    assert venue.curves() == ("", "")
    venue.do(AwayFill("400@10.02"))
    assert venue.curves() == ("500@10.05 1@9.00 1@8.00", "100@10.00 400@10.04")
    assert venue.curves(residual=True) == ("1@9.00 1@8.00", "400@10.04")


def test_stray_fills_add_up_in_the_error_account():
    late = [AwayFill(f"{count}@10.015") for count in range(1, MAX_RECENT_STRAY_FILLS + 2)]
    state = Venue(*SWEEPING, AwayEnd(), *late, AwayFill("0.5@10", fields={"side": "sell"})).state
    assert state.error_positions == {"ACME": ("5150.5", "-51582.265")}
    assert len(state.recent_stray_fills) == MAX_RECENT_STRAY_FILLS


def test_waiting_changes_are_bounded(monkeypatch):
    monkeypatch.setattr(changes, "MAX_DEFERRED_CHANGES", 1)
    assert Venue(*SWEEPING, cancel("b")).do(cancel("far", "y")) == ["y rejected: pending"]


def test_no_snapshot_is_taken_in_mid_sweep():
    with pytest.raises(ValueError, match="waiting for a sweep"):
        snapshot.dump(Venue(*SWEEPING).state)
