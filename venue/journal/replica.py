"""The venue as of one journal position. The leader, recovery, standbys and audits all keep one."""

import logging
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from hashlib import sha256

import msgspec
from msgspec import Raw, Struct

from sessions.events import log_event
from sessions.state.ledger import Counters, Entry, Ledger
from venue.core import snapshot
from venue.core.commands import CloseAuction, Command, EndDay
from venue.core.engine import Engine
from venue.core.events import Event
from venue.core.rules import UnknownRulesError
from venue.journal import format_1
from venue.journal.interface import Journal, JournalError, Records
from venue.journal.openings import Opening, latest_opening, read_opening
from venue.journal.outcomes import Outcomes
from venue.journal.records import (
    FORMAT_VERSION,
    HASH_BYTES,
    NO_HASH,
    DayMark,
    OpeningPart,
    Record,
    damaged,
    hash_of,
    pack,
    packed_at,
    unpack,
)

# Opening states are snapshots, so every later release must load this version.
SNAPSHOT_VERSION = 2


class DivergenceError(JournalError):
    """A command, run again, has another outcome than the one that the journal records."""


class Today(Struct):
    """The day that the next record belongs to."""

    first: int = 1
    began_ms: int = 0
    date: str = ""  # Empty until a record has stated it.
    opened: int = 0  # As in DayMark.
    opening_position: int = 0  # Of that opening state.


class _Version(Struct):
    version: int


class _Snapshot(_Version):
    position: int
    head: bytes
    ledgers: dict[str, Ledger]
    state: Raw
    today: Today


def utc_date(time_ms: int) -> str:
    return f"{datetime.fromtimestamp(time_ms // 1000, UTC):%F}"


@dataclass
class Replica:
    engine: Engine = field(default_factory=Engine)
    ledgers: dict[str, Ledger] = field(default_factory=dict)
    position: int = 0
    head: bytes = NO_HASH
    today: Today = field(default_factory=Today)
    commands_since_snapshot: int = 0
    date_at: Callable[[int], str] = utc_date  # Names the day that holds a time.
    opening_parts: deque[OpeningPart] = field(default_factory=deque)  # Each `seal` takes one.
    next_closes: list[CloseAuction] = field(default_factory=list)  # The last record's.
    _outcomes: Outcomes = field(default_factory=Outcomes)
    _opening_stored_at: int = 0

    @property
    def is_opening_due(self) -> bool:
        """Whether a day has ended since the last opening state was taken."""
        return self.today.opening_position < self.today.first - 1 and not self.opening_parts

    def apply(self, command: Command) -> list[Event]:
        """Run a command of the next record."""
        events = self.engine.apply(command)
        self._outcomes.note(events)
        return events

    def seal(
        self,
        commands: list[Command],
        entries: list[Entry],
        next_closes: Sequence[CloseAuction] = (),
    ) -> bytes:
        """The next record, of the commands applied since the last. The ledgers have the entries."""
        today, position = self.today, self.position + 1
        today.date = today.date or self.date_at(today.began_ms or self.engine.state.time_ms)
        part = self.opening_parts.popleft() if self.opening_parts else None
        if part is not None and part.offset == 0:
            self._opening_stored_at = position
        opened = self._opening_stored_at if part is not None and part.is_last else today.opened
        auctions, outcomes = self._outcomes.take()
        day = DayMark(today.date, today.first, opened)
        place = FORMAT_VERSION, position, self.head
        record = Record(*place, commands, auctions, entries, outcomes, day, part, [*next_closes])
        packed = pack(record)
        self._advance(record, packed)
        return packed

    def follow(self, journal: Records, packed: bytes) -> Record:
        """Check the next record and apply it. After a JournalError, the replica is of no use."""
        position = self.position + 1
        record = unpack(journal, position, packed, self.head)
        try:
            difference = self._replay(record)
        except UnknownRulesError as error:
            raise JournalError(
                f"{journal.name} cannot be followed past record {self.position}: {error}"
            ) from None
        except Exception as error:
            raise damaged(journal, position, f"it cannot be replayed ({error!r})") from error
        if difference:
            raise DivergenceError(
                f"{journal.name}: record {position} holds {difference}. `venue verify` names it."
            )
        for entry in record.entries:
            self.ledgers.setdefault(entry.session, Ledger(Counters())).note(entry, position)
        self._advance(record, packed)
        return record

    async def catch_up(self, journal: Records, last: int | None = None) -> None:
        async for _, packed in journal.read(self.position + 1, last):
            self.follow(journal, packed)

    def snapshot(self) -> list[bytes]:
        """The parts of a snapshot file. No auction may be waiting for a sweep."""
        state = Raw(snapshot.dump(self.engine.state))
        body = msgspec.msgpack.encode(
            _Snapshot(SNAPSHOT_VERSION, self.position, self.head, self.ledgers, state, self.today)
        )
        return [sha256(body).digest(), body]

    def _replay(self, record: Record) -> str:
        """What differs, if anything does."""
        state, is_first_format = self.engine.state, record.format_version == 1
        to_tell: set[format_1.Told] = set()
        for command in record.commands:
            events = self.apply(command)
            if is_first_format:
                to_tell.update(format_1.to_tell(state, events))
        auctions, outcomes = self._outcomes.take()
        if auctions != record.auctions:
            return "an auction that does not follow from its orders"
        if is_first_format:
            is_same = to_tell == format_1.told_in(record.entries)
        else:
            is_same = record.outcomes == outcomes
        return "" if is_same else "a command whose outcome is not what brokers were told"

    def _advance(self, record: Record, packed: bytes) -> None:
        today, commands = self.today, record.commands
        self.position, self.head = record.position, hash_of(packed)
        self.next_closes = record.next_closes
        self.commands_since_snapshot += len(commands)
        if record.day is not None:
            today.date, today.opened = record.day.date, record.day.opened
        if record.opening is not None and record.opening.is_last:
            today.opening_position = record.opening.position
        if commands and not today.began_ms:
            today.began_ms = commands[0].time_ms
        if record.ends_day:
            today.first, today.date = record.position + 1, ""
            today.began_ms = max(one.time_ms for one in commands if type(one) is EndDay)


def load_snapshot(data: bytes) -> Replica:
    """Undoes `Replica.snapshot`. Raises ValueError, with the reason."""
    body = memoryview(data)[HASH_BYTES:]
    if sha256(body).digest() != data[:HASH_BYTES]:
        raise ValueError("its contents do not match its hash")
    try:
        if msgspec.msgpack.decode(body, type=_Version).version != SNAPSHOT_VERSION:
            raise ValueError("another release wrote it")
        saved = msgspec.msgpack.decode(body, type=_Snapshot)
        state = snapshot.load(memoryview(saved.state))
    except msgspec.DecodeError as error:
        raise ValueError(str(error)) from None
    return Replica(Engine(state), saved.ledgers, saved.position, saved.head, saved.today)


async def recover(journal: Journal) -> Replica:
    """The venue as of the journal's end. It needs nothing from the archive."""
    opening = await latest_opening(journal, (await journal.positions()).stop - 1)
    replica = await _from_snapshot(journal, opening.position if opening else 0)
    if replica is None:
        replica = await load_opening(journal, opening) if opening else Replica()
    await replica.catch_up(journal)
    return replica


async def load_opening(journal: Records, opening: Opening) -> Replica:
    try:
        replica = load_snapshot(await read_opening(journal, opening))
        if replica.position != opening.position:
            raise ValueError(f"it is of record {replica.position}")
    except ValueError as error:
        how = f"its opening state cannot be loaded ({error})"
        raise damaged(journal, opening.stored_at, how) from None
    return replica


async def _from_snapshot(journal: Journal, oldest_of_use: int) -> Replica | None:
    data = await journal.load_snapshot()
    if data is None:
        return None
    try:
        replica = load_snapshot(data)
        position = replica.position
        if position < oldest_of_use:
            return None
        positions = await journal.positions()  # Only now, since a leader may be saving snapshots.
        if position not in positions or hash_of(await packed_at(journal, position)) != replica.head:
            raise ValueError("it is not of this journal")
    except ValueError as error:
        log_event("snapshot_ignored", logging.WARNING, reason=str(error))
        return None
    return replica
