"""A journal's records from the first, each checked against the hash chain."""

from collections.abc import AsyncGenerator
from contextlib import aclosing

from venue.journal.interface import Journal
from venue.journal.records import NO_HASH, Record, hash_of, unpack


async def chain(journal: Journal) -> AsyncGenerator[tuple[Record, bytes], None]:
    """Each record with its hash, up to where the journal ended when reading began.

    A busy venue can write faster than this is read, so following it might never end.
    """
    last, head = await _last_position(journal), NO_HASH
    # Open-ended, so that a gap just past `last` is reported and not taken for the end.
    async with aclosing(journal.read(1)) as stored:
        async for position, packed in stored:
            if position > last:
                return
            record = unpack(journal, position, packed, head)
            head = hash_of(packed)
            yield record, head


async def _last_position(journal: Journal) -> int:
    async def exists(position: int) -> bool:
        return bool([found async for found, _ in journal.read(position, position)])

    present, absent = 0, 1
    while await exists(absent):
        present, absent = absent, absent * 2
    while absent - present > 1:
        middle = (present + absent) // 2
        present, absent = (middle, absent) if await exists(middle) else (present, middle)
    return present
