"""A process's life in a cluster: a standby first, then the leader, then a fresh start."""

import asyncio
import logging
import time
from collections.abc import Callable, Coroutine
from contextlib import ExitStack, closing, suppress
from typing import Any, NamedTuple

from sessions.events import log_event
from venue.cluster import location_note, presence
from venue.cluster.committed import Committed
from venue.cluster.failures import UnavailableError
from venue.cluster.journal import JetStreamJournal
from venue.cluster.leader import Leader
from venue.cluster.presence import Beat, Peers
from venue.cluster.standby import Standby, require_settled
from venue.cluster.tasks import first_of
from venue.config import VenueConfig
from venue.journal.archive import Archive
from venue.journal.interface import Journal, TrimmedError
from venue.journal.replica import DivergenceError, Replica, recover
from venue.runtime import control
from venue.runtime.overview import Leadership

# A leader that has been stuck, or out of touch with the stream, for this long stops its beats.
STUCK_SECONDS = 30
STANDBY_STUCK_SECONDS = 3
RECONNECT_SECONDS = 0.5


class Host(NamedTuple):
    """What the process lends to its part in a cluster."""

    config: VenueConfig
    stop: asyncio.Event
    announce: Callable[[str], object]
    # Raises VenueError now over what would fail at a takeover.
    prepare: Callable[[VenueConfig], None]
    # Trades until the event is set.
    serve: Callable[
        [VenueConfig, Journal, Replica, asyncio.Event, Leadership], Coroutine[Any, Any, None]
    ]


async def take_part(host: Host) -> bool:
    """Until the host is stopped or has led. Returns whether it led, and so must start again."""
    config = host.config
    assert config.journal is not None
    location_note.require_no_local_journal(config.data_dir)
    location_note.require_no_divergence(config.data_dir)
    host.prepare(config)
    journal = JetStreamJournal(config.journal)
    try:
        with closing(Committed(config.data_dir)) as committed:
            journal.on_commit = committed.note
            return await _Member(host, journal, committed).run()
    except DivergenceError as error:
        log_event("divergence", logging.CRITICAL, error=str(error))
        location_note.note_divergence(config.data_dir, str(error))
        raise
    finally:
        await journal.close()


class _Member:
    def __init__(self, host: Host, journal: JetStreamJournal, committed: Committed) -> None:
        self._host = host
        self._journal = journal
        self._committed = committed
        self._own = Beat.of(host.config)
        self._peers = Peers(self._own)
        self._standby = Standby(
            host.config, journal, committed, self._own, self._peers, host.prepare
        )
        self._replica = Replica()
        self._beats = ExitStack()
        self._has_announced = False

    async def run(self) -> bool:
        host, journal = self._host, self._journal
        with self._beats:
            await first_of(self._win_the_lead(), host.stop.wait())
            if self._own.role != "leader":
                return False
            location_note.note_elsewhere(host.config.data_dir, journal.name)
            log_event("leading", position=self._replica.position)
            config, replica = self._standby.current_config(), self._replica
            leader = Leader(replica, journal, self._peers, host.stop)
            await leader.lead(host.serve(config, journal, replica, leader.ending, leader))
        # A start that finds no server fails, so a node that was cut off waits here.
        await first_of(self._reconnect(), host.stop.wait())
        return True

    async def _win_the_lead(self) -> None:
        journal, data_dir = self._journal, self._host.config.data_dir
        is_empty = not await journal.find() or not (await journal.tail()).sequence
        location_note.require_same_journal(data_dir, journal.name, is_empty=is_empty)
        if is_empty:
            Archive(data_dir).require_empty(journal.name)
        await journal.provide()
        require_settled(journal.name, await journal.tail())
        await self._committed.require_in(journal)
        await journal.link.listen(presence.subject_of(journal.config), self._peers.hear)
        servers = journal.link.servers
        self._beats.enter_context(presence.beating(journal.config, servers, self._beat))
        standby = self._standby
        async with control.serving(data_dir, {"reload": standby.reload}, standby.refuse):
            while self._own.role != "leader":
                first = (await journal.positions()).start
                try:
                    self._replica = await recover(journal)
                    await standby.follow(self._replica, self._announce_standby)
                    self._own.role = "leader"
                except TrimmedError:
                    # Days were archived before it had read them. It goes on from a later one.
                    if (await journal.positions()).start == first:
                        raise

    def _beat(self) -> Beat | None:
        """Called from another thread."""
        if self._own.role == "leader":
            is_well = time.monotonic() - self._journal.confirmed_at < STUCK_SECONDS
        else:
            is_current = time.monotonic() - self._standby.polled_at < STANDBY_STUCK_SECONDS
            is_well = is_current and not self._standby.obstacle
        return self._own if is_well else None

    def _announce_standby(self) -> None:
        if self._has_announced:
            return
        self._has_announced = True
        position = self._replica.position
        location_note.note_elsewhere(self._host.config.data_dir, self._journal.name)
        log_event("standing_by", position=position)
        self._host.announce(f"standby: following from record {position}")

    async def _reconnect(self) -> None:
        while not self._journal.link.is_connected:
            with suppress(UnavailableError):
                await self._journal.link.client()
                return
            await asyncio.sleep(RECONNECT_SECONDS)
