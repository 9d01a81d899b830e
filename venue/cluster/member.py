"""A process's life in a cluster: a standby first, then the leader, then a fresh start."""

import asyncio
import logging
import time
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING

from sessions.events import log_event
from venue.cluster import presence, whereabouts
from venue.cluster.failures import UnavailableError
from venue.cluster.journal import JetStreamJournal
from venue.cluster.leader import Leader
from venue.cluster.presence import Beat, Peers
from venue.cluster.standby import Standby, prepare_to_lead
from venue.cluster.tasks import first_of
from venue.journal.replica import DivergenceError, Replica, recover
from venue.runtime import control
from venue.runtime.venue import Venue

if TYPE_CHECKING:
    from venue.runtime.node import Node

# A leader that has been stuck, or out of touch with the stream, for this long stops its beats.
STUCK_SECONDS = 30
STANDBY_STUCK_SECONDS = 3
RECONNECT_SECONDS = 0.5


async def take_part(node: "Node") -> None:
    """Until the node is stopped, or must start again."""
    assert node.config.journal is not None
    whereabouts.require_no_local_journal(node.config.data_dir)
    whereabouts.require_no_divergence(node.config.data_dir)
    prepare_to_lead(node.config)
    journal = JetStreamJournal(node.config.journal)
    try:
        await _Member(node, journal).run()
    except DivergenceError as error:
        log_event("divergence", logging.CRITICAL, error=str(error))
        whereabouts.note_divergence(node.config.data_dir, str(error))
        raise
    finally:
        await journal.close()


class _Member:
    def __init__(self, node: "Node", journal: JetStreamJournal) -> None:
        self._node = node
        self._journal = journal
        self._own = Beat.of(node.config)
        self._peers = Peers(self._own)
        self._standby = Standby(node.config, journal, self._own, self._peers)
        self._replica = Replica()
        self._beats = ExitStack()
        self._has_announced = False

    async def run(self) -> None:
        node, journal = self._node, self._journal
        with self._beats:
            await first_of(self._win_the_lead(), node.stop.wait())
            if self._own.role != "leader":
                return
            whereabouts.note_elsewhere(node.config.data_dir, journal.name)
            log_event("leading", position=self._replica.position)
            venue = Venue(self._standby.current_config(), journal, self._replica)
            await Leader(node, venue, journal, self._peers).lead()
        # A start that finds no server fails, so a node that was cut off waits here.
        await first_of(self._reconnect(), node.stop.wait())
        node.starts_again = True

    async def _win_the_lead(self) -> None:
        journal, data_dir = self._journal, self._node.config.data_dir
        is_empty = not await journal.find() or not (await journal.tail()).sequence
        whereabouts.require_same_journal(data_dir, journal.name, is_empty=is_empty)
        await journal.provide()
        await journal.link.listen(presence.subject_of(journal.config), self._peers.hear)
        servers = journal.link.servers
        self._beats.enter_context(presence.beating(journal.config, servers, self._beat))
        async with control.serving(data_dir, self._standby):
            self._replica = await recover(journal)
            await self._standby.follow(self._replica, self._announce_standby)
        self._own.role = "leader"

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
        node, position = self._node, self._replica.position
        whereabouts.note_elsewhere(node.config.data_dir, self._journal.name)
        log_event("standing_by", position=position)
        console = f", console on {node.console.url}" if node.console else ""
        node.announce(f"standby: following from record {position}{console}")

    async def _reconnect(self) -> None:
        while not self._journal.link.is_connected:
            with suppress(UnavailableError):
                await self._journal.link.client()
                return
            await asyncio.sleep(RECONNECT_SECONDS)
