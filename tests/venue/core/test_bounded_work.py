"""Four times the orders must not make any one command longer. Work is counted, and not timed."""

import gc
import sys
import tracemalloc

import pytest

from tests.venue.core.harness import Venue, amend, buy, close, configure, market, quotes, sell
from venue.core import commands, endings, garbage, minimums, unreported

FEW = 150
MASS_CANCEL = commands.MassCancel(0, "TWO", "all")
PREVENTING = configure(self_trade_prevention="cancel_oldest")
PEGGING = market(shortfall="ration")
QUOTES = quotes("100@8", "100@14")
ALL_OR_NONE = sell("s", "305@9", minimum=305)


@pytest.fixture(autouse=True)
def small_bounds(monkeypatch):
    monkeypatch.setattr(endings, "MOST_AT_ONCE", 10)
    monkeypatch.setattr(unreported, "SORTED_A_TURN", 20)
    monkeypatch.setattr(garbage, "FREED_AT_ONCE", 20)
    monkeypatch.setattr(minimums, "_FIRM_QUOTA", 32)
    monkeypatch.setattr(minimums, "_FEW_STEPS", 16)


def bids(count, *lifetime, levels=3, **fields):
    prices = (f"10@{10 + n % levels}" for n in range(count))
    return [buy(f"p{n}", at, *lifetime, session="TWO", **fields) for n, at in enumerate(prices)]


def both_lifetimes(count):
    return bids(count)[::2] + bids(count, "gtc")[1::2]


def replaced(count):
    return bids(count) + [amend(f"p{n}", f"r{n}", "5@10", session="TWO") for n in range(count)]


# What rests, given how many, and the command that might be long.
CASES = {
    "mass cancel": (both_lifetimes, MASS_CANCEL),
    "disconnect": (both_lifetimes, commands.Disconnect(0, "TWO")),
    "kill": (lambda n: bids(n, minimum=2), commands.SetKilled(0, "test", "FIRM", True)),
    "pegs": (lambda n: [PEGGING, *bids(n, type="peg")], MASS_CANCEL),
    "parked pegs": (
        lambda n: [PEGGING, *bids(n, type="peg"), close(away=QUOTES)],
        close(away=QUOTES),
    ),
    "pegs with a minimum": (
        lambda n: [PEGGING, *bids(n, type="peg", minimum=10), ALL_OR_NONE],
        close(away=QUOTES),
    ),
    "market close": (
        lambda n: bids(n, "closing", expire_ms=9000),
        commands.SetPhase(0, "ACME", "closed"),
    ),
    "day's end": (replaced, commands.EndDay(0)),
    "self-trade prevention": (lambda n: [PREVENTING, *bids(n)], sell("s", "1@11")),
    "unfilled IOCs": (lambda n: bids(n, "ioc"), close()),
    "unfilled FOKs": (lambda n: bids(n, "fok"), close()),
    "unfilled market orders": (
        lambda n: [market(reference_price="10"), *bids(n, type="market")],
        close(),
    ),
    "hopeless minimums": (lambda n: [*bids(n, minimum=10), sell("s", "5@9")], close()),
    "awkward minimums": (lambda n: [*bids(n, minimum=10), ALL_OR_NONE], close()),
    "minimums at many prices": (
        lambda n: [*bids(n, levels=n, minimum=10), ALL_OR_NONE, close()],
        close(),
    ),
}


def work(venue, step):
    """Lines of Python, and the most memory taken, which shows a copy or a sort that is one line."""
    lines = 0

    def count(*_):
        nonlocal lines
        lines += 1
        return count

    tracer = sys.gettrace()
    gc.disable()  # A collection would run other tests' finalizers.
    tracemalloc.start()
    sys.settrace(count)
    try:
        venue.do(step)
        return lines, tracemalloc.get_traced_memory()[1]
    finally:
        sys.settrace(tracer)
        tracemalloc.stop()
        gc.enable()


def growth(book, command):
    few, many = Venue(*book(FEW)), Venue(*book(4 * FEW))
    steps = command, commands.ReportEndings(0, 5)
    pairs = [(work(few, step), work(many, step)) for step in steps]
    return [max(more[part] - less[part] for less, more in pairs) for part in (0, 1)]


@pytest.mark.parametrize(("book", "command"), CASES.values(), ids=CASES)
def test_a_command_and_the_first_slice_after_it(book, command):
    lines, memory = growth(book, command)
    assert lines < FEW
    # Memory is traced for every thread, and the test runner has one of its own.
    assert memory < 8 * 2 * FEW or growth(book, command)[1] < 8 * 2 * FEW
