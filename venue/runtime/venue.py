"""A venue that trades: its parts, joined up, from the first commit to the last."""

import asyncio
import logging
from collections.abc import Callable, Coroutine
from typing import TYPE_CHECKING

from sessions.door import Door
from sessions.events import log_event
from sessions.hub import Hub
from sessions.tls import server_context
from venue.config import Address, VenueConfig
from venue.core.commands import Restart
from venue.core.configuration import obstacle
from venue.core.events import StatusChanged, StrayFill
from venue.errors import VenueError
from venue.gateway.gateway import Gateway
from venue.journal.interface import Journal
from venue.journal.records import ReportArchive
from venue.journal.replica import Replica
from venue.runtime import control
from venue.runtime.clock import Clock
from venue.runtime.listening import listen
from venue.runtime.logs import log_folder
from venue.runtime.operator import Operator
from venue.runtime.sequencer import Sequencer
from venue.runtime.settings import configure_command
from venue.runtime.snapshots import Snapshots
from venue.runtime.timings import Timings

if TYPE_CHECKING:
    from venue.away.links import AwayLinks

STOP_TIMEOUT_SECONDS = 10


class Venue:
    """Takes over a replica that stands at its journal's end. It serves once."""

    def __init__(self, config: VenueConfig, journal: Journal, replica: Replica) -> None:
        self.config = config
        self.journal = journal
        self.replica = replica
        self.timings = Timings()
        self.sequencer = sequencer = Sequencer(replica, journal, self.timings)
        self.clock = Clock(sequencer, self.timings, self._read_wall_ms)
        logs = log_folder(config.data_dir)
        self.hub: Hub = Hub(
            replica.ledgers, ReportArchive(journal), logs, self.clock.advance, sequencer.wake
        )
        self.door = Door(self.hub, config.comp_id)
        self.gateway = Gateway(sequencer, self.hub, self.door)
        self.operator = Operator(self)
        self.away: AwayLinks | None = None
        self._snapshots = Snapshots(replica, journal, config.data_dir, config.snapshot_every)
        self._tasks: list[asyncio.Task[None]] = []
        self._one_ended: asyncio.Future[asyncio.Task[None]] = asyncio.Future()

        self.clock.on_idle_auctions.append(self.gateway.market_data.repeat_auctions)
        self.clock.on_day_end.append(self._start_day)
        sequencer.on(StatusChanged, _log_status)
        sequencer.on(StrayFill, _log_stray_fill)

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
            self.hub.abandon()
            await self._snapshots.stop()

    def configure(self, config: VenueConfig, *, restarting: bool = False) -> None:
        """Take on a config whole, or raise and change nothing."""
        sequencer, tls = self.sequencer, config.tls
        command = configure_command(config, sequencer.time_ms)
        if problem := obstacle(sequencer.state, command):
            raise VenueError(f"{config.path}: {problem}")
        context = server_context(tls.certificate, tls.key, tls.client_ca) if tls else None
        self.gateway.check(config)
        if self.away is None and any(market.away for market in config.markets):
            self._link_away_markets()
        if self.away is not None:
            self.away.check(config)

        self.config, self.door.tls, self._snapshots.every = config, context, config.snapshot_every
        self.gateway.configure(config)
        since_ms = sequencer.time_ms
        if restarting:
            sequencer.submit(Restart(self.clock.read()))
        command.time_ms = sequencer.time_ms
        sequencer.submit(command)
        self.clock.plan(config, since_ms or sequencer.time_ms)
        self.door.day_start_ms = self.clock.day_start_ms
        self.gateway.statuses.announce_listings()
        if self.away is not None:
            self.away.configure(config)

    async def _trade(self, on_ready: Callable[[Address], object], stop: asyncio.Event) -> None:
        with listen(self.config.listen, "`listen`") as listener:
            self.configure(self.config, restarting=True)
            self._start(self.sequencer.run(self.hub, self._snapshots))
            self._start(self.hub.run_timers())
            await self.sequencer.committed()
            door = self._start(self.door.serve(listener))
            async with control.serving(self.config.data_dir, self.operator):
                address = Address(self.config.listen.host, listener.getsockname()[1])
                log_event("ready", address=str(address), position=self.replica.position)
                on_ready(address)
                await stop.wait()
            door.cancel()
            await asyncio.wait([door])
        await self._wind_down()

    async def _wind_down(self) -> None:
        self.clock.stop()
        try:
            async with asyncio.timeout(STOP_TIMEOUT_SECONDS):
                if self.away is not None:
                    await self.away.stop()
                await self.hub.log_out_all("the venue is stopping")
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
        return self.hub.read_clock()

    def _link_away_markets(self) -> None:
        from venue.away.links import AwayLinks

        self.away = AwayLinks(self)
        self.clock.away_book = self.away.book
        self._start(self.away.run())

    def _start_day(self) -> None:
        self.door.day_start_ms = self.clock.day_start_ms
        for admission in self.door.admissions.values():
            if admission.sequence_reset == "daily":
                admission.session.log_out("the day has ended; log on again with MsgSeqNum(34)=1")


def _log_status(event: StatusChanged) -> None:
    log_event("market_status", symbol=event.symbol, status=event.status)


def _log_stray_fill(event: StrayFill) -> None:
    fill = event.fill
    amounts = {"side": fill.side, "price": fill.price, "quantity": fill.quantity}
    where = {"symbol": fill.symbol, "market": fill.market, "sweep": fill.sweep_id}
    log_event("stray_fill", logging.ERROR, **where, **amounts, cause=event.cause)
