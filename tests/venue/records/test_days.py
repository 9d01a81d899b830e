"""The archive and the live journal as one, and one day of them."""

import asyncio
import json
import shutil

import pytest

from tests.venue.core.harness import buy, close, sell
from tests.venue.journal.days import archive
from tests.venue.records.journals import DAY_MS, output, recorded, stored, venue
from tests.venue.records.test_export import columns
from venue.cli import journals
from venue.core import commands
from venue.journal.history import History
from venue.journal.sqlite import SqliteJournal

DATES = [f"1970-01-0{day}" for day in (1, 2, 3, 4)]
READERS = [
    ["verify", "{}"],
    ["audit", "order", "{}", "ONE-1"],
    ["audit", "auction", "{}", "ACME"],
    ["audit", "operator", "{}"],
    *(["export", kind, "{}"] for kind in ("trades", "orders", "auctions", "curves", "positions")),
]


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    """One GTC bid is filled for 1, 2, 3 and 4 lots, a day at a time."""
    steps = [buy("b", "100@10", "gtc")]
    for day in (1, 2, 3, 4):
        steps += [sell("s", f"{day}@10", session="RIVAL"), close(), commands.EndDay(day * DAY_MS)]
    return stored(tmp_path_factory.mktemp("live"), recorded(*steps[:-1]))


@pytest.fixture
def archived(live, tmp_path):
    async def run():
        journal = SqliteJournal(folder, writable=True)
        assert (await archive(History(journal, folder))).trimmed
        await journal.close()

    folder = shutil.copytree(live, tmp_path / "data")
    asyncio.run(run())
    return folder


def on(folder, words):
    return [word.format(folder) for word in words]


def test_archiving_changes_no_output(live, archived):
    for words in READERS:
        assert output(*on(archived, words)) == output(*on(live, words)), words


def test_a_missing_file_is_named_and_later_days_do_without_it(archived):
    (first,) = archived.glob(f"archive/{DATES[0]}*")
    first.unlink()
    for words in READERS:
        result = venue(*on(archived, words))
        assert (result.exit_code, first.name in result.stderr) == (1, True), words
        output(*on(archived, words), "--day", DATES[2])


@pytest.mark.parametrize("lots", [1, 2, 3, 4])
def test_a_day_is_read_alone(archived, lots):
    day = "--day", DATES[lots - 1]
    summary = json.loads(output("verify", archived, *day, "--json"))
    assert (summary["auctions"], summary["fills"]) == (1, 2)
    assert f"{lots} traded at 10.00" in output("audit", "auction", archived, "ACME", *day)
    assert columns("side quantity cumulative", "curves", archived, *day) == [
        "buy {0} {0}".format(100 - sum(range(lots))),
        f"sell {lots} {lots}",
    ]


def test_an_order_with_a_minimum_keeps_its_batch_into_the_next_day(tmp_path):
    older = buy("older", "5@10", "gtc", minimum=5), close(), buy("newer", "5@10", "gtc")
    later = commands.EndDay(DAY_MS), sell("s", "7@10", session="RIVAL"), close()
    data = stored(tmp_path, recorded(*older, *later))
    assert json.loads(output("verify", data, "--day", DATES[1], "--json"))["fills"] == 3


def test_a_day_that_the_journal_lacks_is_an_error(archived):
    result = venue("verify", archived, "--day", "1970-02-01")
    assert result.exit_code == 1
    assert f"Its days run from {DATES[0]} to {DATES[-1]}" in result.stderr


def test_a_long_run_shows_its_progress_apart_from_its_rows(live, monkeypatch):
    rows = output("export", "trades", live)
    monkeypatch.setattr(journals, "QUIET_SECONDS", 0)
    result = venue("export", "trades", live)
    assert (result.stdout, result.stderr) == (rows, "  8%  record 1 of 13\n")
