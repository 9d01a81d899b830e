"""Cancels, replaces and mass cancels."""

import pytest

from tests.venue.core.harness import Venue, amend, buy, cancel, cases, close, configure, order, sell
from venue.core.commands import InvalidChange, MassCancel, Refusal
from venue.core.settings import SessionSettings

RESTING = buy("a", "10@10")
PART_FILLED = [RESTING, sell("s", "4@10"), close()]
FILLED = [RESTING, sell("s", "10@10"), close()]
UNREADABLE = InvalidChange(0, "ONE", "b", "a", Refusal("bad_quantity", "off lot"), replacing=True)

CANCELS = {
    "open": ([RESTING, cancel("a")], ["x canceled: was a"]),
    "partly filled": ([*PART_FILLED, cancel("a")], ["x canceled: was a"]),
    "takes effect at once": ([RESTING, sell("s", "1@10"), cancel("a"), close()], ["no trade"]),
    "unknown": ([cancel("a")], ["x rejected: unknown_order"]),
    "another firm's": ([RESTING, cancel("a", session="RIVAL")], ["x rejected: unknown_order"]),
    "another session's": ([RESTING, cancel("a", session="TWO")], ["x rejected: unknown_order"]),
    "loses to a fill": ([*FILLED, cancel("a")], ["x rejected: too_late"]),
    "twice": ([RESTING, cancel("a"), cancel("a", "y")], ["y rejected: too_late"]),
    "with the order's own id": ([RESTING, cancel("a", "a")], ["a rejected: duplicate_id"]),
    "wrong symbol": ([RESTING, cancel("a", symbol="INIT")], ["x rejected: other"]),
    "wrong side": ([RESTING, cancel("a", side="sell")], ["x rejected: other"]),
    "any sale matches a short one": (
        [order("short", "a", "1@10"), cancel("a", side="sell", symbol="ACME")],
        ["x canceled: was a"],
    ),
    "at the end of a chain": (
        [RESTING, amend("a", "b", "9@10"), amend("b", "c", "9@11"), cancel("c")],
        ["x canceled: was c"],
    ),
    "by a superseded id": ([RESTING, amend("a", "b", "9@10"), cancel("a")], ["x rejected: other"]),
    "by the id of a rejected replace": (
        [RESTING, UNREADABLE, cancel("b")],
        ["x rejected: unknown_order"],
    ),
}

REPLACES = {
    "less": ([RESTING, amend("a", "b", "6@10")], ["b replaces a: 6 open"]),
    "more": ([RESTING, amend("a", "b", "16@10")], ["b replaces a: 16 open"]),
    "counts what was filled": ([*PART_FILLED, amend("a", "b", "7@10")], ["b replaces a: 3 open"]),
    "down to what was filled": ([*PART_FILLED, amend("a", "b", "4@10")], ["b replaces a: filled"]),
    "below what was filled": ([*PART_FILLED, amend("a", "b", "1@11")], ["b replaces a: filled"]),
    "loses to a fill": ([*FILLED, amend("a", "b", "20@10")], ["b rejected: too_late"]),
    "unreadable": ([RESTING, UNREADABLE], ["b rejected: bad_quantity"]),
    "to the other side": ([RESTING, amend("a", "b", "10@10", side="sell")], ["b rejected: other"]),
    "to another type": (
        [RESTING, amend("a", "b", "10", type="market")],
        ["b rejected: unsupported"],
    ),
    "to no price": ([RESTING, amend("a", "b", "10")], ["b rejected: bad_price"]),
    "to IOC": (
        [RESTING, amend("a", "b", "10@10", time_in_force="ioc")],
        ["b rejected: unsupported"],
    ),
    "from FOK": (
        [buy("a", "1@10", "fok"), amend("a", "b", "1@10", time_in_force="day")],
        ["b rejected: unsupported"],
    ),
    "a fill carries the new id and price": (
        [RESTING, amend("a", "b", "10@11"), sell("s", "10@11"), close()],
        ["b got 10@11.00: filled", "s got 10@11.00: filled", "print 10@11.00"],
    ),
    "a rejected one changes nothing": (
        [RESTING, UNREADABLE, sell("s", "10@10"), close()],
        ["a got 10@10.00: filled", "s got 10@10.00: filled", "print 10@10.00"],
    ),
}

SPREAD = [
    RESTING,
    sell("s", "1@11"),
    buy("i", "1@9", symbol="INIT"),
    buy("t", "1@9", session="TWO"),
]
MASS_CANCELS = {
    "all of the session's": (
        [*SPREAD, MassCancel(0, "ONE", "m")],
        ["mass cancel: 3", *(f"{name} canceled: mass cancel" for name in "asi")],
    ),
    "by symbol and side": (
        [*SPREAD, MassCancel(0, "ONE", "m", "ACME", "buy")],
        ["mass cancel: 1", "a canceled: mass cancel"],
    ),
    "none": ([*SPREAD, MassCancel(0, "RIVAL", "m")], ["mass cancel: 0"]),
    "unknown symbol": ([MassCancel(0, "ONE", "m", "NONE")], ["mass cancel: unknown_symbol"]),
    "spends its id": ([MassCancel(0, "ONE", "a"), RESTING], ["a rejected: duplicate_id"]),
    "used id": ([RESTING, MassCancel(0, "ONE", "a")], ["mass cancel: duplicate_id"]),
}


@cases(CANCELS)
def test_cancel(steps, expected):
    assert Venue().do(*steps) == expected


@cases(REPLACES)
def test_replace(steps, expected):
    assert Venue().do(*steps) == expected


@cases(MASS_CANCELS)
def test_mass_cancel(steps, expected):
    assert Venue().do(*steps) == expected


@pytest.mark.parametrize(
    ("replaces", "first_in_line"),
    [
        ([amend("a", "b", "9@10")], "b"),
        ([amend("a", "b", "10@10", time_in_force="gtc")], "b"),
        ([amend("a", "b", "11@10")], "later"),
        ([amend("a", "b", "5@10"), amend("b", "c", "10@10")], "later"),
        ([amend("a", "b", "10@9"), amend("b", "c", "10@10")], "later"),
    ],
    ids=["less", "time in force", "more", "less and back", "away and back"],
)
def test_which_replaces_keep_the_batch(replaces, first_in_line):
    venue = Venue(RESTING, close(), buy("later", "10@10"), close(), *replaces, sell("s", "5@10"))
    venue.do(close())
    assert [fill.order.client_id for fill in venue.events[:-1]] == [first_in_line, "s"]


def test_a_late_cancel_reports_the_order_as_it_finished():
    venue = Venue(*PART_FILLED, amend("a", "b", "6@11"), sell("t", "2@11"), close(), cancel("b"))
    one = venue.events[0].order
    assert (one.client_id, one.status, one.filled, one.quantity) == ("b", "filled", 6, 6)
    assert venue.state.markets["ACME"].units.value_text(one.notional) == "62.00"


def test_once_the_ids_are_used_up_an_order_can_still_be_canceled():
    sparing = configure(sessions=[SessionSettings("ONE", "FIRM", max_ids_a_day=1)])
    venue = Venue(sparing, RESTING, cancel("unknown"))
    assert venue.do(buy("b", "1@10")) == ["b rejected: over_limit"]
    assert venue.do(amend("a", "c", "5@10")) == ["c rejected: over_limit"]
    assert venue.do(cancel("a", "d")) == ["d canceled: was a"]
