"""A record's bytes: the SHA-256 of a body, and then that body, in MessagePack.

Each body holds the hash of the one before, so the newest hash vouches for the whole journal.
"""

from collections.abc import AsyncIterator
from hashlib import sha256
from typing import TypeVar

import msgspec
from msgspec import Raw, Struct

from sessions.state.ledger import Entry
from venue.core.commands import CloseAuction, Command, EndDay
from venue.core.events import AuctionHeld
from venue.journal.interface import JournalError, Records

FORMAT_VERSION = 2
HASH_BYTES = 32
NO_HASH = bytes(HASH_BYTES)  # What the first record follows.


class _Header(Struct, array_like=True):
    format_version: int
    position: int
    previous: bytes


class DayMark(Struct, array_like=True, frozen=True):
    """Lets a reader find a record's day, and its opening state, without a search."""

    date: str
    first: int  # The day's first position.
    opened: int  # Where the parts of the latest whole opening state begin; 0 if there is none.


class OpeningPart(Struct, array_like=True):
    """A piece of a compressed snapshot. The pieces are in consecutive records."""

    position: int  # The state is as of this record.
    offset: int
    size: int
    data: bytes

    @property
    def is_last(self) -> bool:
        return self.offset + len(self.data) == self.size


class Record(_Header):
    """One cycle."""

    commands: list[Command]
    auctions: list[AuctionHeld]  # What the commands gave, so that a replay can be held to it.
    entries: list[Entry]
    # Format 1 ends here.
    outcomes: bytes | None = None  # A digest of all else that the commands gave.
    day: DayMark | None = None
    opening: OpeningPart | None = None
    # What is to run next. It binds only while this record is the last.
    next_closes: list[CloseAuction] = []

    @property
    def ends_day(self) -> bool:
        return EndDay in map(type, self.commands)


class _Reports(_Header):
    commands: Raw
    auctions: Raw
    entries: list[Entry]


Body = TypeVar("Body", bound=_Header)

_encode = msgspec.msgpack.Encoder().encode
_HEADER = msgspec.msgpack.Decoder(_Header)
_RECORD = msgspec.msgpack.Decoder(Record)
_REPORTS = msgspec.msgpack.Decoder(_Reports)


def pack(record: Record) -> bytes:
    body = _encode(record)
    return sha256(body).digest() + body


def hash_of(packed: bytes) -> bytes:
    return packed[:HASH_BYTES]


def unpack(journal: Records, position: int, packed: bytes, previous: bytes) -> Record:
    """Raises JournalError unless the record is intact and follows the one with that hash."""
    record = _checked(journal, position, packed, _RECORD)
    if record.previous != previous:
        raise damaged(journal, position, "it does not follow the record before it")
    return record


async def record_at(journal: Records, position: int) -> Record:
    """Checked against its own hash, and not against the chain."""
    return _checked(journal, position, await packed_at(journal, position), _RECORD)


async def packed_at(journal: Records, position: int) -> bytes:
    found = [packed async for _, packed in journal.read(position, position)]
    if not found:
        raise damaged(journal, position, "it is missing")
    return found[0]


def damaged(journal: Records, position: int, how: str) -> JournalError:
    return JournalError(f"{journal.name} is damaged at record {position}: {how}. Restore a backup.")


def _checked(
    journal: Records, position: int, packed: bytes, decoder: "msgspec.msgpack.Decoder[Body]"
) -> Body:
    body = memoryview(packed)[HASH_BYTES:]
    if sha256(body).digest() != hash_of(packed):
        raise damaged(journal, position, "its contents do not match its hash")
    try:
        header = _HEADER.decode(body)
        if header.format_version > FORMAT_VERSION:
            raise too_new(journal.name, header.format_version)
        if header.position != position:
            raise damaged(journal, position, f"record {header.position} stands in its place")
        return decoder.decode(body)
    except msgspec.DecodeError as error:
        raise damaged(journal, position, f"it cannot be decoded ({error})") from None


def too_new(name: str, version: int) -> JournalError:
    return JournalError(
        f"{name} has format {version} and this release reads up to {FORMAT_VERSION}. "
        "Use the release that wrote it, or a later one."
    )


class ReportArchive:
    """Where resends come from."""

    def __init__(self, journal: Records) -> None:
        self._journal = journal

    async def entries(self, session: str, first: int, last: int) -> AsyncIterator[Entry]:
        async for position, packed in self._journal.read(first, last):
            for entry in _checked(self._journal, position, packed, _REPORTS).entries:
                if entry.session == session:
                    yield entry
