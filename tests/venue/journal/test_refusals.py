"""When a venue will not start, or will not go on."""

import asyncio
import resource
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from msgspec.structs import replace

from sessions.errors import SessionError
from tests.support.journal import commands_in, records_in, recovered, verified
from tests.support.raw import ask_again, enter, log_on, reports_in
from tests.support.venue import RunningVenue, market, run_command
from venue.core.commands import Disconnect, NewOrder
from venue.errors import VenueError
from venue.journal.interface import JournalError
from venue.journal.records import FORMAT_VERSION, pack
from venue.journal.replica import recover
from venue.journal.sqlite import JOURNAL_FILE, MARK_FILE, SNAPSHOT_FILE, SqliteJournal

RECORDS = 31


@pytest.fixture
def folder(tmp_path):
    """A stopped venue's data folder."""
    made = tmp_path / "data"
    made.mkdir()
    shutil.copy(Path(__file__).with_name("format_1") / JOURNAL_FILE, made)
    (made / MARK_FILE).write_text(str(RECORDS))
    return made


def start(folder):
    """What `venue run` does with the journal."""

    async def start():
        journal = SqliteJournal(folder, writable=True)
        try:
            return await recover(journal)
        finally:
            await journal.close()

    return asyncio.run(start())


def execute(folder, query, *values):
    with closing(sqlite3.connect(folder / JOURNAL_FILE, isolation_level=None)) as database:
        database.execute(query, values)


def rewrite(folder, position, /, **changes):
    """Change a record, and give it a hash that fits."""
    forged = pack(replace(records_in(folder)[position - 1], **changes))
    execute(folder, "UPDATE records SET record = ? WHERE position = ?", forged, position)


def flip(file, marker):
    data = bytearray(file.read_bytes())
    data[data.index(marker)] ^= 1
    file.write_bytes(data)


def cut(file, size):
    file.write_bytes(file.read_bytes()[:size])


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda at: flip(at / JOURNAL_FILE, b"b2"), "record 5: its contents do not match its hash"),
        (lambda at: execute(at, "DELETE FROM records WHERE position = 7"), "record 7: it is miss"),
        (lambda at: execute(at, "UPDATE records SET record = 1"), "record 31: it is missing"),
        (lambda at: rewrite(at, 7, outcomes=b""), "record 8: it does not follow the record before"),
        (lambda at: rewrite(at, 7, entries=[]), "record 7 holds a command whose outcome is not"),
        (lambda at: rewrite(at, 7, position=9), "record 7: record 9 stands in its place"),
        (lambda at: rewrite(at, 7, commands=[["?"]]), "record 7: it cannot be decoded"),
        (lambda at: rewrite(at, 7, commands=[Disconnect(0, "?")]), "record 7: it cannot be repl"),
        (lambda at: rewrite(at, 11, auctions=[]), "record 11 holds an auction that does not"),
        (lambda at: execute(at, "DELETE FROM records WHERE position > 29"), "29, but 31 were"),
        (lambda at: cut(at / JOURNAL_FILE, 10_000), "is damaged"),
        (lambda at: cut(at / JOURNAL_FILE, 0), "ends at record 0, but 31 were committed"),
        (lambda at: (at / JOURNAL_FILE).unlink(), "ends at record 0, but 31 were committed"),
        (lambda at: flip(at / JOURNAL_FILE, b"SQLite"), "is damaged: file is not a database"),
        (lambda at: execute(at, "PRAGMA application_id = 1"), "is not a venue's journal"),
        (lambda at: execute(at, "PRAGMA user_version = 99"), "has format 99 and this release"),
        (lambda at: rewrite(at, 7, format_version=FORMAT_VERSION + 1), "release that wrote it"),
    ],
)
def test_a_journal_that_cannot_be_believed_is_refused_by_name(folder, damage, words):
    damage(folder)
    with pytest.raises(JournalError, match=words) as refused:
        start(folder)
    assert str(folder / JOURNAL_FILE) in str(refused.value)


def test_deleting_the_mark_goes_on_without_the_rest(folder):
    execute(folder, "DELETE FROM records WHERE position > 29")
    (folder / MARK_FILE).unlink()
    assert start(folder).position == 29


def test_a_snapshot_from_further_on_than_a_restored_backup_is_passed_over(folder, caplog):
    (folder / SNAPSHOT_FILE).write_bytes(b"".join(recovered(folder).snapshot()))
    assert start(folder).commands_since_snapshot == 0
    execute(folder, "DELETE FROM records WHERE position > 29")
    (folder / MARK_FILE).unlink()
    assert start(folder).position == 29
    assert caplog.messages == ["snapshot_ignored"]


def test_a_backup_of_a_running_venue_and_a_damaged_wal(tmp_path):
    with RunningVenue(tmp_path) as venue, log_on(venue, "BROKER1") as client:
        enter(client, "backed up")
        (tmp_path / "backup").mkdir()
        execute(venue.data_dir, "VACUUM INTO ?", str(tmp_path / "backup" / JOURNAL_FILE))
        enter(client, "the last")
        venue.kill()
    assert list(start(tmp_path / "backup").engine.state.accounts["BROKER1"].open) == ["backed up"]

    wal = venue.data_dir / f"{JOURNAL_FILE}-wal"
    flip(wal, b"the last")
    damaged = wal.read_bytes()
    refused = run_command("run", venue.config_path)
    assert refused.returncode == 1
    assert "is damaged: it ends at record" in refused.stderr
    assert "Traceback" not in refused.stderr
    assert wal.read_bytes() == damaged  # It is left for whoever would repair it.


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux's prlimit")
def test_a_failed_write_stops_the_venue_with_no_false_acknowledgement(tmp_path):
    acknowledged = []

    def trade_until_it_stops(client):
        for number in range(1000):
            enter(client, str(number))
            acknowledged.append(str(number))

    with RunningVenue(tmp_path) as venue:
        with log_on(venue, "BROKER1") as client:
            resource.prlimit(venue.child.pid, resource.RLIMIT_FSIZE, (150_000, 150_000))
            with pytest.raises(SessionError, match="connection"):
                trade_until_it_stops(client)
        assert venue.child.wait(30) == 1
        assert "cannot be written" in venue.errors
        assert "Traceback" not in venue.errors
        orders = [one for one in commands_in(venue.data_dir) if isinstance(one, NewOrder)]
        assert [order.client_id for order in orders] == acknowledged != []

        venue.kill()
        with log_on(venue.start(), "BROKER1", next_out=client.next_out) as again:
            again.expect("ResendRequest", BeginSeqNo=client.next_out - 1)


def test_a_config_may_change_but_never_strand_an_order(tmp_path):
    with RunningVenue(tmp_path) as venue:
        with log_on(venue, "BROKER1") as client:
            enter(client, "resting", "1", 10, "10.05")
            enter(client, "bid", "1", 1, "10.09")
            enter(client, "ask", "2", 1, "10.07")
            client.expect("ExecutionReport", ClOrdID="ask", LastPx="10.08")
        way_out = "1 resting order.*venue ctl cancel --symbol ACME"
        for stranding in (market(tick_size="0.1"), market(lot_size="100"), market("OTHER")):
            venue.reconfigure(markets=[stranding])
            with pytest.raises(VenueError, match=way_out):
                venue.ctl("reload")
        venue.kill()
        with pytest.raises(VenueError, match=way_out):
            venue.start()

        venue.reconfigure(markets=[market(interval="20ms", price_rule="last_trade"), market("NEW")])
        with log_on(venue.start(), "BROKER1", next_out=client.next_out) as client:
            assert len(reports_in(ask_again(client, 1))) == 5
            enter(client, "bid2", "1", 1, "10.20")
            enter(client, "ask2", "2", 1, "10.06")
            client.expect("ExecutionReport", ClOrdID="ask2", LastPx="10.08")
            venue.ctl("cancel", symbol="ACME")
            venue.reconfigure(markets=[market(tick_size="0.1")])
            venue.ctl("reload")
    assert verified(venue.data_dir).fills == 4
