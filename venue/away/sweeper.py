"""Sends each auction's sweeps to all their venues at once, and limits the wait for them."""

import asyncio
import logging
from dataclasses import dataclass, field
from functools import partial

from sessions.events import log_event
from venue.away.orders import OrderLink
from venue.core.commands import SweepTimeout
from venue.core.events import AuctionHeld, SweepOrdered
from venue.runtime.clock import Clock
from venue.runtime.sequencer import Sequencer


@dataclass
class _Volley:
    """One auction's sweeps."""

    timer: asyncio.TimerHandle
    links: dict[str, OrderLink] = field(default_factory=dict)  # By sweep id.
    has_left: bool = False


class Sweeper:
    def __init__(self, sequencer: Sequencer, clock: Clock) -> None:
        self.links: dict[str, OrderLink] = {}  # By venue.
        self.timeouts_ms: dict[str, int] = {}  # By symbol.
        self.idle = asyncio.Event()
        self.idle.set()
        self._sequencer = sequencer
        self._clock = clock
        self._volleys: dict[str, _Volley] = {}  # By symbol.
        sequencer.on(SweepOrdered, self._send)
        sequencer.on(AuctionHeld, self._settled)
        clock.before_sweep_timeout = self._end_unrouted

    def abandon(self) -> None:
        for volley in self._volleys.values():
            volley.timer.cancel()

    def _send(self, sweep: SweepOrdered) -> None:
        volley = self._volleys.get(sweep.symbol) or self._begin(sweep.symbol, sweep.close_ms)
        link = volley.links[sweep.sweep_id] = self.links[sweep.quote.market]
        link.send(sweep)

    def _begin(self, symbol: str, close_ms: int) -> _Volley:
        time_out = partial(self._time_out, symbol, close_ms)
        timer = asyncio.get_running_loop().call_later(self.timeouts_ms[symbol] / 1000, time_out)
        volley = self._volleys[symbol] = _Volley(timer)
        self._sequencer.after_commit(partial(setattr, volley, "has_left", True))
        self.idle.clear()
        return volley

    def _time_out(self, symbol: str, close_ms: int) -> None:
        self._clock.advance()
        self._end_unrouted(symbol)
        self._sequencer.submit(SweepTimeout(self._sequencer.time_ms, symbol, close_ms))

    def _end_unrouted(self, symbol: str) -> None:
        if volley := self._volleys.get(symbol):
            for sweep_id, link in volley.links.items():
                link.end_if_unrouted(sweep_id, is_released=volley.has_left)

    def _settled(self, auction: AuctionHeld) -> None:
        volley = self._volleys.pop(auction.symbol, None)
        if volley is None:
            return
        volley.timer.cancel()
        if not self._volleys:
            self.idle.set()
        silent = {}
        for sweep_id, link in volley.links.items():
            if link.give_up(sweep_id):
                silent[link.name] = link.session
                event = "sweep_timed_out" if volley.has_left else "sweep_withheld"
                names = {"symbol": auction.symbol, "venue": link.name, "sweep": sweep_id}
                log_event(event, logging.WARNING, **names)
        for session in silent.values():
            session.doubt()
            if not volley.has_left and session.connection is not None:
                # The journal was slower than the time-out. The sweep has its sequence number, so
                # only the end of its connection can keep it from going out to no purpose.
                session.connection.writer.abort()
