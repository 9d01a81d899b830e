"""A day's opening state: a snapshot that is journalled, and so bound into the hash chain."""

from collections.abc import AsyncGenerator
from contextlib import aclosing
from typing import NamedTuple

import zstandard

from venue.journal.interface import Records
from venue.journal.records import OpeningPart, damaged, hash_of, record_at, unpack

# So much goes into one record, which keeps every commit short however large the books are.
PART_BYTES = 128 * 1024


class Opening(NamedTuple):
    position: int  # The state is as of this record.
    stored_at: int  # The record with its first part.


def compress(snapshot: bytes) -> bytes:
    return zstandard.compress(snapshot)


def split(position: int, compressed: bytes) -> list[OpeningPart]:
    size = len(compressed)
    return [
        OpeningPart(position, offset, size, compressed[offset : offset + PART_BYTES])
        for offset in range(0, size, PART_BYTES)
    ]


async def openings_within(journal: Records, last: int) -> AsyncGenerator[Opening, None]:
    """Those that the records through `last` hold whole, newest first."""
    while last and (day := (await record_at(journal, last)).day) and day.opened:
        part = (await record_at(journal, day.opened)).opening
        if part is None or not part.position < day.opened <= last:
            raise damaged(journal, last, "it names an opening state that is not there")
        yield Opening(part.position, day.opened)
        last = day.opened - 1


async def latest_opening(journal: Records, last: int) -> Opening | None:
    async with aclosing(openings_within(journal, last)) as openings:
        return await anext(openings, None)


async def read_opening(journal: Records, opening: Opening) -> bytes:
    """The snapshot."""
    pieces = []
    head = (await record_at(journal, opening.stored_at)).previous
    async with aclosing(journal.read(opening.stored_at)) as stored:
        async for position, packed in stored:
            part, head = unpack(journal, position, packed, head).opening, hash_of(packed)
            if part is None:
                break
            pieces.append(part.data)
            if part.is_last:
                break
    try:
        return zstandard.decompress(b"".join(pieces))
    except zstandard.ZstdError as error:
        raise damaged(
            journal, opening.stored_at, f"its opening state is unreadable ({error})"
        ) from None
