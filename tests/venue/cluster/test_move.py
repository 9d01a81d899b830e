"""From SQLite to JetStream."""

import asyncio

import pytest
from click.testing import CliRunner

from tests.support.venue import RunningVenue
from tests.venue.cluster.support import journal_on
from tests.venue.journal.days import everything
from venue.cli.main import cli
from venue.cluster import move
from venue.config import JournalConfig, load_config
from venue.journal import copying
from venue.journal.interface import JournalError
from venue.journal.records import FORMAT_VERSION, NO_HASH, Record, hash_of, pack
from venue.journal.sqlite import JOURNAL_FILE, SqliteJournal
from venue.node.node import Node


async def write_journal(folder, count):
    journal, head = SqliteJournal(folder, writable=True), NO_HASH
    for position in range(1, count + 1):
        packed = pack(Record(FORMAT_VERSION, position, head, [], [], []))
        await journal.append(position, packed)
        head = hash_of(packed)
    records = await everything(journal)
    await journal.close()
    return records


def moving(folder, nats, stream, progress=lambda *_: None):
    return move.move_journal(folder, JournalConfig(servers=(nats.url,), stream=stream), progress)


@pytest.mark.drill
def test_a_moved_venue_has_its_books_and_sequence_numbers(tmp_path, nats, stream):
    with RunningVenue(tmp_path) as venue:
        with venue.client("BROKER1") as buyer:
            bid = buyer.buy("ACME", 100, "10.00")
            buyer.expect("ExecutionReport", ClOrdID=bid)
        venue.reconfigure(journal={"servers": nats.url, "stream": stream})
        arguments = ["move-journal", str(venue.config_path)]
        assert "another venue is running" in CliRunner().invoke(cli, arguments).stderr
        venue.stop()
        with pytest.raises(JournalError, match="has not been moved"):
            asyncio.run(Node(load_config(venue.config_path), print).run())

        result = CliRunner().invoke(cli, arguments)
        assert f"records to stream {stream}" in result.stdout, result.stderr
        venue.start()
        with venue.client("BROKER1", sequence=buyer.sequence) as buyer:
            buyer.sell("ACME", 100, "10.00")
            buyer.expect("ExecutionReport", ClOrdID=bid, OrdStatus="Filled")
        verified = CliRunner().invoke(cli, ["verify", str(venue.config_path)])
        assert verified.exit_code == 0, verified.output


@pytest.mark.parametrize("step", ["Copied", "Read back"])
async def test_a_move_that_is_cut_short_can_be_run_again(tmp_path, nats, stream, monkeypatch, step):
    monkeypatch.setattr(copying, "BATCH_RECORDS", 4)
    records = await write_journal(tmp_path, 10)
    (tmp_path / "snapshot").write_bytes(b"a snapshot")

    def interrupt(verb, _):
        if verb == step:
            raise asyncio.CancelledError

    with pytest.raises(asyncio.CancelledError):
        await moving(tmp_path, nats, stream, interrupt)
    with pytest.raises(JournalError, match="on NATS"):
        SqliteJournal(tmp_path, writable=True)
    async with journal_on(nats, stream) as journal:
        assert (await journal.tail()).message.writer.moving

        moved = await moving(tmp_path, nats, stream)
        assert moved == (10, hash_of(records[-1][1]), tmp_path / "before-move")
        assert not (await journal.tail()).message.writer.moving
        assert await everything(journal) == records
        assert await journal.load_snapshot() == b"a snapshot"
    assert not (tmp_path / JOURNAL_FILE).exists()
    archive = SqliteJournal(moved.set_aside, writable=False)
    assert await everything(archive) == records
    await archive.close()


async def test_another_journal_is_never_written_over(tmp_path, nats, stream):
    await write_journal(tmp_path, 3)
    async with journal_on(nats, stream, claim=True) as other:
        await other.append(1, b"another venue's")
        with pytest.raises(JournalError, match="already holds another journal"):
            await moving(tmp_path, nats, stream)
        await other.append(2, b"and it still leads")
    await SqliteJournal(tmp_path, writable=True).close()


async def test_a_damaged_journal_stays_where_it_is(tmp_path, nats, stream):
    await write_journal(tmp_path, 3)
    journal = SqliteJournal(tmp_path, writable=True)
    await journal.append(4, b"not a record")
    await journal.close()
    with pytest.raises(JournalError, match="damaged at record 4"):
        await moving(tmp_path, nats, stream)
    async with journal_on(nats, stream) as target:
        assert (await target.tail()).sequence == 0
