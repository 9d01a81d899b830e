"""Journals written by the real engine and gateway, with no sockets, for tests to read and forge."""

import asyncio
from collections import defaultdict
from copy import copy
from itertools import islice
from pathlib import Path

from click.testing import CliRunner
from msgspec.structs import replace

from fix.framing import frame
from fix.versions import FIX_42, FIX_44, FIX_50SP2
from sessions.state.ledger import Counters, Entry, Ledger
from tests.venue.core import harness
from tests.venue.core.traffic import Traffic
from venue.cli.main import cli
from venue.core import commands
from venue.gateway.cancel_replies import CancelReplies
from venue.gateway.recipients import Recipient
from venue.gateway.rejects import Rejects
from venue.gateway.reports import Reports
from venue.journal import openings
from venue.journal.history import History
from venue.journal.records import NO_HASH, hash_of, pack, unpack
from venue.journal.replica import Replica
from venue.journal.sqlite import SqliteJournal
from venue.records.reading import Part
from venue.records.verify import verify

VERSIONS = {"ONE": FIX_44, "TWO": FIX_42, "RIVAL": FIX_50SP2, "THIRD": FIX_44, "COPY": FIX_42}
DAY_MS = 86_400_000


class Outbox:
    def __init__(self, version):
        self.version = version
        self.counters = Counters()
        self.sent = []

    def send(self, msg_type, body):
        header = f"35={msg_type}\x0134={self.counters.next_out}\x01"
        self.sent.append(frame(self.version.begin_string, header + body))
        self.counters.next_out += 1
        self.counters.reports += 1


class Scribe:
    """Stands where an Engine, and a Sequencer, would. COPY has drop copies of ONE's reports."""

    def __init__(self):
        self.records = []
        self.time_ms = 0
        self._replica = Replica()
        self.state = self._replica.engine.state
        self._commands = []
        self._handlers = defaultdict(list)
        self._outboxes = {name: Outbox(version) for name, version in VERSIONS.items()}
        reports = Reports(self, Rejects())
        CancelReplies(self, self._outboxes, Rejects())
        for name, owner in self._outboxes.items():
            readers = [owner, self._outboxes["COPY"]] if name == "ONE" else [owner]
            reports.recipients[name] = [Recipient(reader, owner) for reader in readers]

    def on(self, kind, handler):
        self._handlers[kind].append(handler)

    def apply(self, command):
        self.time_ms = command.time_ms
        self._commands.append(command)
        events = self._replica.apply(command)
        for event in events:
            for handler in self._handlers[type(event)]:
                handler(event)
        return events

    def seal(self):
        replica, entries = self._replica, []
        for name, box in self._outboxes.items():
            if box.sent:
                entries.append(Entry(name, copy(box.counters), box.sent))
                replica.ledgers[name], box.sent = Ledger(copy(box.counters)), []
        head, packed = replica.head, replica.seal(self._commands, entries)
        self.records.append(unpack(None, replica.position, packed, head))
        self._commands = []
        if replica.is_opening_due and not self.state.sweeping:
            snapshot = openings.compress(b"".join(replica.snapshot()))
            replica.opening_parts += openings.split(replica.position, snapshot)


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
