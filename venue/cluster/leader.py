"""One spell of leading, and the ways in which it ends."""

import asyncio
import logging
import math
import time
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any, NoReturn

from sessions.events import log_event
from venue.cluster.journal import DeposedError, JetStreamJournal
from venue.cluster.presence import BEAT_SECONDS, RECENT_SECONDS, Beat, Peers
from venue.cluster.tasks import first_of
from venue.errors import VenueError
from venue.journal.interface import JournalError
from venue.journal.replica import Replica
from venue.runtime.sequencer import STOP_TIMEOUT_SECONDS

CONFIRM_SECONDS = 0.25
CUT_OFF_SECONDS = 10
CATCH_UP_SECONDS = 5  # For a standby, before a handover is refused.
SUCCESSION_SECONDS = 10
RELEASE_SECONDS = 3


class CutOffError(JournalError):
    """Brokers are better off looking for another leader than waiting for this one."""


class Leader:
    def __init__(
        self, replica: Replica, journal: JetStreamJournal, peers: Peers, stop: asyncio.Event
    ) -> None:
        self.ending = asyncio.Event()  # Tells the venue to stop.
        self._replica = replica
        self._stop = stop
        self._journal = journal
        self._peers = peers
        self._successor: Beat | None = None
        self._succeeded: asyncio.Future[bool] = asyncio.Future()
        self._asker: asyncio.Task[Any] | None = None

    async def lead(self, serving: Coroutine[Any, Any, None]) -> None:
        """Until the node stops, hands over or loses the lead. The replica is then spent."""
        try:
            await first_of(serving, self._watch(), self._watch_link(), self._relay_stop())
        except (DeposedError, CutOffError) as error:
            log_event("leadership_lost", logging.WARNING, reason=str(error))
        except Exception:
            await self._release()
            raise
        else:
            await self._release()
        if self._asker is not None:
            self._succeeded.set_result(await self._await_successor())
            await asyncio.wait([self._asker], timeout=RELEASE_SECONDS)

    def is_in_doubt(self) -> bool:
        unconfirmed_ms = (time.monotonic() - self._journal.confirmed_at) * 1000
        return unconfirmed_ms > self._journal.config.takeover_after_ms

    def standbys(self) -> list[dict[str, Any]]:
        beats = self._peers.heard("standby", time.monotonic() - RECENT_SECONDS)
        return [{"name": beat.name, "position": beat.position} for beat in beats]

    async def _watch(self) -> NoReturn:
        """An idle leader writes nothing, and so must look to learn that it has been replaced."""
        while True:
            await asyncio.sleep(CONFIRM_SECONDS)
            if time.monotonic() - self._journal.confirmed_at > CONFIRM_SECONDS:
                await self._journal.confirm()

    async def _watch_link(self) -> NoReturn:
        """Without a quorum nobody else can lead either. Without any server, somebody may."""
        link, lonely = self._journal.link, 0.0
        while lonely < CUT_OFF_SECONDS:
            connections = link.connections
            await asyncio.sleep(CONFIRM_SECONDS)
            is_in_touch = link.is_connected or link.connections != connections
            lonely = 0 if is_in_touch else lonely + CONFIRM_SECONDS
        raise CutOffError(f"no NATS server could be reached for {CUT_OFF_SECONDS} s")

    async def _relay_stop(self) -> NoReturn:
        await self._stop.wait()
        self.ending.set()
        # The venue's own limit does not cover a first commit that never ends.
        await asyncio.sleep(STOP_TIMEOUT_SECONDS + 1)
        raise VenueError(f"stopped, but {self._journal.name} did not answer")

    async def _release(self) -> None:
        """If this fails, the next leader only starts a little later."""
        with suppress(JournalError, TimeoutError):
            async with asyncio.timeout(RELEASE_SECONDS):
                await self._journal.release(self._successor.id if self._successor else "")
        self._journal.confirmed_at = -math.inf  # Ends its beats, which would keep standbys waiting.

    async def hand_over(self) -> str:
        successor = await self._choose_successor()
        if self.ending.is_set():
            raise VenueError("this node is already giving up the lead")
        self._successor, self._asker = successor, asyncio.current_task()
        log_event("handing_over", to=successor.name)
        self.ending.set()
        if not await self._succeeded:
            raise VenueError(f"{successor.name} has not taken over; whichever node can will lead")
        return f"Handed over to {successor.name}. This node is starting again as a standby."

    async def _choose_successor(self) -> Beat:
        """Of the standbys that keep up, the one that has waited longest, so that all get a turn."""
        asked_at, position = time.monotonic(), self._replica.position
        standbys: list[Beat] = []
        while time.monotonic() - asked_at < CATCH_UP_SECONDS:
            await asyncio.sleep(2.5 * BEAT_SECONDS)
            standbys = self._peers.heard("standby", asked_at)
            if current := [one for one in standbys if one.position >= position]:
                return min(current, key=lambda one: one.since)
        problem = "no standby has caught up" if standbys else "there is no standby to hand over to"
        raise VenueError(f"{problem}. This node still leads.")

    async def _await_successor(self) -> bool:
        with suppress(TimeoutError):
            async with asyncio.timeout(SUCCESSION_SECONDS):
                while not await self._journal.has_successor():  # noqa: ASYNC110
                    await asyncio.sleep(BEAT_SECONDS / 4)
                return True
        return False
