"""What verify, audit and export take for one day, in a journal of that day alone and of many."""

import asyncio
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from click.testing import CliRunner

from fix.timestamps import parse_timestamp
from fix.versions import FIX_44
from tools.bench import Figures, compared
from tools.scribe import Scribe
from venue.cli.main import cli
from venue.core import commands
from venue.core.order import Side
from venue.core.rules import LATEST
from venue.core.settings import MarketSettings, SessionSettings
from venue.core.units import STEPS_PER_TICK
from venue.journal.archiving import archive_days
from venue.journal.history import History
from venue.journal.replica import utc_date
from venue.journal.sqlite import SqliteJournal

DAYS = 100
AUCTIONS_A_DAY = 50
ORDERS_AN_AUCTION = 20
ROUNDS = 5

_START_MS = parse_timestamp("20260105-00:00:00")
_DAY_MS, _INTERVAL_MS = 86_400_000, 1000
_SIDES: tuple[Side, Side] = "buy", "sell"
_COMMANDS = "verify {}", "audit auction {} ACME", "audit operator {}", "export trades {}"


def measure() -> Figures:
    figures = []
    with tempfile.TemporaryDirectory() as folder:
        journals = {days: Path(folder, str(days)) for days in (DAYS, 1)}
        for days, data_dir in journals.items():
            asyncio.run(_write_and_archive(data_dir, days))
        for command in _COMMANDS:
            pairs = [
                (_last_day_ms(command, journals[DAYS], DAYS), _last_day_ms(command, journals[1], 1))
                for _ in range(ROUNDS)
            ]
            label = f"{command.partition(' {}')[0]} --day, for the last of {DAYS} archived days"
            figures.append((label, compared(pairs, "{:.0f} ms", "a lone day")))
    return figures


def _last_day_ms(command: str, data_dir: Path, days: int) -> float:
    """Processor time, without that of starting Python."""
    words = [word.format(data_dir) for word in command.split()]
    date, started = utc_date(_START_MS + (days - 1) * _DAY_MS), time.process_time()
    result = CliRunner().invoke(cli, [*words, "--day", date], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return (time.process_time() - started) * 1000


async def _write_and_archive(data_dir: Path, days: int) -> None:
    data_dir.mkdir()
    journal = SqliteJournal(data_dir, writable=True)
    try:
        for position, packed in enumerate(_records(days), 1):
            await journal.append(position, packed)
        await archive_days(History(journal, data_dir), None, lambda _: None, lambda *_: None)
    finally:
        await journal.close()


def _records(days: int) -> Iterator[bytes]:
    scribe = Scribe(dict.fromkeys(_SIDES, FIX_44), {})
    sessions = [SessionSettings(side, side) for side in _SIDES]
    scribe.apply(commands.SetRules(_START_MS, LATEST.version))
    scribe.apply(
        commands.Configure(_START_MS, [MarketSettings("ACME", _INTERVAL_MS, "1")], sessions)
    )
    for day_ms in range(_START_MS, _START_MS + days * _DAY_MS, _DAY_MS):
        for now_ms in range(day_ms, day_ms + AUCTIONS_A_DAY * _INTERVAL_MS, _INTERVAL_MS):
            for number in range(ORDERS_AN_AUCTION):
                side, price = _SIDES[number % 2], (100 + number % 3) * STEPS_PER_TICK
                name = f"{now_ms}-{number}"
                scribe.apply(commands.NewOrder(now_ms, side, name, "ACME", side, price, 1 + number))
            close_ms = now_ms + _INTERVAL_MS
            scribe.apply(commands.CloseAuction(close_ms, "ACME", close_ms, b"seed"))
            yield scribe.seal()
        scribe.apply(commands.EndDay(day_ms + _DAY_MS))
        while scribe.state.endings:
            scribe.apply(commands.ReportEndings(day_ms + _DAY_MS))
        yield scribe.seal()
    while scribe.replica.opening_parts:
        yield scribe.seal()
