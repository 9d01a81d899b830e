"""Many orders ending together: out of the book at once, and reported in slices."""

import pytest
from msgspec.structs import replace

from tests.venue.core.harness import (
    ACME,
    AwayFill,
    Venue,
    amend,
    buy,
    cancel,
    close,
    configure,
    market,
    quotes,
    sell,
)
from venue.core import commands, snapshot, unreported
from venue.core.configuration import obstacle
from venue.core.endings import MOST_AT_ONCE
from venue.core.engine import Engine
from venue.core.settings import SessionSettings

MANY = MOST_AT_ONCE + 50
MASS_CANCEL = commands.MassCancel(0, "TWO", "all")
SLICE = commands.ReportEndings(0)


def parked(*lifetime, **fields):
    return [buy(f"p{n}", f"1@9.9{n % 3}", *lifetime, session="TWO", **fields) for n in range(MANY)]


def drain(venue):
    reports = []
    while venue.state.endings:
        reports += venue.do(SLICE)
        assert len(venue.events) <= SLICE.most
    return reports


@pytest.mark.parametrize(
    ("orders", "ending", "why"),
    [
        (parked(), MASS_CANCEL, "canceled: mass cancel"),
        (parked(minimum=1), MASS_CANCEL, "canceled: mass cancel"),
        (parked(), commands.Disconnect(0, "TWO"), "canceled: cancel on disconnect"),
        (parked(), commands.Restart(0), "canceled: cancel on disconnect"),
        (parked(), commands.SetKilled(0, "test", "FIRM", True), "canceled: the firm's kill switch"),
        (
            parked(),
            commands.OperatorCancel(0, "test", session="TWO"),
            "canceled: canceled by the venue's operator",
        ),
        (
            parked("gtd", expire_ms=1050),
            commands.ExpireOrders(1050),
            "expired: the deadline has passed",
        ),
        (parked(), commands.SetPhase(0, "ACME", "closed"), "expired: the market has closed"),
        (parked(), commands.EndDay(0), "expired: the day has ended"),
        (parked("ioc"), close(), "canceled: not filled in its auction"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_they_miss_the_next_auction_and_each_is_reported_once(orders, ending, why):
    venue = Venue(*orders, buy("kept", "5@9.91", "gtc", session="RIVAL"))
    assert f"{MANY} of TWO withdrawn: {why.partition(': ')[2]}" in venue.do(ending)
    reports = venue.do(replace(SLICE, most=10))

    venue.engine = Engine(snapshot.load(snapshot.dump(venue.state)))
    venue.state = venue.engine.state
    venue.do(commands.SetPhase(0, "ACME", "open"), sell("s", "9@9", session="RIVAL"))
    assert venue.do(close())[-1] == "print 5@9.00"
    assert venue.curves()[0] == "5@9.91"
    assert reports + drain(venue) == [f"p{n} {why}" for n in range(MANY)]
    assert not venue.state.accounts["TWO"].open


def test_self_trade_prevention_ends_many_in_slices_too():
    venue = Venue(configure(self_trade_prevention="cancel_oldest"), *parked())
    assert venue.do(sell("s", "1@9"))[1:] == [f"{MANY} of TWO withdrawn: self-trade prevention"]
    assert venue.do(close()) == ["no trade"]


def test_self_trade_prevention_spares_the_prices_that_it_does_not_cross():
    venue = Venue(*parked(), buy("low", "1@9.89", session="TWO"))
    venue.do(configure(self_trade_prevention="cancel_both"))
    assert venue.do(sell("s", "1@9.90"))[1:] == [
        "1 of ONE withdrawn: self-trade prevention",
        f"{MANY} of TWO withdrawn: self-trade prevention",
    ]
    venue.do(close())
    assert venue.curves() == ("1@9.89", "")


def test_a_very_large_ending_is_sorted_first_and_a_snapshot_does_not_hasten_that(monkeypatch):
    monkeypatch.setattr(unreported, "SORTED_A_TURN", 100)
    monkeypatch.setattr(unreported, "_PAGE", 16)
    venue = Venue(*parked(), amend("p0", "moved", "1@9", session="TWO"), MASS_CANCEL)
    assert venue.do(SLICE) == []
    assert venue.do(cancel("p1", session="TWO"))[0] == "p1 canceled: mass cancel"
    venue.engine = Engine(snapshot.load(snapshot.dump(venue.state)))
    venue.state = venue.engine.state
    assert venue.do(SLICE) == []
    names = ["moved", *(f"p{n}" for n in range(2, MANY))]
    assert drain(venue) == [f"{name} canceled: mass cancel" for name in names]


def test_iocs_that_wait_for_a_sweep_end_with_their_own_auction_and_later_ones_do_not():
    book = market(shortfall="ration"), *parked("ioc"), buy("b", "9@10.03"), sell("s", "3@10")
    venue = Venue(*book, close(quotes("5@9.99", "4@10.01")))
    assert venue.do(MASS_CANCEL) == [f"mass cancel: {MANY}"]
    venue.do(buy("later", "1@9.90", "ioc", session="TWO"))
    assert f"{MANY} of TWO withdrawn: not filled in its auction" in venue.do(AwayFill("4@10.01"))
    assert venue.curves(residual=True)[0] == "2@10.03"
    assert venue.do(close(quotes()))[0] == "later canceled: not filled in its auction"


def test_version_1_reports_them_all_at_once():
    assert len(Venue(*parked(), rules=1).do(MASS_CANCEL)) == 1 + MANY


def test_their_limits_are_free_at_once():
    sessions = [SessionSettings("TWO", "FIRM", max_open_orders=MANY)]
    limits = configure(
        sessions=sessions, max_gross_exposure="2500", self_trade_prevention="cancel_newest"
    )
    venue = Venue(limits, *parked(), MASS_CANCEL)
    assert venue.do(sell("s", "250@9", session="TWO")) == ["s accepted: 250 open"]


@pytest.mark.parametrize(
    "change", [cancel("p7", session="TWO"), amend("p7", "x", "1@9", session="TWO")]
)
def test_a_change_of_one_brings_its_report_forward(change):
    venue = Venue(*parked(), MASS_CANCEL)
    assert venue.do(change) == ["p7 canceled: mass cancel", "x rejected: too_late"]
    assert len(drain(venue)) == MANY - 1


def test_a_second_mass_cancel_counts_only_what_came_since():
    venue = Venue(*parked(), MASS_CANCEL, buy("new", "1@9", session="TWO"))
    assert venue.do(replace(MASS_CANCEL, client_id="more")) == [
        "mass cancel: 1",
        "new canceled: mass cancel",
    ]


def test_yesterdays_ids_are_free_before_their_orders_are_reported():
    venue = Venue(*parked(), commands.EndDay(0))
    assert venue.do(buy("p7", "2@9", session="TWO")) == [
        "p7 expired: the day has ended",
        "p7 accepted: 2 open",
    ]
    drain(venue)
    assert venue.do(buy("p8", "2@9", session="TWO")) == ["p8 accepted: 2 open"]
    assert venue.do(buy("p7", "2@9", session="TWO")) == ["p7 rejected: duplicate_id"]


def test_a_small_ending_does_not_wait_for_a_large_one():
    small = [buy(f"o{n}", "1@9") for n in range(MOST_AT_ONCE + 1)]
    venue = Venue(*parked(), *small, MASS_CANCEL, commands.MassCancel(0, "ONE", "all"))
    assert [venue.do(replace(SLICE, most=1))[0][:2] for _ in range(4)] == ["p0", "o0", "p1", "o1"]


def test_many_small_endings_in_one_millisecond_share_the_bound():
    half = MOST_AT_ONCE // 2 + 1
    orders = [buy(f"{on}{n}", "1@9", symbol=on) for on in ("ACME", "INIT") for n in range(half)]
    venue = Venue(*orders)
    assert len(venue.do(commands.SetPhase(0, "ACME", "closed"))) == half + 1
    assert len(venue.do(commands.SetPhase(0, "INIT", "closed"))) == 2


def test_one_that_is_caught_in_a_sweep_trades_first():
    caught = buy("caught", "9@10.03", session="TWO")
    book = market(shortfall="ration"), *parked(), buy("next", "1@9.98"), caught, sell("s", "3@10")
    venue = Venue(*book, close(quotes("5@9.99", "4@10.01")))
    assert venue.do(MASS_CANCEL) == [
        f"mass cancel: {MANY + 1}",
        f"{MANY} of TWO withdrawn: mass cancel",
    ]
    settled = venue.do(AwayFill("4@10.01"))
    assert settled[0].startswith("caught got 7@10.03")
    assert settled[-1] == "caught canceled: mass cancel"


def test_a_market_stays_until_its_orders_are_reported():
    venue = Venue(*parked(), MASS_CANCEL)
    retick = configure(replace(ACME, tick_size="0.05"))
    assert f"ACME has {MANY} resting orders" in obstacle(venue.state, retick)
    drain(venue)
    assert not obstacle(venue.state, retick)
