"""A venue that trades: its parts, joined up, from the first commit to the last."""

import asyncio
import logging
from collections.abc import Callable, Coroutine

from fix.compiled import IS_COMPILED
from fix.versions import VERSIONS
from sessions import protocol
from sessions.acceptor.server import Acceptor
from sessions.acceptor.tls import server_context
from sessions.events import log_event
from sessions.scheduler import SessionScheduler
from venue.away.links import AwayLinks, routes_of
from venue.config import Address, VenueConfig
from venue.config.warnings import warnings
from venue.console.sources import Sources
from venue.core.commands import Restart, SetRules
from venue.core.configuration import obstacle
from venue.core.events import StatusChanged, StrayFill
from venue.core.rules import LATEST
from venue.errors import VenueError
from venue.gateway.gateway import Gateway
from venue.journal.history import History
from venue.journal.interface import Journal
from venue.journal.records import ReportArchive
from venue.journal.replica import Replica
from venue.runtime import calendar, control
from venue.runtime.archiver import archive_by_age
from venue.runtime.clock import Clock
from venue.runtime.id_use import warn_of_id_use
from venue.runtime.listening import listen
from venue.runtime.logs import log_folder
from venue.runtime.operator import Operator
from venue.runtime.overview import Leadership, Row
from venue.runtime.sequencer import STOP_TIMEOUT_SECONDS, Sequencer
from venue.runtime.settings import configure_command
from venue.runtime.snapshots import Snapshots
from venue.runtime.timings import Timings


class Venue:
    """Takes over a replica that stands at its journal's end. It serves once."""

    def __init__(
        self,
        config: VenueConfig,
        journal: Journal,
        replica: Replica,
        leadership: Leadership | None = None,
    ) -> None:
        self.config = config
        self.journal = journal
        self.replica = replica
        self.timings = Timings()
        self.sequencer = sequencer = Sequencer(replica, journal, self.timings)
        self.clock = Clock(sequencer, self.timings, self._read_wall_ms)
        reports = ReportArchive(History(journal, config.data_dir))
        replica.date_at = lambda time_ms: calendar.trading_date(self.config, time_ms)
        self._logs = log_folder(config.data_dir)
        self.scheduler: SessionScheduler = SessionScheduler(
            replica.ledgers, reports, self._logs, self.clock.advance, sequencer.wake
        )
        self.clock.turns = self.scheduler.turns
        self.acceptor = Acceptor(self.scheduler, config.comp_id)
        self.gateway = Gateway(sequencer, self.scheduler, self.acceptor)
        self.operator = Operator(
            sequencer,
            self.clock,
            self.scheduler.sessions,
            journal.name,
            lambda: self.config,
            self._away_status,
            leadership,
            configure=self.configure,
        )
        self.away: AwayLinks | None = None
        self._snapshots = Snapshots(replica, journal, config.data_dir, config.snapshot_every)
        self._tasks: list[asyncio.Task[None]] = []
        self._one_ended: asyncio.Future[asyncio.Task[None]] = asyncio.Future()
        self._accepts_logons = False

        if leadership is not None:
            sequencer.in_doubt = leadership.is_in_doubt
        self.clock.on_idle_auctions.append(self.gateway.market_data.repeat_auctions)
        self.clock.write_ahead.on_print = self.gateway.market_data.publish_auction
        sequencer.on(StatusChanged, _log_status)
        sequencer.on(StrayFill, _log_stray_fill)

    def console_sources(self) -> Sources:
        return Sources(
            self.sequencer,
            self.clock,
            self.timings,
            self.operator,
            self.gateway.rejects,
            self._counts,
            lambda: self._accepts_logons,
        )

    async def serve(self, on_ready: Callable[[Address], object], stop: asyncio.Event) -> None:
        """Trade until `stop` is set, then log everyone out. Raises whatever ends it sooner."""
        self._start(self._trade(on_ready, stop))
        try:
            (await self._one_ended).result()
        finally:
            for task in self._tasks:
                task.cancel()
            self.clock.stop()
            await asyncio.wait(self._tasks)
            self.scheduler.abandon()
            await self._snapshots.stop()
            self._accepts_logons = False

    def configure(self, config: VenueConfig, *, restarting: bool = False) -> None:
        """Take on a config whole, or raise and change nothing."""
        sequencer, tls = self.sequencer, config.tls
        command = configure_command(config, sequencer.time_ms, sequencer.state)
        if problem := obstacle(sequencer.state, command):
            raise VenueError(f"{config.path}: {problem}")
        context = server_context(tls.certificate, tls.key, tls.client_ca) if tls else None
        self.gateway.check(config)
        if self.away is None and any(market.away for market in config.markets):
            self._link_away_markets()
        away_routes = self.away.prepare(config) if self.away else {}

        self.config, self.acceptor.tls = config, context
        self._snapshots.every = config.snapshot_every
        for warning in warnings(config):
            log_event("config_warning", logging.WARNING, text=warning)
        self.gateway.configure(config)
        for close in sequencer.durable_closes if restarting else ():  # Its print may have left.
            sequencer.time_ms = close.time_ms
            sequencer.submit(close)
        since_ms = sequencer.time_ms
        if restarting:
            sequencer.submit(Restart(self.clock.read()))
            if sequencer.state.rules.version < LATEST.version:
                sequencer.submit(SetRules(sequencer.time_ms, LATEST.version))
        command.time_ms = sequencer.time_ms
        sequencer.submit(command)
        self.clock.plan(config, since_ms or sequencer.time_ms)
        self.gateway.statuses.announce_listings()
        if self.away is not None:
            self.away.configure(config, away_routes)

    async def _trade(self, on_ready: Callable[[Address], object], stop: asyncio.Event) -> None:
        with listen(self.config.listen, "`listen`") as listener:
            self.configure(self.config, restarting=True)
            self._start(self.sequencer.run(self.scheduler, self._snapshots))
            self._start(self.scheduler.run_timers())
            await self.sequencer.committed()
            self._start(archive_by_age(self.replica, lambda: self.config))
            self._start(warn_of_id_use(self.sequencer.state))
            acceptor = self._start(self.acceptor.serve(listener))
            address = Address(self.config.listen.host, listener.getsockname()[1])
            self.operator.address = str(address)
            async with control.serving(self.config.data_dir, self.operator.actions("ctl")):
                position = self.replica.position
                log_event("ready", address=str(address), position=position, compiled=IS_COMPILED)
                self._accepts_logons = True
                on_ready(address)
                await stop.wait()
            acceptor.cancel()
            await asyncio.wait([acceptor])
        await self._wind_down()

    async def _wind_down(self) -> None:
        self.clock.stop()
        try:
            async with asyncio.timeout(STOP_TIMEOUT_SECONDS):
                if self.away is not None:
                    await self.away.stop()
                await self.scheduler.log_out_all("the venue is stopping")
                await self.sequencer.committed()
        except TimeoutError:
            raise VenueError(f"stopped, but {self.journal.name} did not answer") from None
        log_event("stopped", position=self.replica.position)

    def _start(self, work: Coroutine[object, object, None]) -> asyncio.Task[None]:
        """The venue ends when any of its tasks does, unless that one was canceled."""

        def note_end(task: asyncio.Task[None]) -> None:
            if not task.cancelled() and not self._one_ended.done():
                self._one_ended.set_result(task)

        task = asyncio.create_task(work)
        task.add_done_callback(note_end)
        self._tasks.append(task)
        return task

    def _read_wall_ms(self) -> int:
        return self.scheduler.read_clock()

    def _counts(self) -> dict[str, int]:
        away = self.away.counts() if self.away else {}
        return {"refused_logons": self.acceptor.refused_count, **away}

    def _away_status(self) -> list[Row]:
        return self.away.status() if self.away else []

    def _link_away_markets(self) -> None:
        self.away = AwayLinks(self.scheduler, self.sequencer, self.clock, self._logs)
        self.clock.away_book = self.away.book
        self._start(self.away.run())


def prepare_to_lead(config: VenueConfig) -> None:
    """Find now what would fail at a takeover, and do now what would be slow."""
    if tls := config.tls:
        server_context(tls.certificate, tls.key, tls.client_ca)
    for session in config.sessions:
        session.password()
        protocol.prepare(VERSIONS[session.fix_version], config.comp_id, session.comp_id)
    routes_of(config)


def _log_status(event: StatusChanged) -> None:
    log_event("market_status", symbol=event.symbol, status=event.status)


def _log_stray_fill(event: StrayFill) -> None:
    fill = event.fill
    amounts = {"side": fill.side, "price": fill.price, "quantity": fill.quantity}
    where = {"symbol": fill.symbol, "market": fill.market, "sweep": fill.sweep_id}
    log_event("stray_fill", logging.ERROR, **where, **amounts, cause=event.cause)
