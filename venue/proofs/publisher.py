"""Collects witnesses' cosignatures, and holds the checkpoints that the public sees."""

import asyncio
import logging
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from sessions.events import log_event
from venue.config.verifier_key import VerifierKey
from venue.errors import VenueError
from venue.proofs.store import Store
from venue.proofs.tlog.checkpoints import Checkpoint
from venue.proofs.tlog.notes import Note, Signature
from venue.proofs.tlog.policy import Policy
from venue.proofs.tlog.witness_client import ConflictError, WitnessClient

RETRY_SECONDS = 1


@dataclass
class _Witness:
    client: WitnessClient
    problem: str = ""
    busy: asyncio.Lock = field(default_factory=asyncio.Lock)


@dataclass
class _Round:
    """A quorum must cosign one and the same checkpoint, so the next one waits for this."""

    note: Note
    cosignatures: dict[VerifierKey, Signature] = field(default_factory=dict)
    unanswered: int = 0
    is_settled: asyncio.Event = field(default_factory=asyncio.Event)

    @property
    def cosigned(self) -> Note:
        return self.note.with_signatures(self.cosignatures.values())


class Publisher:
    """Of one log. `run` publishes what is offered, as fast as the witnesses allow."""

    def __init__(
        self, log: VerifierKey, clients: Sequence[WitnessClient], quorum: int, store: Store
    ) -> None:
        self.log = log
        self.policy = Policy.of(log, [client.key for client in clients], quorum)
        self.final = store.last_final(log.name)
        self.published: Note | None = None
        self._contradictions: dict[VerifierKey, Note] = {}
        self._witnesses = [_Witness(client) for client in clients]
        self._quorum = quorum
        self._store = store
        self._offered: Note | None = None
        self._is_offered = asyncio.Event()
        self._round: _Round | None = None

    def offer(self, note: Note) -> None:
        self._offered = note
        self._is_offered.set()

    def take_contradictions(self) -> list[Note]:
        """Checkpoints of this log, from witnesses that say that it has left them."""
        taken, self._contradictions = self._contradictions, {}
        return list(taken.values())

    async def run(self) -> None:
        await self._is_offered.wait()
        async with asyncio.TaskGroup() as requests:
            while self._offered is not None:
                self._is_offered.clear()
                if self._round is None or self._round.note != self._offered:
                    self._round = self._begin(self._offered)
                await self._collect(self._round, requests)
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._is_offered.wait(), RETRY_SECONDS)

    @property
    def is_settled(self) -> bool:
        """Whether the last checkpoint that was offered is public."""
        offered, published = self._offered, self.published
        return offered is None or (published is not None and published.text == offered.text)

    def status(self) -> dict[str, object]:
        size, final = (Checkpoint.of(one).size if one else 0 for one in (self._offered, self.final))
        is_waiting = final < self._store.size
        waiting_ms = time.time() * 1000 - self._store.entry(final).close_ms if is_waiting else 0
        return {
            "origin": self.log.name,
            "key": str(self.log),
            "entries": size,
            "final": final,
            "final_close_ms": self._store.entry(final - 1).close_ms if final else None,
            "waiting_seconds": max(round(waiting_ms / 1000), 0),
            "witnesses": [
                {"name": one.client.key.name, "size": one.client.size, "problem": one.problem}
                for one in self._witnesses
            ],
        }

    def _begin(self, note: Note) -> _Round:
        """Cosignatures from before a restart show an earlier time, so they are kept."""
        round_ = _Round(note)
        if self.final is not None and self.final.text == note.text:
            for client in (witness.client for witness in self._witnesses):
                if cosignature := self.final.signature_by(client.key):
                    round_.cosignatures[client.key] = cosignature
                    client.size = Checkpoint.of(note).size
        return round_

    async def _collect(self, round_: _Round, requests: asyncio.TaskGroup) -> None:
        if round_.unanswered:
            return
        due = [one for one in self._witnesses if one.client.key not in round_.cosignatures]
        round_.unanswered = len(due)
        round_.is_settled.clear()
        for witness in due:
            requests.create_task(self._ask(witness, round_))
        if due:
            await round_.is_settled.wait()
        elif not self.is_settled:
            self._publish(round_)

    async def _ask(self, witness: _Witness, round_: _Round) -> None:
        client = witness.client
        async with witness.busy:
            if round_ is not self._round:
                return
            try:
                cosignature = await client.cosign(round_.note, self._store.subtrees)
                round_.cosignatures[client.key] = cosignature
                witness.problem = ""
            except VenueError as error:
                if witness.problem != (problem := str(error)):
                    log_event(
                        "witness_failed", logging.WARNING, witness=client.key.name, problem=problem
                    )
                witness.problem = problem
                if isinstance(error, ConflictError) and (latest := await client.latest(self.log)):
                    self._contradictions[client.key] = latest
        round_.unanswered -= 1
        if round_ is self._round and (
            len(round_.cosignatures) >= self._quorum or not round_.unanswered
        ):
            self._publish(round_)

    def _publish(self, round_: _Round) -> None:
        self.published = note = round_.cosigned
        if len(round_.cosignatures) >= self._quorum:
            self._store.keep_final(note)
            self.final = note
        round_.is_settled.set()
