"""The clock and the real engine, on a wall clock that the test sets."""

import asyncio
from datetime import datetime
from types import SimpleNamespace

import pytest
import yaml

from venue.config import load_config
from venue.core.commands import NewOrder, Restart
from venue.core.events import AuctionHeld, Ended, OrderRejected, StatusChanged
from venue.core.units import STEPS_PER_TICK
from venue.journal.replica import Replica
from venue.runtime.clock import Clock
from venue.runtime.sequencer import Sequencer
from venue.runtime.settings import configure_command
from venue.runtime.timings import Timings

HOURS = {"time_zone": "UTC", "pre_open": "08:00", "open": "09:00", "close": "16:00"}


def ms(time_of_day, day="2027-01-12"):
    return round(datetime.fromisoformat(f"{day}T{time_of_day}Z").timestamp() * 1000)


class Rig:
    def __init__(self, folder, start_ms, other_markets=(), **market):
        path = folder / "venue.yaml"
        markets = [{"symbol": "ACME", "interval": "1s", "tick_size": "1", **market}]
        markets[:0] = other_markets
        sessions = [{"comp_id": "A", "role": "order_entry"}]
        path.write_text(yaml.safe_dump({"comp_id": "V", "markets": markets, "sessions": sessions}))
        self.config = load_config(path)
        self.replica = Replica()
        self.start(start_ms)

    def start(self, wall_ms):
        self.wall_ms, self.seen = wall_ms, []
        self.sequencer = sequencer = Sequencer(self.replica, None, Timings())
        self.clock = Clock(sequencer, Timings(), lambda: self.wall_ms)
        note = self.seen.append
        sequencer.on(AuctionHeld, lambda held: note((held.close_ms, held.quantity)))
        sequencer.on(Ended, lambda ended: note((ended.order.client_id, ended.order.status)))
        sequencer.on(StatusChanged, lambda changed: note(changed.status))
        sequencer.on(OrderRejected, lambda rejected: note(rejected.refusal.reason))
        self.clock.on_idle_auctions.append(lambda _, close_ms: note((close_ms, "idle")))
        since_ms = sequencer.time_ms
        sequencer.submit(Restart(self.clock.read()))
        sequencer.submit(configure_command(self.config, wall_ms))

        async def plan():
            self.clock.plan(self.config, since_ms or wall_ms)

        asyncio.run(plan())

    def at(self, wall_ms):
        """What has happened by then, since the last look."""
        self.wall_ms = wall_ms
        self.clock.advance()
        seen, self.seen[:] = list(self.seen), []
        return seen

    def order(self, client_id, side, price=10, **more):
        time_ms = self.sequencer.time_ms
        terms = "ACME", side, price * STEPS_PER_TICK, 1
        self.sequencer.submit(NewOrder(time_ms, "A", client_id, *terms, **more))


def test_auctions_close_on_multiples_of_the_interval(tmp_path):
    rig = Rig(tmp_path, ms("10:00:00.400"))
    rig.order("b", "buy")
    rig.order("s", "sell")
    assert rig.at(ms("10:00:00.999")) == []
    assert rig.at(ms("10:00:01.030")) == [(ms("10:00:01"), "1")]
    assert rig.at(ms("10:00:02")) == [(ms("10:00:02"), "0")]
    assert rig.at(ms("10:00:03")) == [(ms("10:00:03"), "idle")]


def test_after_a_stall_missed_closes_are_skipped_and_counted(tmp_path):
    rig = Rig(tmp_path, ms("10:00:00.400"))
    rig.order("b", "buy")
    assert rig.at(ms("10:00:05.500")) == [(ms("10:00:05"), "0")]
    assert rig.clock.skipped_closes == 4


def test_late_input_does_not_come_between_two_closes_of_one_millisecond(tmp_path):
    other = {"symbol": "SLOW", "interval": "2s", "tick_size": "1"}
    rig, close_ms = Rig(tmp_path, ms("10:00:01.400"), [other]), ms("10:00:02")
    rig.order("b", "buy", time_in_force="gtd", expire_ms=close_ms)
    rig.order("s", "sell")
    answers = iter([True, False])  # More has arrived by the second look.
    rig.clock.turns = SimpleNamespace(catch_up=lambda _: next(answers), lift_cutoff=lambda: None)
    assert rig.at(close_ms) == [(close_ms, "idle"), (close_ms, "1")]


def test_no_auction_is_held_while_the_journal_is_in_doubt(tmp_path):
    rig = Rig(tmp_path, ms("10:00:00.400"))
    rig.sequencer.in_doubt = lambda: True
    assert rig.at(ms("10:00:01")) == []
    rig.sequencer.in_doubt = lambda: False
    assert rig.at(ms("10:00:02")) == [(ms("10:00:02"), "idle")]
    assert rig.clock.skipped_closes == 1


def test_a_clock_that_steps_back_repeats_no_auction(tmp_path):
    rig = Rig(tmp_path, ms("10:00:00.400"))
    assert rig.at(ms("10:00:01.200")) == [(ms("10:00:01"), "idle")]
    assert rig.at(ms("10:00:00.100")) + rig.at(ms("10:00:01.100")) == []
    assert rig.sequencer.time_ms == ms("10:00:01.200")
    assert rig.at(ms("10:00:02")) == [(ms("10:00:02"), "idle")]


@pytest.mark.parametrize(
    ("deadline", "expected"),
    [
        ("10:00:01", [(ms("10:00:01"), "1")]),
        ("10:00:00.999", [("b", "expired"), (ms("10:00:01"), "0")]),
    ],
)
def test_a_late_close_takes_the_orders_that_were_alive_when_it_was_due(
    tmp_path, deadline, expected
):
    rig = Rig(tmp_path, ms("10:00:00.400"))
    rig.order("b", "buy", time_in_force="gtd", expire_ms=ms(deadline))
    rig.order("s", "sell")
    assert rig.at(ms("10:00:01.300")) == expected


def test_a_trading_day(tmp_path):
    rig = Rig(tmp_path, ms("07:59:59"), schedule=HOURS)
    rig.order("early", "buy")
    assert rig.at(ms("08:00:00")) == ["closed", "market_closed", "pre_open"]
    rig.order("b", "buy")
    rig.order("s", "sell")
    rig.order("day", "buy", 5)
    rig.order("gtc", "buy", 5, time_in_force="gtc")
    assert rig.at(ms("08:59:59")) == []
    assert rig.at(ms("09:00:00")) == ["open", (ms("09:00:00"), "1")]
    rig.at(ms("15:59:59"))
    rig.order("last", "sell", 50)
    closing = [(ms("16:00:00"), "0"), ("day", "expired"), ("last", "expired"), "closed"]
    assert rig.at(ms("16:00:00")) == closing
    assert list(rig.sequencer.state.accounts["A"].open) == ["gtc"]


def test_midnight_expires_day_orders_and_releases_their_ids(tmp_path):
    rig = Rig(tmp_path, ms("23:59:59.500"))
    rig.order("day", "buy")
    midnight = ms("00:00:00", "2027-01-13")
    assert rig.at(midnight) == [(midnight, "0"), ("day", "expired")]
    rig.order("day", "buy")
    assert rig.at(midnight + 1) == []


@pytest.mark.parametrize(
    ("market", "expected"),
    [({}, [("day", "expired")]), ({"schedule": HOURS}, [("day", "expired"), "closed", "open"])],
)
def test_a_restart_makes_up_for_the_close_that_it_missed(tmp_path, market, expected):
    rig = Rig(tmp_path, ms("10:00:00"), **market)
    rig.order("day", "buy")
    rig.order("gtc", "buy", time_in_force="gtc")
    next_day = ms("10:00:00", "2027-01-13")
    rig.start(next_day)
    assert rig.at(next_day) == expected


def test_a_stall_does_not_skip_the_closing_auction(tmp_path):
    rig = Rig(tmp_path, ms("15:59:57.500"), schedule=HOURS)
    rig.order("b", "buy")
    rig.order("s", "sell")
    assert rig.at(ms("16:00:03")) == [(ms("16:00:00"), "1"), "closed"]


@pytest.mark.parametrize(
    ("market", "last_second", "expected"),
    [
        ({"schedule": HOURS}, "15:59:59.500", [("day", "expired"), "closed"]),
        ({}, "23:59:59.500", [("day", "expired")]),
    ],
)
def test_a_venue_that_is_stopping_holds_no_auction_and_still_closes(
    tmp_path, market, last_second, expected
):
    rig = Rig(tmp_path, ms(last_second), **market)
    rig.order("day", "buy")
    rig.clock.stop()
    assert rig.at(ms(last_second) + 1000) == expected


class SlowTurns:
    is_behind = True
    cutoff_ms = None

    def catch_up(self, cutoff_ms):
        self.cutoff_ms = cutoff_ms
        return not self.is_behind

    def lift_cutoff(self):
        self.cutoff_ms = None


def test_a_close_waits_for_earlier_input_and_is_then_held_however_late(tmp_path):
    rig = Rig(tmp_path, ms("10:00:00.400"))
    turns = rig.clock.turns = SlowTurns()
    rig.order("b", "buy")
    assert rig.at(ms("10:00:01.030")) + rig.at(ms("10:00:02.500")) == []
    assert (turns.cutoff_ms, rig.sequencer.time_ms) == (ms("10:00:01"), ms("10:00:00.999"))
    rig.order("s", "sell")
    turns.is_behind = False
    assert rig.at(ms("10:00:02.600"))[0] == (ms("10:00:01"), "1")
    assert (turns.cutoff_ms, rig.sequencer.time_ms) == (None, ms("10:00:02.600"))
