"""The venue as of one journal position. Recovery, standbys and audits all build one."""

import logging
from dataclasses import dataclass, field
from hashlib import sha256

import msgspec
from msgspec import Raw, Struct

from sessions.events import log_event
from sessions.state.ledger import Counters, Ledger
from venue.core import snapshot
from venue.core.engine import Engine
from venue.core.events import AuctionHeld
from venue.journal.interface import Journal, JournalError
from venue.journal.records import HASH_BYTES, NO_HASH, Record, damaged, hash_of, unpack

# A snapshot is only a shortcut. One of any other version is passed over, never migrated.
SNAPSHOT_VERSION = 1


class DivergenceError(JournalError):
    """An auction, worked out again, differs from what the journal says of it."""


class _Snapshot(Struct):
    version: int
    position: int
    head: bytes
    ledgers: dict[str, Ledger]
    state: Raw


@dataclass
class Replica:
    engine: Engine = field(default_factory=Engine)
    ledgers: dict[str, Ledger] = field(default_factory=dict)
    position: int = 0
    head: bytes = NO_HASH
    commands_since_snapshot: int = 0

    def follow(self, journal: Journal, packed: bytes) -> Record:
        """Check the next record and apply it. After a JournalError, the replica is of no use."""
        position = self.position + 1
        record = unpack(journal, position, packed, self.head)
        apply = self.engine.apply
        try:
            auctions = [
                event
                for command in record.commands
                for event in apply(command)
                if type(event) is AuctionHeld
            ]
        except Exception as error:
            raise damaged(journal, position, f"it cannot be replayed ({error!r})") from error
        if auctions != record.auctions:
            raise DivergenceError(
                f"{journal.name}: record {position} holds an auction that does not follow from "
                "its orders. `venue verify` names it."
            )
        for entry in record.entries:
            self.ledgers.setdefault(entry.session, Ledger(Counters())).note(entry, position)
        self.position, self.head = position, hash_of(packed)
        self.commands_since_snapshot += len(record.commands)
        return record

    async def catch_up(self, journal: Journal) -> None:
        async for _, packed in journal.read(self.position + 1):
            self.follow(journal, packed)

    def snapshot(self) -> list[bytes]:
        """The parts of a snapshot file. No auction may be waiting for a sweep."""
        state = Raw(snapshot.dump(self.engine.state))
        body = msgspec.msgpack.encode(
            _Snapshot(SNAPSHOT_VERSION, self.position, self.head, self.ledgers, state)
        )
        return [sha256(body).digest(), body]


async def recover(journal: Journal) -> Replica:
    """The venue as of the journal's end, from the snapshot if it is sound, else from the start."""
    replica = await _from_snapshot(journal) or Replica()
    await replica.catch_up(journal)
    return replica


async def _from_snapshot(journal: Journal) -> Replica | None:
    data = await journal.load_snapshot()
    if data is None:
        return None
    body = memoryview(data)[HASH_BYTES:]
    try:
        if sha256(body).digest() != data[:HASH_BYTES]:
            raise ValueError("its contents do not match its hash")
        saved = msgspec.msgpack.decode(body, type=_Snapshot)
        if saved.version != SNAPSHOT_VERSION:
            raise ValueError("another release wrote it")
        anchors = [hash_of(one) async for _, one in journal.read(saved.position, saved.position)]
        if anchors != [saved.head]:
            raise ValueError("it is not of this journal")
        state = snapshot.load(memoryview(saved.state))
    except (ValueError, msgspec.DecodeError) as error:
        log_event("snapshot_ignored", logging.WARNING, reason=str(error))
        return None
    return Replica(Engine(state), saved.ledgers, saved.position, saved.head)
