"""Honest journals pass. Forged ones are caught, although their hash chain has been made to hold."""

import asyncio
import json
import sqlite3
from collections import Counter
from contextlib import closing
from dataclasses import asdict

import pytest
from msgspec.structs import replace

from tests.venue.core.harness import UNITS, amend, buy, cancel, close, configure, market, sell
from tests.venue.core.traffic import Traffic
from tests.venue.records.journals import (
    Chained,
    output,
    random_run,
    recorded,
    stored,
    venue,
    verified,
    whole,
)
from venue.core import commands, endings
from venue.core.units import STEPS_PER_TICK
from venue.errors import VenueError
from venue.journal.records import DayMark
from venue.records.reading import Part
from venue.records.verify import verify_part

AUCTION = "auction ACME 1970-01-01T00:00:01.100Z"
CEILING = 10**11  # In ticks.
RARE = {"auctions_approximate", "endings_unreported"}
# Where each step of `honest` is in its records.
SETTINGS, BID, ASK, SPARE, CLOSE, CANCEL = range(6)


def honest():
    return recorded(
        buy("bid", "100@10.02"),
        sell("ask", "60@10.00", session="TWO"),
        sell("spare", "5@11.00", session="RIVAL"),
        close(),
        cancel("bid"),
    )


def fault_in(records):
    with pytest.raises(VenueError) as raised:
        verified(records)
    return str(raised.value)


def command(index, **fields):
    def forge(records):
        records[index].commands[0] = replace(records[index].commands[0], **fields)

    return forge


def outcome(**fields):
    def forge(records):
        records[CLOSE].auctions[0] = replace(records[CLOSE].auctions[0], **fields)

    return forge


def report(index, old, new, session="ONE"):
    def forge(records):
        (entry,) = (one for one in records[index].entries if one.session == session)
        assert old in entry.reports[0]
        entry.reports[0] = entry.reports[0].replace(old, new)

    return forge


def without(index, part):
    return lambda records: getattr(records[index], part).clear()


def inserted(index, *more):
    def forge(records):
        records[index].commands[:0] = more

    return forge


def marked(index, **fields):
    def forge(records):
        records[index] = replace(records[index], **fields)

    return forge


def cut_out(records):
    records[:] = recorded(buy("first", "1@1"), cancel("no"), close(), close(), cancel("nor", "y"))
    records[2] = replace(records[2], commands=[], entries=[], outcomes=b"")


def held_twice(records):
    records.insert(CLOSE + 1, replace(records[CLOSE], auctions=[], entries=[]))


FORGERIES = {
    "an acknowledged order left out": (
        without(SPARE, "commands"),
        "record 4: RIVAL was told that order RIVAL-1 (ClOrdID spare) was accepted, but nothing",
    ),
    "an order that nobody was told of": (without(SPARE, "entries"), "RIVAL was never told"),
    "an order's price changed": (
        command(BID, price=UNITS.price("10.03")),
        "was accepted, with price 10.02; the replay gives 10.03",
    ),
    "an order backdated": (
        report(SPARE, "60=19700101-00:00:01.000", "60=19700101-00:00:01.100", "RIVAL"),
        "with time 1970-01-01T00:00:01.100Z; the replay gives 1970-01-01T00:00:01.000Z",
    ),
    "an order of no quantity": (command(BID, quantity=0), "impossible price or quantity"),
    "an order of no session": (command(BID, session="GHOST"), "record 2: it makes no sense"),
    "a cancel that was never carried out": (without(CANCEL, "commands"), "was canceled, but"),
    "a market dropped with its orders": (
        inserted(CLOSE, replace(configure(), time_ms=1000, markets=[])),
        "new settings strand orders: ACME has 3 resting orders",
    ),
    "time running backwards": (command(ASK, time_ms=999), "backwards: TWO's NewOrder ask"),
    "a late order let in": (
        inserted(CLOSE, replace(buy("late", "1@10.05"), time_ms=1100)),
        f"{AUCTION}: ONE's NewOrder late came late",
    ),
    "a late cancel let in": (
        inserted(CLOSE, replace(cancel("bid"), time_ms=1100)),
        f"{AUCTION}: ONE's Cancel x came late",
    ),
    "deadlines passed before their last auction": (
        inserted(CLOSE, commands.ExpireOrders(1100)),
        f"{AUCTION}: ExpireOrders came late",
    ),
    "a close off the interval": (command(CLOSE, close_ms=1050), "not a multiple of the interval"),
    "a close before its time": (command(CLOSE, time_ms=1099), f"{AUCTION}: it was held early"),
    "a missed close made up": (command(CLOSE, time_ms=1200), "when the next was already due"),
    "a close repeated": (held_twice, f"record 6: {AUCTION}: it was held twice"),
    "an outcome left out": (without(CLOSE, "auctions"), f"{AUCTION}: it was held, but its outcome"),
    "an outcome with no close": (without(CLOSE, "commands"), f"{AUCTION}: it has an outcome, but"),
    "another price": (outcome(price="10.03"), f"{AUCTION}: ONE-1 was filled for 60 at 10.03"),
    "a price that is no number": (outcome(price="cheap"), f"{AUCTION}: it makes no sense"),
    "a larger print": (outcome(quantity="61"), "it printed 61, but 60 traded"),
    "more bought than sold": (
        outcome(fills=[("ONE", 1, 61), ("TWO", 1, 60)]),
        "61 was bought but 60 was sold",
    ),
    "an overfill": (
        outcome(quantity="61", fills=[("ONE", 1, 61), ("TWO", 1, 61)]),
        "TWO-1 was filled for 61 with 60 open",
    ),
    "a fill for no order": (outcome(fills=[("ONE", 9, 60), ("TWO", 1, 60)]), "ONE-9 was filled"),
    "a trade withheld": (outcome(price=None, quantity="0", fills=[]), "ONE-1 and TWO-1 meet, but"),
    "a surplus from nowhere": (outcome(surplus="1.00"), "the journal has surplus '1.00', but"),
    "a fill never reported": (without(CLOSE, "entries"), f"{AUCTION}: ONE was never told"),
    "a fill reported at a price of its own": (
        report(CLOSE, "31=10.02", "31=10.01", "TWO"),
        f"{AUCTION}: TWO was told that order TWO-1 (ClOrdID ask) was filled, with last price 10.01",
    ),
    "a drop copy that differs": (report(CLOSE, "32=60", "32=50", "COPY"), "COPY was told"),
    "a request cut out with its answer": (
        cut_out,
        "record 6: ONE's counter has 3 reports sent, but the journal has 2",
    ),
    "a report under a number already used": (report(CLOSE, "34=2", "34=1"), "out of sequence"),
    "a digest of other outcomes": (marked(BID, outcomes=bytes(8)), "its digest of outcomes"),
    "a day that begins elsewhere": (marked(BID, day=DayMark("", 2, 0)), "where its day began"),
    "a return to the first format": (marked(BID, format_version=1), "an older format"),
    "a report that cannot be read": (report(BID, "150=0", "150=?"), "a report cannot be read"),
}


@pytest.mark.parametrize(("forge", "expected"), FORGERIES.values(), ids=FORGERIES)
def test_a_forgery_is_caught_and_named(forge, expected):
    records = honest()
    forge(records)
    assert expected in fault_in(records)


class Extreme(Traffic):
    """At the price ceiling, at the lowest ticks, or spread wide, and with more minimums."""

    def __init__(self, seed, state, rules):
        super().__init__(seed, state, rules)
        self.ticks = [(CEILING - 8, CEILING), (2, 9), (900, 1100), (998, 1001)][seed % 4]
        self.minimums = self.pick(0, 0.2, 0.6)

    def price(self):
        return self.chance.randint(*self.ticks) * STEPS_PER_TICK

    def quotes(self):
        away = super().quotes()
        bids, asks = (
            tuple(one for one in side if 0 < one.price <= CEILING * STEPS_PER_TICK)
            for side in (away.bids, away.asks)
        )
        return replace(away, bids=bids, asks=asks, left_out=self.rarely(("NORTH",), ()))


async def verify_each_day(part):
    for day in await part.history.days():
        await verify_part(Part(part.history, day.first, day.last))


@pytest.mark.parametrize("seeds", [range(9), pytest.param(range(9, 180), marks=pytest.mark.drill)])
def test_honest_random_runs_pass_and_reach_every_kind_of_auction(monkeypatch, seeds):
    totals = Counter()
    for seed in seeds:
        monkeypatch.setattr(endings, "MOST_AT_ONCE", 2 if seed % 2 else 200)
        run = random_run(seed, 800, [1, 2, "switch"][seed % 3], Extreme if seed % 5 else Traffic)
        summary = asdict(verified(run.records))
        asyncio.run(verify_each_day(whole(run.records)))
        totals.update({name: count for name, count in summary.items() if isinstance(count, int)})
    assert {name for name, count in totals.items() if not count} <= RARE


def test_an_at_the_open_order_may_be_replaced_until_its_auction():
    pre_open, opened = (commands.SetPhase(0, "ACME", phase) for phase in ("pre_open", "open"))
    steps = pre_open, buy("b", "1@10", "opening"), opened, amend("b", "c", "2@10")
    assert verified(recorded(market(scheduled=True), *steps)).reports == 4


def test_reports_are_compared_by_meaning():
    records = honest()
    report(CLOSE, "31=10.02\x01", "31=10.0200\x0158=a later release says more\x01")(records)
    assert verified(records).fills == 2


def test_skipped_closes_are_counted():
    records = recorded(buy("bid", "1@10.00"), close())
    command(2, time_ms=1400, close_ms=1400)(records)
    records[2].auctions[0].close_ms = 1400
    assert verified(records).skipped_closes == 3


def test_a_client_id_cannot_steer_the_terminal():
    records = recorded(buy("\x1b[2J\x9b", "1@10.00"))
    without(1, "commands")(records)
    assert r"(ClOrdID \x1b[2J\x9b)" in fault_in(records)


def test_a_pinned_head_catches_a_history_that_was_rewritten_whole(tmp_path):
    def folder(name, records):
        return stored(tmp_path / name, records)

    head = json.loads(output("verify", folder("then", honest()[:CANCEL]), "--json"))["head"]
    assert f"Still holds  {head}" in output("verify", folder("now", honest()), "--head", head)
    for name, records in {"other": recorded(buy("bid", "1@9")), "cut": honest()[:CLOSE]}.items():
        output("verify", folder(name, records))
        result = venue("verify", tmp_path / name, "--head", head)
        assert (result.exit_code, "rewritten or cut short" in result.stderr) == (1, True)
    assert "64 digits" in venue("verify", tmp_path / "now", "--head", head[:8]).stderr


@pytest.mark.parametrize(
    ("damage", "expected"),
    [
        ("UPDATE records SET record = zeroblob(99) WHERE position = 2", "record 2: its contents"),
        # Where the search for the journal's end looks.
        ("DELETE FROM records WHERE position = 4", "record 4: it is missing"),
    ],
)
def test_damage_is_named(tmp_path, damage, expected):
    with closing(sqlite3.connect(stored(tmp_path, honest()) / "journal.sqlite3")) as file, file:
        file.execute(damage)
    result = venue("verify", tmp_path)
    assert (result.exit_code, expected in result.stderr) == (1, True)


def test_a_record_from_another_history_breaks_the_chain():
    journal = Chained(honest())
    journal.packed[1] = Chained(recorded(buy("bid", "1@9"))).packed[1]
    with pytest.raises(VenueError, match="record 3: it does not follow the record before it"):
        verified(journal)


def test_it_ends_although_the_journal_keeps_growing():
    class Growing(Chained):
        async def read(self, first, last=None):
            self.packed = Chained(honest()).packed
            async for numbered in super().read(first, last):
                yield numbered

    assert verified(Growing(honest()[:3])).records == 3
