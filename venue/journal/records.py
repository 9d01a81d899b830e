"""A record's bytes: the SHA-256 of a body, and then that body, in MessagePack.

Each body holds the hash of the one before, so the newest hash vouches for the whole journal.
"""

from collections.abc import AsyncIterator
from hashlib import sha256
from typing import TypeVar

import msgspec
from msgspec import Raw, Struct

from sessions.state.ledger import Entry
from venue.core.commands import Command
from venue.core.events import AuctionHeld
from venue.journal.interface import Journal, JournalError

FORMAT_VERSION = 1
HASH_BYTES = 32
NO_HASH = bytes(HASH_BYTES)  # What the first record follows.


class _Header(Struct, array_like=True):
    format_version: int
    position: int
    previous: bytes


class Record(_Header):
    """One cycle."""

    commands: list[Command]
    auctions: list[AuctionHeld]  # What the commands gave, so that a replay can be held to it.
    entries: list[Entry]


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


def unpack(journal: Journal, position: int, packed: bytes, previous: bytes) -> Record:
    """Raises JournalError unless the record is intact and follows the one with that hash."""
    record = _checked(journal, position, packed, _RECORD)
    if record.previous != previous:
        raise damaged(journal, position, "it does not follow the record before it")
    return record


def damaged(journal: Journal, position: int, how: str) -> JournalError:
    return JournalError(f"{journal.name} is damaged at record {position}: {how}. Restore a backup.")


def _checked(
    journal: Journal, position: int, packed: bytes, decoder: "msgspec.msgpack.Decoder[Body]"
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

    def __init__(self, journal: Journal) -> None:
        self._journal = journal

    async def entries(self, session: str, first: int, last: int) -> AsyncIterator[Entry]:
        async for position, packed in self._journal.read(first, last):
            for entry in _checked(self._journal, position, packed, _REPORTS).entries:
                if entry.session == session:
                    yield entry
