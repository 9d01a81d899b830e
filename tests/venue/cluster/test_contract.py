"""What the venue may expect of a journal, wherever it is kept."""

import asyncio
import random
from contextlib import asynccontextmanager

import pytest

from tests.venue.cluster.support import journal_on
from tests.venue.journal.days import everything
from venue.journal.interface import JournalError
from venue.journal.sqlite import SqliteJournal


@pytest.fixture(params=["sqlite", "jetstream"])
def opened(request, tmp_path, stream):
    """Opens the same journal each time."""

    @asynccontextmanager
    async def on_sqlite(*, writable=True):
        journal = SqliteJournal(tmp_path, writable=writable)
        try:
            yield journal
        finally:
            await journal.close()

    if request.param == "sqlite":
        return on_sqlite
    server = request.getfixturevalue("nats")
    return lambda *, writable=True: journal_on(server, stream, claim=writable)


async def fill(journal, records, first=1):
    for numbered in enumerate(records, first):
        await journal.append(*numbered)


async def test_a_new_journal_is_empty(opened):
    async with opened() as journal:
        assert await everything(journal) == []
        assert await journal.load_snapshot() is None


async def test_records_outlive_their_writer_and_the_next_carries_on(opened):
    async with opened() as journal:
        await fill(journal, [b"one", b"\x00\xff\r\n"])
    async with opened() as journal:
        await journal.append(3, b"three")
        assert await everything(journal) == [(1, b"one"), (2, b"\x00\xff\r\n"), (3, b"three")]


async def test_any_range_can_be_read(opened):
    draw = random.Random(1)
    records = [draw.randbytes(draw.choice([1, 50, 3584, 3585, 9000])) for _ in range(45)]
    for start in range(0, 45, 15):
        async with opened() as journal:
            await fill(journal, records[start : start + 15], start + 1)
    expected = list(enumerate(records, 1))
    async with opened(writable=False) as journal:
        assert await everything(journal) == expected
        for first in draw.sample(range(1, 49), 48):
            last = first + draw.randrange(-1, 4)
            assert await everything(journal, first, last) == expected[first - 1 : last]


async def test_a_record_can_be_far_larger_than_a_message(opened):
    records = [b"before", random.Random(2).randbytes(200_000), b"after"]
    async with opened() as journal:
        await fill(journal, records)
        assert await everything(journal) == list(enumerate(records, 1))


async def test_a_position_is_written_once(opened):
    async with opened() as journal:
        await journal.append(1, b"first")
        with pytest.raises(JournalError):
            await journal.append(1, b"second")
        assert await everything(journal) == [(1, b"first")]


async def test_a_reader_cannot_write(opened):
    async with opened(), opened(writable=False) as reader:
        with pytest.raises(JournalError, match="not open for writing"):
            await reader.append(1, b"one")


async def test_a_reader_sees_each_record_as_soon_as_it_is_durable(opened):
    async with opened() as writer, opened(writable=False) as reader:
        for position in range(1, 6):
            await writer.append(position, b"%d" % position)
            assert await everything(reader, position) == [(position, b"%d" % position)]


async def test_the_writer_can_read_while_it_appends(opened):
    records = [bytes([number]) * 3000 for number in range(20)]
    async with opened() as journal:
        await fill(journal, records[:10])
        reading = everything(journal, 1, 10)
        read, _ = await asyncio.gather(reading, fill(journal, records[10:], 11))
        assert read == list(enumerate(records[:10], 1))


async def test_the_latest_snapshot_is_kept(opened, tmp_path):
    latest = random.Random(3).randbytes(20_000)
    async with opened() as journal:
        for contents in (b"earlier", latest):
            (tmp_path / "new").write_bytes(contents)
            await journal.save_snapshot(tmp_path / "new")
    async with opened(writable=False) as journal:
        assert await journal.load_snapshot() == latest
