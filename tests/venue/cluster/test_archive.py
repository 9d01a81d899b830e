"""Archiving a stream, and filling a new one from an archive or from a stream that is closed."""

import shutil

import pytest

from tests.venue.cluster.support import journal_on
from tests.venue.journal.days import Writer, archive, everything, resting
from venue.cluster import move
from venue.journal.archive import Archive
from venue.journal.history import History
from venue.journal.interface import JournalError
from venue.journal.replica import recover
from venue.journal.restoring import to_restore
from venue.journal.sqlite import SqliteJournal


def quiet(*_):
    pass


async def test_a_trim_leaves_the_writer_and_every_reader_going(tmp_path, nats, stream):
    async with journal_on(nats, stream, claim=True) as leader, journal_on(nats, stream) as other:
        writer, history = await Writer(leader).days(2), History(other, tmp_path)
        assert await everything(leader, 2, 3) == writer.records[1:3]
        await archive(history)
        await writer.trade()
        assert (await leader.positions()).start == (await history.day("2026-01-06")).last
        assert (await other.stream.first()).sequence > 10
        assert await everything(History(leader, tmp_path), 4) == writer.records[3:]
        assert (await recover(other)).snapshot() == writer.replica.snapshot()


async def test_any_node_can_resend_from_a_day_until_the_broker_resets(tmp_path, nats, stream):
    here, there = tmp_path / "here", tmp_path / "there"
    there.mkdir()
    async with journal_on(nats, stream, claim=True) as journal:
        writer = await Writer(journal).days(2)
        await archive(History(journal, here))
        assert await everything(History(journal, there)) == writer.records

        shutil.rmtree(there / "archive")
        await writer.days(2, orders=70, reset=True)
        await archive(History(journal, here))
        with pytest.raises(JournalError, match="record 1 is missing"):
            await everything(History(journal, there))


async def test_a_cluster_is_restored_from_its_archive(tmp_path, nats, stream):
    async with journal_on(nats, stream, claim=True) as lost:
        writer, history = await Writer(lost).days(3), History(lost, tmp_path)
        last = (await history.day("2026-01-07")).last
        await archive(history)
        positions = await to_restore(Archive(tmp_path), quiet)
        with pytest.raises(JournalError, match="still holds those records"):
            await move.restore_to_stream(tmp_path, lost.config, positions, quiet)
    async with journal_on(nats, f"{stream}-new") as new:
        await move.restore_to_stream(tmp_path, new.config, positions, quiet)
        replica = await recover(new)
        assert (replica.position, len(resting(replica))) == (last, 3)
        (tmp_path / "other").mkdir()
        assert await everything(History(new, tmp_path / "other")) == writer.records[:last]


async def test_a_trimmed_journal_moves_from_sqlite(tmp_path, nats, stream):
    source = SqliteJournal(tmp_path, writable=True)
    writer = await Writer(source).days(2)
    await archive(History(source, tmp_path))
    await source.close()
    async with journal_on(nats, stream) as target:
        await move.move_journal(tmp_path, target.config, quiet)
        assert await everything(History(target, tmp_path)) == writer.records
        assert (await recover(target)).snapshot() == writer.replica.snapshot()


async def test_a_stream_that_denies_purges_is_moved_to_one_that_does_not(tmp_path, nats, stream):
    """The first release made its streams so, and NATS lets nobody undo it."""
    async with journal_on(nats, stream, claim=True) as old, journal_on(nats, f"{stream}-b") as new:
        await old.stream.ask(
            "UPDATE", **(await old.stream.ask("INFO")).config | {"deny_purge": True}
        )
        writer = await Writer(old).days(2)
        with pytest.raises(JournalError, match="move-journal --from-stream"):
            await archive(History(old, tmp_path))
        with pytest.raises(JournalError, match="may be leading"):
            await move.move_stream(tmp_path, new.config, stream, quiet)
        await old.release()
        await move.move_stream(tmp_path, new.config, stream, quiet)
        history = History(new, tmp_path)
        assert (await new.positions()).start == (await history.day("2026-01-06")).last
        assert await everything(history) == writer.records
        assert (await old.tail()).message.writer.moving
