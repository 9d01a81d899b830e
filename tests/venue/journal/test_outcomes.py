"""A release that would decide any command otherwise must not start on the journal."""

from typing import get_args

import pytest

from tests.support.journal import recovered
from tests.venue.journal.days import Writer
from venue.core import entry, risk, rules
from venue.core.commands import Refusal
from venue.core.events import AuctionHeld, Event
from venue.core.ticks import Ticks
from venue.core.units import STEPS_PER_TICK
from venue.journal.interface import JournalError
from venue.journal.outcomes import FACTS
from venue.journal.replica import DivergenceError, recover
from venue.journal.sqlite import SqliteJournal

NOT_AS_TOLD = "a command whose outcome is not what brokers were told"


def refuse(monkeypatch, client_id):
    """As a change to a risk valuation would."""
    usual = risk.entry_refusal

    def stricter(account, market, order, *more, **named):
        if order.client_id == client_id:
            return Refusal("over_limit", "too large")
        return usual(account, market, order, *more, **named)

    for module in (risk, entry):
        monkeypatch.setattr(module, "entry_refusal", stricter, raising=False)


def test_the_digest_covers_every_kind_of_event():
    assert {*FACTS, AuctionHeld} == set(get_args(Event))


async def test_an_acknowledged_order_cannot_vanish(tmp_path, monkeypatch):
    journal = SqliteJournal(tmp_path, writable=True)
    await Writer(journal).trade()
    refuse(monkeypatch, "1")
    with pytest.raises(DivergenceError, match=f"record 2 holds {NOT_AS_TOLD}"):
        await recover(journal)
    await journal.close()


def test_nor_can_it_vanish_from_format_1(copy_of, monkeypatch):
    refuse(monkeypatch, "newer")  # It never trades, so no auction differs.
    with pytest.raises(DivergenceError, match=NOT_AS_TOLD):
        recovered(copy_of("format_1/fair_play"))


def test_a_market_orders_limit_is_held_to_what_format_1_reported(copy_of, monkeypatch):
    usual = Ticks.collar

    def wider_below(*terms):  # The one market sell finds no buyer either way.
        lowest, highest = usual(*terms)
        return lowest - STEPS_PER_TICK, highest

    monkeypatch.setattr(Ticks, "collar", wider_below)
    with pytest.raises(DivergenceError, match=NOT_AS_TOLD):
        recovered(copy_of("format_1/fair_play"))


async def test_rules_that_this_release_lacks_are_named(tmp_path, monkeypatch):
    journal = SqliteJournal(tmp_path, writable=True)
    await Writer(journal).trade()
    monkeypatch.delitem(rules.VERSIONS, rules.LATEST.version)
    with pytest.raises(JournalError, match=r"cannot be followed past record 0: .* auction rules"):
        await recover(journal)
    await journal.close()
