"""Checking, copying and comparing runs of records."""

from collections.abc import Awaitable, Callable
from contextlib import aclosing

from venue.journal.interface import JournalError, Progress, Records
from venue.journal.records import NO_HASH, hash_of, record_at, unpack

BATCH_RECORDS = 128
BATCH_BYTES = 1024 * 1024

MOVE_AWAY = "If it is of another journal, or from before a restore, move it away."


async def check_chain(source: Records, positions: range, progress: Progress) -> bytes:
    """Returns the last record's hash."""
    first = positions.start
    head = (await record_at(source, first)).previous if first > 1 else NO_HASH
    async for position, packed in source.read(first, positions.stop - 1):
        unpack(source, position, packed, head)
        head = hash_of(packed)
        progress("Checked", position)
    return head


async def copy_records(
    source: Records,
    append_many: Callable[[int, list[bytes]], Awaitable[None]],
    positions: range,
    progress: Progress,
) -> None:
    batch: list[bytes] = []
    size = 0
    async for position, packed in source.read(positions.start, positions.stop - 1):
        batch.append(packed)
        size += len(packed)
        if len(batch) == BATCH_RECORDS or size >= BATCH_BYTES or position == positions[-1]:
            await append_many(position + 1 - len(batch), batch)
            progress("Copied", position)
            batch, size = [], 0


async def require_same(
    original: Records, copy: Records, positions: range, progress: Progress
) -> None:
    first, last = positions.start, positions.stop - 1
    async with aclosing(copy.read(first, last)) as copies:
        async for position, packed in original.read(first, last):
            if await anext(copies, None) != (position, packed):
                problem = f"{copy.name} differs from {original.name} at record {position}"
                raise JournalError(f"{problem}. {MOVE_AWAY}")
            progress("Read back", position)
