"""Journals written by the real engine and gateway, with no sockets, for tests to read and forge."""

import asyncio
from itertools import islice
from pathlib import Path

from click.testing import CliRunner
from msgspec.structs import replace

from fix.versions import FIX_42, FIX_44, FIX_50SP2
from tests.venue.core import harness
from tests.venue.core.traffic import Traffic
from tools.scribe import Scribe as BareScribe
from venue.cli.main import cli
from venue.core import commands
from venue.journal.history import History
from venue.journal.records import NO_HASH, hash_of, pack, unpack
from venue.journal.sqlite import SqliteJournal
from venue.records.reading import Part
from venue.records.verify import verify

VERSIONS = {"ONE": FIX_44, "TWO": FIX_42, "RIVAL": FIX_50SP2, "THIRD": FIX_44, "COPY": FIX_42}
DAY_MS = 86_400_000


class Scribe(BareScribe):
    """It also stands where an Engine would. COPY has drop copies of ONE's reports."""

    def __init__(self):
        super().__init__(VERSIONS, {"ONE": "COPY"})
        self.records = []

    def seal(self):
        head, packed = self.replica.head, super().seal()
        self.records.append(unpack(None, self.replica.position, packed, head))


def recorded(*steps, rules=2):
    """A record for the settings, and then one for each of the engine harness's steps."""
    venue = harness.Venue()
    venue.engine = scribe = Scribe()
    venue.state = scribe.state
    if rules > 1:
        venue.do(commands.SetRules(0, rules))
    for step in (harness.configure(), *steps):
        venue.do(step)
        scribe.seal()
    return scribe.records


def random_run(seed, length, rules=2, traffic=Traffic):
    scribe = Scribe()
    for count, command in enumerate(islice(traffic(seed, scribe.state, rules), length)):
        if isinstance(command, commands.CloseAuction):  # A real clock would skip one so late.
            latest_ms = command.close_ms + harness.INTERVAL_MS - 1
            command = replace(command, time_ms=min(command.time_ms, latest_ms))
        if isinstance(command, commands.NewOrder) and command.symbol not in scribe.state.markets:
            continue  # The gateway would not have made a NewOrder of it.
        scribe.apply(command)
        if count % (1 + seed % 40) == 0:
            scribe.seal()
    scribe.seal()
    return scribe


class Chained:
    """A live journal in memory. Whatever has been done to the records, their hash chain holds."""

    name = "journal"

    def __init__(self, records):
        self.packed, head = [], NO_HASH
        for position, record in enumerate(records, 1):
            self.packed.append(pack(replace(record, position=position, previous=head)))
            head = hash_of(self.packed[-1])

    async def positions(self):
        return range(1, len(self.packed) + 1)

    async def read(self, first, last=None):
        position = first
        while position <= min(len(self.packed), position if last is None else last):
            yield position, self.packed[position - 1]
            position += 1


def whole(journal):
    """Of a `Chained`, or of the records for one."""
    journal = journal if isinstance(journal, Chained) else Chained(journal)
    return Part(History(journal, Path("no-archive")), 1, len(journal.packed))


def verified(journal):
    return asyncio.run(verify(whole(journal).history))


def stored(folder, records):
    async def write():
        journal = SqliteJournal(folder, writable=True)
        for position, packed in enumerate(Chained(records).packed, 1):
            await journal.append(position, packed)
        await journal.close()

    folder.mkdir(exist_ok=True)
    asyncio.run(write())
    return folder


def venue(*arguments):
    """Run a command in this process."""
    return CliRunner().invoke(cli, [str(one) for one in arguments], catch_exceptions=False)


def output(*arguments):
    result = venue(*arguments)
    assert result.exit_code == 0, result.output
    return result.stdout
