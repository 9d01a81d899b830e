"""Following the leader, until there is none."""

import asyncio
import logging
import math
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

from sessions.events import log_event
from venue.cluster.committed import Committed
from venue.cluster.journal import JetStreamJournal
from venue.cluster.messages import Release
from venue.cluster.presence import RECENT_SECONDS, Beat, Peers
from venue.cluster.reader import Tail
from venue.config import VenueConfig, load_config
from venue.core.configuration import obstacle
from venue.core.state import State
from venue.errors import VenueError
from venue.journal.replica import Replica
from venue.runtime.settings import configure_command

POLL_SECONDS = 0.1
# Silence counts only if it outlasts this many looks over one connection. Otherwise it may be this
# node that was away.
MIN_QUIET_POLLS = 8
CONFIG_CHECK_SECONDS = 1


def require_settled(name: str, tail: Tail) -> None:
    if tail.message is not None and tail.message.writer.moving:
        raise VenueError(
            f"a journal is being moved into {name}, or has been moved out of it. Wait for "
            "`venue move-journal` or `venue archive --restore` to finish, run it again if it was "
            "cut short, or name the new stream."
        )


class Standby:
    """Its replica runs every command again, and raises DivergenceError at a difference."""

    def __init__(
        self,
        config: VenueConfig,
        journal: JetStreamJournal,
        committed: Committed,
        own: Beat,
        peers: Peers,
        prepare: Callable[[VenueConfig], None],
    ) -> None:
        self.config = config
        self.polled_at = -math.inf  # When it was last up to date.
        self.obstacle = ""  # Why it could not lead with its config.
        self._checked_at = -math.inf
        self._state = State()
        self._journal = journal
        self._committed = committed
        self._own = own
        self._peers = peers
        self._prepare = prepare
        self._heard_at = time.monotonic()
        self._quiet_polls = 0
        self._last_seen: tuple[int, int] | None = None

    async def follow(self, replica: Replica, on_waiting: Callable[[], object]) -> None:
        """Return once this node has claimed the journal, with the replica at its end."""
        journal, self._state = self._journal, replica.engine.state
        committed, connection = self._committed, journal.link.connections
        committed.note(replica.position, replica.head)
        while True:
            tail = await journal.tail()
            if tail.records < replica.position or connection != journal.link.connections:
                await committed.require_in(journal)
                connection = journal.link.connections
            async for _, packed in journal.read(replica.position + 1, tail.records):
                replica.follow(journal, packed)
                committed.note(replica.position, replica.head)
            self._listen(tail)
            may_claim = tail.records == replica.position and self._is_vacant(tail)
            if may_claim or time.monotonic() - self._checked_at > CONFIG_CHECK_SECONDS:
                self._check_config()
            self._own.position, self.polled_at = replica.position, time.monotonic()
            if not may_claim:
                on_waiting()
            elif self.obstacle:
                raise VenueError(self.obstacle)
            else:
                await committed.require_in(journal)
                if await journal.claim(tail):
                    return
            await asyncio.sleep(POLL_SECONDS)

    def current_config(self) -> VenueConfig:
        """The file as it is now, since the leader may have reloaded its own copy."""
        try:
            self._reread()
        except VenueError as error:
            log_event("config_not_reloaded", logging.ERROR, error=str(error))
        return self.config

    def _listen(self, tail: Tail) -> None:
        seen = tail.sequence, self._journal.link.connections
        last_seen, self._last_seen = self._last_seen, seen
        if self._peers.heard("leader", self._heard_at) or not last_seen or seen[0] != last_seen[0]:
            self._heard_at, self._quiet_polls = time.monotonic(), 0
        else:
            self._quiet_polls = self._quiet_polls + 1 if seen == last_seen else 0

    def _is_vacant(self, tail: Tail) -> bool:
        last = tail.message
        if last is None or (isinstance(last, Release) and last.successor in ("", self._own.id)):
            return True
        require_settled(self._journal.name, tail)
        silent_ms = (time.monotonic() - self._heard_at) * 1000
        is_long = silent_ms >= self._journal.config.takeover_after_ms
        return is_long and self._quiet_polls >= MIN_QUIET_POLLS

    def _check_config(self) -> None:
        """The leader may have orders in a market, or of a session, that this node's file lacks."""
        if self._obstacle_to(self.config):
            with suppress(VenueError):
                self._reread()
        before, self.obstacle = self.obstacle, self._obstacle_to(self.config)
        self._checked_at = time.monotonic()
        if self.obstacle and not before:
            log_event("standby_cannot_lead", logging.ERROR, reason=self.obstacle)
        elif before and not self.obstacle:
            log_event("standby_can_lead")

    def _obstacle_to(self, config: VenueConfig) -> str:
        state = self._state
        problem = obstacle(state, configure_command(config, state.time_ms, state))
        return problem and f"{config.path}: {problem}"

    def _reread(self) -> None:
        config = load_config(self.config.path, self.config.partition)
        self.config.require_reloadable_as(config)
        if problem := self._obstacle_to(config):
            raise VenueError(problem)
        self._prepare(config)
        self.config = config

    # What follows answers `venue ctl`.

    async def reload(self) -> str:
        self._reread()
        return f"This standby will lead with {self.config.path} as it is now."

    async def refuse(self, **_: str) -> NoReturn:
        leaders = self._peers.heard("leader", time.monotonic() - RECENT_SECONDS)
        advice = f"Ask the leader, {leaders[-1].name}." if leaders else "It hears no leader."
        if self.obstacle:
            advice += f" It could not lead with {self.obstacle}"
        raise VenueError(f"this node is a standby, at record {self._own.position}. {advice}")
