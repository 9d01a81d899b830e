"""Journals written by the real engine and gateway, with no sockets, for tests to read and forge."""

import asyncio
from itertools import islice

from click.testing import CliRunner
from msgspec.structs import replace

from fix.framing import frame
from fix.versions import FIX_42, FIX_44, FIX_50SP2
from sessions.state.ledger import Counters, Entry
from tests.venue.core import harness
from tests.venue.core.traffic import Traffic
from venue.cli.main import cli
from venue.core import commands
from venue.core.events import AuctionHeld
from venue.gateway.rejects import Rejects
from venue.gateway.reports import Recipient, Reports
from venue.journal.records import FORMAT_VERSION, NO_HASH, Record, hash_of, pack
from venue.journal.replica import Replica
from venue.journal.sqlite import SqliteJournal
from venue.runtime.sequencer import Sequencer
from venue.runtime.timings import Timings

VERSIONS = {"ONE": FIX_44, "TWO": FIX_42, "RIVAL": FIX_50SP2, "THIRD": FIX_44, "COPY": FIX_42}


class Outbox:
    def __init__(self, version):
        self.version = version
        self.sent = []

    def send(self, msg_type, body):
        self.sent.append(frame(self.version.begin_string, f"35={msg_type}\x0134=1\x01{body}"))


class Scribe:
    """Stands where an Engine would. COPY has drop copies of ONE's reports."""

    def __init__(self):
        self.records = []
        self._sequencer = Sequencer(Replica(), None, Timings())
        self.state = self._sequencer.state
        self._commands, self._auctions = [], []
        self._sequencer.on(AuctionHeld, self._auctions.append)
        self._outboxes = {name: Outbox(version) for name, version in VERSIONS.items()}
        reports = Reports(self._sequencer, Rejects())
        for name, owner in self._outboxes.items():
            readers = [owner, self._outboxes["COPY"]] if name == "ONE" else [owner]
            reports.recipients[name] = [Recipient(reader, owner) for reader in readers]

    def apply(self, command):
        self._sequencer.time_ms = command.time_ms
        self._commands.append(command)
        return self._sequencer.submit(command)

    def seal(self):
        entries = [Entry(name, Counters(), box.sent[:]) for name, box in self._outboxes.items()]
        entries = [entry for entry in entries if entry.reports]
        self.records.append(
            Record(FORMAT_VERSION, 0, b"", self._commands[:], self._auctions[:], entries)
        )
        for done in (self._commands, self._auctions, *(b.sent for b in self._outboxes.values())):
            done.clear()


def recorded(*steps):
    """A record for the settings, and then one for each of the engine harness's steps."""
    venue = harness.Venue()
    venue.engine = scribe = Scribe()
    venue.state = scribe.state
    for step in (harness.configure(), *steps):
        venue.do(step)
        scribe.seal()
    return scribe.records


def random_run(seed, length):
    scribe = Scribe()
    for count, command in enumerate(islice(Traffic(seed, scribe.state), length)):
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
    """A journal in memory. Whatever has been done to the records, their hash chain holds."""

    name = "journal"

    def __init__(self, records):
        self.packed, head = [], NO_HASH
        for position, record in enumerate(records, 1):
            self.packed.append(pack(replace(record, position=position, previous=head)))
            head = hash_of(self.packed[-1])

    async def read(self, first, last=None):
        position = first
        while position <= min(len(self.packed), last or position):
            yield position, self.packed[position - 1]
            position += 1


def stored(folder, records):
    async def write():
        journal = SqliteJournal(folder, writable=True)
        for position, packed in enumerate(Chained(records).packed, 1):
            await journal.append(position, packed)
        await journal.close()

    asyncio.run(write())
    return folder


def venue(*arguments):
    """Run a command in this process."""
    return CliRunner().invoke(cli, [str(one) for one in arguments], catch_exceptions=False)


def output(*arguments):
    result = venue(*arguments)
    assert result.exit_code == 0, result.output
    return result.stdout
