"""Finished days leave the live journal, and can still be read as if they had not."""

import asyncio
import random
import shutil
import sqlite3
from contextlib import asynccontextmanager, closing

import pytest
import zstandard

from tests.venue.journal.days import DAY_MS, START_MS, Writer, archive, everything, resting
from venue.core import ids
from venue.core.commands import Cancel, NewOrder
from venue.journal import day_file, openings, sqlite
from venue.journal.archive import Archive
from venue.journal.history import History
from venue.journal.interface import JournalError
from venue.journal.records import ReportArchive
from venue.journal.replica import Replica, recover
from venue.journal.restoring import restore_to_sqlite, to_restore
from venue.journal.sqlite import JOURNAL_FILE, SqliteJournal

DATES = ["2026-01-05", "2026-01-06", "2026-01-07", "2026-01-08"]


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(day_file, "FRAME_BYTES", 500)
    monkeypatch.setattr(openings, "PART_BYTES", 200)


@asynccontextmanager
async def written(folder, days=3, **options):
    journal = SqliteJournal(folder, writable=True)
    try:
        yield History(journal, folder), await Writer(journal).days(days, **options)
    finally:
        await journal.close()


def files_in(history):
    return [path for _, path in history.archive.paths()]


async def test_archive_and_live_journal_read_as_one(tmp_path):
    async with written(tmp_path) as (history, writer):
        days = await history.days()
        assert [(day.date, day.finished) for day in days] == [
            (date, date != DATES[-1]) for date in DATES
        ]
        assert (await archive(history)).trimmed == days[2].last - 1
        assert (await history.live.positions()).start == days[2].last
        assert [path.name for path in files_in(history)] == [day.file_name for day in days[:3]]
        assert await history.days() == days
        for first in range(1, len(writer.records) + 1):
            assert await everything(history, first, first + 11) == writer.records[first - 1 :][:12]
        assert await everything(history) == writer.records
        resent = [one async for one in ReportArchive(history).entries("ONE", 1, days[3].last)]
        assert sum(len(entry.reports) for entry in resent) == 20
        assert (await archive(history)).trimmed == 0


async def test_a_start_needs_neither_the_archive_nor_a_snapshot(tmp_path):
    async with written(tmp_path) as (history, writer):
        await archive(history)
        shutil.rmtree(history.archive.folder)
        replica = await recover(history.live)
        assert replica.snapshot() == writer.replica.snapshot()
        assert len(resting(replica)) == 3 + 5


async def test_a_day_is_read_without_the_days_before_it(tmp_path):
    async with written(tmp_path) as (history, _):
        await archive(history)
        for path in files_in(history)[:2]:
            path.unlink()
        day = await history.day(DATES[2])
        replica = await history.replica_at(day.first - 1)
        assert (replica.position, len(resting(replica))) == (day.first - 1, 2)
        await replica.catch_up(history, day.last)
        ((position, opening),) = (await history.openings(day.first, day.last)).items()
        assert position == day.last
        await history.check_opening(opening, replica.engine.state)
        replica.engine.apply(NewOrder(START_MS + 9 * DAY_MS, "ONE", "x", "ACME", "buy", 10_000, 1))
        with pytest.raises(JournalError, match="opening state is not what the records"):
            await history.check_opening(opening, replica.engine.state)
        with pytest.raises(JournalError, match=r"no file 2026-01-05\.\*\.day"):
            await history.day(DATES[0])


async def test_an_opening_state_still_verifies_under_another_zstandard(tmp_path, monkeypatch):
    monkeypatch.setattr(ids, "FIRST_ROOM", 8)
    async with written(tmp_path, days=0) as (history, writer):
        await writer.end_day(seal=False)
        await writer.write(
            *(NewOrder(writer.now_ms, "ONE", f"id{n}", "ACME", "buy", 10_000, 1) for n in range(9))
        )
        await writer.write(*(Cancel(writer.now_ms, "ONE", f"c{n}", f"id{n}") for n in range(9)))
        await writer.seal()  # In mid-day, as after an upgrade, so it holds compressed ids.
        monkeypatch.setattr(
            ids, "_compress", zstandard.ZstdCompressor(write_checksum=True).compress
        )
        opening, replayed = (
            await openings.latest_opening(history, writer.replica.position),
            Replica(),
        )
        await replayed.catch_up(history, opening.position)
        await history.check_opening(opening, replayed.engine.state)


@pytest.mark.parametrize("number", range(3))
async def test_a_missing_file_is_named(tmp_path, number):
    async with written(tmp_path) as (history, _):
        await archive(history)
        (gone := files_in(history)[number]).unlink()
        with pytest.raises(JournalError, match=f"lacks {gone.name}. Put"):
            await everything(history)


async def test_a_day_stays_live_until_a_later_opening_state_is_journalled(tmp_path):
    async with written(tmp_path, days=1) as (history, writer):
        await writer.end_day(seal=False)
        await writer.trade()  # As after a crash that the seal did not survive.
        first, second, _ = await history.days()
        assert (await archive(history)).waiting == [second]
        assert (await history.live.positions()).start == first.last
        assert (await recover(history.live)).is_opening_due

        await writer.seal()
        assert (await archive(history)).waiting == []
        assert (await recover(history.live)).snapshot() == writer.replica.snapshot()
        assert len(resting(await history.replica_at(second.last))) == 2


async def test_only_days_that_are_old_enough_go(tmp_path):
    async with written(tmp_path) as (history, _):
        await archive(history, START_MS + 3 * DAY_MS - 1)
        assert [path.name[:10] for path in files_in(history)] == DATES[:2]


@pytest.mark.parametrize(("reset", "oldest"), [(False, DATES[0]), (True, DATES[2])])
async def test_it_says_which_files_a_broker_may_still_ask_for(tmp_path, reset, oldest):
    async with written(tmp_path, orders=70, reset=reset) as (history, _):
        assert (await archive(history)).needed["ONE"].date == oldest


@pytest.mark.parametrize("steps", [1, 9, 12, 20, 33])
async def test_it_can_be_cut_short_and_run_again(tmp_path, steps):
    countdown = iter(range(steps))

    def interrupt(*_):
        if next(countdown, None) is None:
            raise asyncio.CancelledError

    async with written(tmp_path) as (history, writer):
        with pytest.raises(asyncio.CancelledError):
            await archive(history, progress=interrupt)
        await archive(history)
        assert await everything(history) == writer.records


async def test_a_trim_that_was_cut_short_is_finished(tmp_path):
    async with written(tmp_path) as (history, writer):
        trim = history.live.trim
        history.live.trim = lambda _: trim(12)
        await archive(history)
        assert await everything(history) == writer.records
        history.live.trim = trim
        await archive(history)
        assert (await history.live.positions()).start == (await history.day(DATES[2])).last


async def test_nothing_is_trimmed_on_the_strength_of_a_bad_file(tmp_path):
    async with written(tmp_path) as (history, writer):
        history.live.trim = lambda _: asyncio.sleep(0)
        await archive(history)
        del history.live.trim
        path = files_in(history)[1]
        good, choose = path.read_bytes(), random.Random(1).randrange
        spoiled = [b"", good[:-1], good[1:], files_in(history)[0].read_bytes()]
        places = (choose(len(good) // 2) for _ in range(20))
        spoiled += [good[:at] + bytes([good[at] ^ 0x11]) + good[at + 1 :] for at in places]
        for data in spoiled:
            path.write_bytes(data)
            with pytest.raises(JournalError, match=path.name):
                await archive(history)
        path.write_bytes(good)
        path.with_name("2026-02-01.000000000900.day").write_bytes(good)
        with pytest.raises(JournalError, match="is no day of"):
            await archive(history)
        assert await everything(history.live) == writer.records


async def test_a_link_to_a_disk_that_is_not_mounted_is_named(tmp_path):
    async with written(tmp_path, days=1) as (history, _):
        history.archive.folder.symlink_to(tmp_path / "disk")
        with pytest.raises(JournalError, match=r"archive links to .*disk, which is not there"):
            await archive(history)


async def test_a_trim_returns_the_space(tmp_path):
    async with written(tmp_path, orders=150) as (history, _):
        with closing(sqlite3.connect(tmp_path / JOURNAL_FILE)) as database:
            database.execute("PRAGMA wal_checkpoint")
        before = (tmp_path / JOURNAL_FILE).stat().st_size
        await archive(history)
    assert (tmp_path / JOURNAL_FILE).stat().st_size < before / 2


async def test_the_wal_shrinks_again_after_a_long_backup(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite, "MAX_IDLE_WAL_BYTES", 1 << 20)
    journal, wal = SqliteJournal(tmp_path, writable=True), tmp_path / f"{JOURNAL_FILE}-wal"
    with closing(sqlite3.connect(tmp_path / JOURNAL_FILE)) as backup:
        backup.executescript("BEGIN; SELECT count(*) FROM records")
        for position in range(1, 9):
            await journal.append(position, random.Random(position).randbytes(1 << 20))
    assert wal.stat().st_size > 8 << 20
    for position in (9, 10):
        await journal.append(position, b"small")
    assert wal.stat().st_size <= 1 << 20
    await journal.close()


async def test_a_lost_journal_is_restored_as_of_the_last_archived_day(tmp_path):
    async def restore():
        positions = await to_restore(Archive(tmp_path), lambda *_: None)
        await restore_to_sqlite(tmp_path, positions, lambda *_: None)

    async with written(tmp_path) as (history, writer):
        await archive(history)
        last = (await history.day(DATES[2])).last
    with pytest.raises(JournalError, match="belongs to a journal"):
        await restore()
    for path in tmp_path.glob("journal.*"):
        path.unlink()
    with pytest.raises(JournalError, match=r"holds finished days.*--restore"):
        SqliteJournal(tmp_path, writable=True)
    await restore()
    journal = SqliteJournal(tmp_path, writable=True)
    assert len(resting(await recover(journal))) == 3
    assert await everything(History(journal, tmp_path)) == writer.records[:last]
    await journal.close()
