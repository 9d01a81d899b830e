"""Turns the passing of time into commands: closes, deadlines, phases and the day's end."""

import asyncio
import heapq
import logging
import os
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from typing import NamedTuple

from fix.timestamps import format_timestamp
from sessions.events import log_event
from sessions.turns import Turns
from venue.config import MarketConfig, VenueConfig
from venue.core.commands import CloseAuction, EndDay, ExpireOrders, SetPhase, SweepTimeout
from venue.core.events import Event
from venue.core.market import Market
from venue.core.quotes import AwayBook
from venue.runtime import calendar
from venue.runtime.sequencer import Sequencer
from venue.runtime.timings import Timings
from venue.runtime.write_ahead import SEED_BYTES, WriteAhead

MAX_UNLOGGED_LAG_MS = 1000

_SCHEDULE_STEP_MS = 1000  # Phases change, and days end, on whole seconds.
_WAITING_POLL_SECONDS = 0.001

# What comes first within one millisecond: a market opens for that auction, and closes after it.
_OPENING, _AUCTION, _CLOSING, _DAY_END = range(4)

Action = Callable[[int], None]


class _Item(NamedTuple):
    due_ms: int
    rank: int
    order: int
    action: Action
    interval_ms: int  # Of an auction.


class Clock:
    """`advance` runs before any input, and keeps both in the order in which they really came.

    While a close waits for the input that arrived before it, the venue's time stays just short.
    """

    def __init__(
        self, sequencer: Sequencer, timings: Timings, read_wall_ms: Callable[[], int]
    ) -> None:
        self.skipped_closes = 0
        self.turns: Turns | None = None  # Set it before `plan`, or no close waits for input.
        self.on_close: Callable[[list[Market], int], object] = self.run_auctions
        self.before_sweep_timeout: Callable[[str], None] = lambda _: None
        self.away_book: Callable[[Market], AwayBook | None] = lambda _: None
        # An idle market's auction repeats its last. It is published, but never journalled.
        self.on_idle_auctions: list[Callable[[list[Market], int], object]] = []
        self.write_ahead = WriteAhead(sequencer)
        self._sequencer = sequencer
        self._state = sequencer.state
        self._timings = timings
        self._read_wall_ms = read_wall_ms
        self._agenda: list[_Item] = []
        self._order = count()
        self._by_interval: defaultdict[int, list[Market]] = defaultdict(list)
        self._waiting_for_ms = 0
        self._input_taken_ms = 0  # The latest close before which all input has been taken.
        self._timer: asyncio.TimerHandle | None = None
        self._advancing = False
        self._logged_skips = 0
        self._is_behind = False

    @property
    def lag_ms(self) -> int:
        """How far the wall clock is behind the venue's time; 0 if too little to matter."""
        lag_ms = self._sequencer.time_ms - self._read_wall_ms()
        return lag_ms if lag_ms > MAX_UNLOGGED_LAG_MS else 0

    def read(self) -> int:
        """For a start, before `plan`: the later of the journal's time and the wall clock's."""
        sequencer = self._sequencer
        sequencer.time_ms = max(sequencer.time_ms, self._read_wall_ms())
        return sequencer.time_ms

    def plan(self, config: VenueConfig, since_ms: int) -> None:
        """Follow this config from now on, and make up for what fell due after `since_ms`."""
        now_ms = self._sequencer.time_ms
        self._agenda, self._sequencer.next_closes = [], []
        self._by_interval.clear()
        for market in config.markets:
            self._by_interval[market.interval_ms].append(self._state.markets[market.symbol])
            self._plan_phases(market, since_ms)
        for interval_ms in self._by_interval:
            self._plan_close(interval_ms, (now_ms // interval_ms + 1) * interval_ms)
        if self.turns is not None:
            self.turns.close_every({*self._by_interval, _SCHEDULE_STEP_MS})
        if since_ms < calendar.day_around(config, now_ms)[0]:
            self._end_day(config, now_ms)
        else:
            self._plan_day_end(config)
        self._watch_wall_clock()
        self._set_timer()

    def advance(self) -> None:
        """Do what has fallen due, as far as the input that arrived before it has been taken."""
        if self._advancing:
            return
        sequencer, agenda, wall_ms = self._sequencer, self._agenda, self._read_wall_ms()
        self._advancing = True
        try:
            while agenda and (due_ms := agenda[0].due_ms) <= wall_ms:
                if self._skip_missed_closes(wall_ms):
                    continue
                if self._must_wait(agenda[0]):
                    wall_ms = due_ms - 1
                    break
                sequencer.time_ms = max(sequencer.time_ms, due_ms)
                heapq.heappop(agenda).action(due_ms)
            else:
                self._stop_waiting()
            now_ms = sequencer.time_ms = max(sequencer.time_ms, wall_ms)
            deadlines = self._state.deadlines
            if deadlines and deadlines.peekitem(0)[0] <= now_ms:
                sequencer.submit(ExpireOrders(now_ms))
        finally:
            self._advancing = False

    def stop(self) -> None:
        """Hold no more auctions. While input is still taken, markets close and days end."""
        self._agenda = sorted(item for item in self._agenda if item.rank != _AUCTION)
        if self._timer is not None:
            self._timer.cancel()

    def _at(self, due_ms: int, rank: int, action: Action, interval_ms: int = 0) -> None:
        heapq.heappush(self._agenda, _Item(due_ms, rank, next(self._order), action, interval_ms))

    def _skip_missed_closes(self, wall_ms: int) -> bool:
        """After a stall only the latest is held, and the last before a market's close.

        One that is already waiting for input is held however long that takes.
        """
        item = self._agenda[0]
        if item.rank != _AUCTION or item.due_ms == self._waiting_for_ms:
            return False
        if wall_ms - item.due_ms < item.interval_ms:
            return False
        ends_ms = [other.due_ms for other in self._agenda if other.rank > _AUCTION]
        missed = (min([wall_ms, *ends_ms]) - item.due_ms) // item.interval_ms
        if missed:
            later = item._replace(due_ms=item.due_ms + missed * item.interval_ms)
            heapq.heapreplace(self._agenda, later)
            self._count_skipped(item.interval_ms, item.due_ms, missed)
        return bool(missed)

    def _count_skipped(self, interval_ms: int, close_ms: int, closes: int) -> None:
        markets = self._by_interval[interval_ms]
        self.skipped_closes += closes * sum(market.holds_auction_at(close_ms) for market in markets)

    def _must_wait(self, item: _Item) -> bool:
        """Only the first item of a millisecond waits, so that nothing comes between them."""
        if self.turns is None or item.due_ms <= self._sequencer.time_ms:
            return False
        if self._input_taken_ms != item.due_ms:
            self._waiting_for_ms = item.due_ms
            if not self.turns.catch_up(item.due_ms):
                return True
            self._input_taken_ms = item.due_ms
            if item.rank == _AUCTION and self.on_close == self.run_auctions:
                markets = self._by_interval[item.interval_ms]
                self.write_ahead.begin(markets, item.due_ms, self.advance)
        return self.write_ahead.is_waiting

    def _stop_waiting(self) -> None:
        if self._waiting_for_ms and self.turns is not None:
            self._waiting_for_ms = 0
            self.turns.lift_cutoff()

    def _set_timer(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        due_ms = self._agenda[0].due_ms
        if self._state.deadlines:
            due_ms = min(due_ms, self._state.deadlines.peekitem(0)[0])
        # At most a second, in case the wall clock is set meanwhile.
        wait = min(due_ms / 1000 - time.time(), 1)
        if self._waiting_for_ms:  # The last turn that it waits for will advance it.
            wait = _WAITING_POLL_SECONDS
        self._timer = asyncio.get_running_loop().call_later(wait, self._wake)

    def _watch_wall_clock(self) -> None:
        """Orders are still taken while time stands still, so nothing else would show it."""
        lag_ms = self.lag_ms
        if lag_ms and not self._is_behind:
            resumes = format_timestamp(self._sequencer.time_ms)
            log_event("clock_behind", logging.ERROR, by_ms=lag_ms, no_auction_until=resumes)
        self._is_behind = bool(lag_ms)

    def _wake(self) -> None:
        try:
            self.advance()
            self._watch_wall_clock()
        finally:
            self._set_timer()

    def _plan_close(self, interval_ms: int, close_ms: int) -> None:
        self._at(close_ms, _AUCTION, partial(self._close, interval_ms), interval_ms)

    def _close(self, interval_ms: int, close_ms: int) -> None:
        self._plan_close(interval_ms, close_ms + interval_ms)
        if self._sequencer.is_stalled:
            self._count_skipped(interval_ms, close_ms, 1)
            return
        self.on_close(self._by_interval[interval_ms], close_ms)
        if unlogged := self.skipped_closes - self._logged_skips:
            self._logged_skips = self.skipped_closes
            log_event("closes_skipped", logging.WARNING, closes=unlogged)

    def run_auctions(self, markets: list[Market], close_ms: int) -> None:
        sequencer, observe = self._sequencer, self._timings.observe
        observe("close_lateness", time.time() - close_ms / 1000)
        sequencer.release_seed = sequencer.release_seed or os.urandom(SEED_BYTES)
        durable = self.write_ahead.run(close_ms, self._apply)
        idle, busy = [], bool(durable)
        for market in markets:
            if market.symbol in durable or not market.holds_auction_at(close_ms):
                continue
            if self._state.may_skip_close(market, close_ms):
                idle.append(market)
                continue
            busy = True
            now_ms, symbol = sequencer.time_ms, market.symbol
            if market.pending is not None:
                self.before_sweep_timeout(symbol)
            if market.pending is not None:  # Unless that has settled it.
                sequencer.submit(SweepTimeout(now_ms, symbol, market.pending.closed.close_ms))
            seed, away = os.urandom(SEED_BYTES), self.away_book(market)
            sequencer.dispatch(self._apply(CloseAuction(now_ms, symbol, close_ms, seed, away)))
        for listener in self.on_idle_auctions if idle else ():
            listener(idle, close_ms)
        if busy:
            sequencer.after_commit(
                lambda: observe("close_to_last_report", time.time() - close_ms / 1000)
            )

    def _apply(self, command: CloseAuction) -> list[Event]:
        self._sequencer.release_seed, started = command.seed, time.perf_counter()
        events = self._sequencer.apply(command)
        self._timings.observe("auction_compute", time.perf_counter() - started)
        return events

    def _plan_phases(self, market: MarketConfig, since_ms: int) -> None:
        symbol, schedule, now_ms = market.symbol, market.schedule, self._sequencer.time_ms
        if schedule is not None and calendar.closed_between(schedule, since_ms, now_ms):
            self._sequencer.submit(SetPhase(now_ms, symbol, "closed"))
        phase = calendar.phase_at(schedule, now_ms) if schedule else "open"
        if phase != self._state.markets[symbol].phase:
            self._sequencer.submit(SetPhase(now_ms, symbol, phase))
        if schedule is not None:
            self._plan_transition(symbol, calendar.transitions_after(schedule, now_ms))

    def _plan_transition(self, symbol: str, transitions: Iterator[calendar.Transition]) -> None:
        time_ms, phase = next(transitions)

        def change_phase(_: int) -> None:
            self._sequencer.submit(SetPhase(self._sequencer.time_ms, symbol, phase))
            self._plan_transition(symbol, transitions)

        self._at(time_ms, _CLOSING if phase == "closed" else _OPENING, change_phase)

    def _plan_day_end(self, config: VenueConfig) -> None:
        _, end_ms = calendar.day_around(config, self._sequencer.time_ms)
        self._at(end_ms, _DAY_END, partial(self._end_day, config))

    def _end_day(self, config: VenueConfig, _: int) -> None:
        self._sequencer.submit(EndDay(self._sequencer.time_ms))
        self._plan_day_end(config)
        log_event("day_ended")
