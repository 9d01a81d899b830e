"""Follows the journal, signs what it finds, and on the node that leads, publishes that."""

import asyncio
import time
from collections.abc import Container
from contextlib import suppress

import aiohttp
from aiohttp import web

from venue.config.proofs import ProofsConfig
from venue.proofs.follower import Follower
from venue.proofs.publisher import Publisher
from venue.proofs.signer import Signer
from venue.proofs.store import Store
from venue.proofs.tlog.notes import Note
from venue.proofs.tlog.witness_client import WitnessClient

POLL_SECONDS = 0.05
WITNESS_TIMEOUT_SECONDS = 3
START_TIMEOUT_SECONDS = 10  # A request waits this long for the first checkpoint.

_CATCHING_UP = "the log is catching up with the journal"


class Prover:
    """`told` gains "lead" when this node starts to trade, and "stop" after its last commit."""

    def __init__(
        self,
        config: ProofsConfig,
        store: Store,
        follower: Follower,
        signer: Signer,
        told: Container[str],
    ) -> None:
        self._told = told
        self._config = config
        self._store = store
        self._follower = follower
        self._signer = signer
        self._publisher: Publisher | None = None
        self._signed_size: int | None = None
        self._signed_at = 0.0
        self._started_at = time.monotonic()

    async def run(self) -> None:
        """Until it is told to stop, and what the journal then holds has been published."""
        await self._follower.resume()
        timeout = aiohttp.ClientTimeout(WITNESS_TIMEOUT_SECONDS)
        async with aiohttp.ClientSession(timeout=timeout) as http:
            while not await self._keep_log(http):
                self._publisher = None

    async def publisher(self) -> Publisher:
        """For a request to be answered from."""
        with suppress(TimeoutError):
            async with asyncio.timeout(START_TIMEOUT_SECONDS):
                while not (self._publisher and self._publisher.published):  # noqa: ASYNC110
                    await asyncio.sleep(POLL_SECONDS)
                return self._publisher
        raise web.HTTPServiceUnavailable(text=f"{_CATCHING_UP}\n")

    def status(self) -> dict[str, object]:
        status = self._publisher.status() if self._publisher else {}
        if self._signed_size is not None:  # It has got past whatever ended the last process.
            status["problem"] = ""
        elif time.monotonic() > self._started_at + START_TIMEOUT_SECONDS:
            status["problem"] = _CATCHING_UP
        return {**status, "position": self._follower.position}

    @property
    def _is_stopping(self) -> bool:
        return "stop" in self._told

    async def _keep_log(self, http: aiohttp.ClientSession) -> bool:
        """Returns False if another log must take the place of this one."""
        config, log = self._config, self._signer.verifier
        while "lead" not in self._told:
            if self._is_stopping:
                return True
            if not await self._follow([]):
                return False
            self._sign_if_due()
            await asyncio.sleep(POLL_SECONDS)
        # If this machine has forgotten what was signed, a witness has not.
        clients = [WitnessClient(http, one.key, one.url) for one in config.witnesses]
        heard = await asyncio.gather(*(client.latest(log) for client in clients))
        if not await self._follow([note for note in heard if note]):
            return False
        publisher = self._publisher = Publisher(log, clients, config.quorum, self._store)
        async with asyncio.TaskGroup() as tasks:
            publishing = tasks.create_task(publisher.run())
            is_kept = await self._publish(publisher)
            publishing.cancel()
        return is_kept

    async def _publish(self, publisher: Publisher) -> bool:
        self._signed_size = None
        while True:
            is_last = self._is_stopping
            if not await self._follow(publisher.take_contradictions()):
                return False
            if note := self._sign_if_due():
                publisher.offer(note)
            if is_last and publisher.is_settled:
                return True
            await asyncio.sleep(POLL_SECONDS)

    async def _follow(self, heard: list[Note]) -> bool:
        signed = self._signer.remembered() + heard
        await self._follower.catch_up()
        return self._signer.keeps_to(signed)

    def _sign_if_due(self) -> Note | None:
        now, size = time.monotonic(), self._store.size
        is_early = now < self._signed_at + self._config.checkpoint_interval_ms / 1000
        if size == self._signed_size or (is_early and self._signed_size and not self._is_stopping):
            return None
        if note := self._signer.sign():
            self._signed_size, self._signed_at = size, now
        return note
