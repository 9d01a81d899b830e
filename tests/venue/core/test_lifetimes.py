"""At-the-open and at-the-close orders."""

from tests.venue.core.harness import Venue, amend, buy, cases, close, market, sell
from venue.core.commands import ExpireOrders, SetHalted, SetPhase

PRE_OPEN = [market(scheduled=True, reference_price="10"), SetPhase(0, "ACME", "pre_open")]
OPEN = SetPhase(0, "ACME", "open")
UNFILLED = "canceled: not filled in its auction"


def at_close(name, text, **fields):
    return buy(name, text, "closing", expire_ms=1350, **fields)


LIFETIMES = {
    "at the open": (
        [*PRE_OPEN, buy("a", "5@10", "opening"), sell("s", "2@10"), close(), OPEN, close()],
        ["a got 2@10.00: 3 open", "s got 2@10.00: filled", f"a {UNFILLED}", "print 2@10.00"],
    ),
    "after the open": ([*PRE_OPEN, OPEN, buy("a", "5@10", "opening")], ["a rejected: too_late"]),
    "with no open": ([buy("a", "5@10", "opening")], ["a rejected: unsupported"]),
    "not before the close": (
        [at_close("a", "5@10"), sell("s", "2@10"), close(), close()],
        ["no trade"],
    ),
    "at the close": (
        [at_close("a", "5@10"), sell("s", "2@10"), *[close()] * 3],
        ["a got 2@10.00: 3 open", "s got 2@10.00: filled", f"a {UNFILLED}", "print 2@10.00"],
    ),
    "market on close": (
        [
            market(reference_price="10"),
            at_close("a", "2", type="market"),
            sell("s", "2@10.10"),
            *[close()] * 3,
        ],
        ["a got 2@10.10: filled", "s got 2@10.10: filled", "print 2@10.10"],
    ),
    "waiting earns no seniority": (
        [at_close("a", "2@10"), close(), buy("b", "2@10"), close(), sell("s", "2@10"), close()],
        ["b got 2@10.00: filled", "s got 2@10.00: filled", f"a {UNFILLED}", "print 2@10.00"],
    ),
    "a replace keeps it for the close": (
        [at_close("z", "2@9"), amend("z", "a", "2@10"), sell("s", "2@10"), *[close()] * 3],
        ["a got 2@10.00: filled", "s got 2@10.00: filled", "print 2@10.00"],
    ),
    "no replace to another lifetime": (
        [at_close("z", "2@9"), amend("z", "a", "2@9", time_in_force="day")],
        ["a rejected: unsupported"],
    ),
    "after the last auction": ([*[close()] * 3, at_close("a", "2@9")], ["a rejected: too_late"]),
    "with no closing auction": (
        [at_close("a", "2@9"), SetHalted(0, "test", "ACME", halted=True), ExpireOrders(1350)],
        ["a expired: the deadline has passed"],
    ),
}


@cases(LIFETIMES)
def test_lifetimes(steps, expected):
    assert Venue().do(*steps) == expected


def test_it_shows_in_no_earlier_curve_and_only_its_own_auction_must_be_held():
    venue = Venue(at_close("a", "5@10"), close())
    acme = venue.state.markets["ACME"]
    assert venue.curves() == ("", "")
    assert [venue.state.may_skip_close(acme, close_ms) for close_ms in (1200, 1300)] == [
        True,
        False,
    ]
