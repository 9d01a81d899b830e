"""Journals of many days, written without a venue. Their reports are only stand-ins."""

from fix.timestamps import parse_timestamp
from sessions.state.ledger import Counters, Entry, Ledger
from venue.core import commands as c
from venue.core.rules import LATEST
from venue.core.settings import MarketSettings, SessionSettings
from venue.journal import openings
from venue.journal.archiving import archive_days
from venue.journal.replica import Replica

START_MS = parse_timestamp("20260105-00:00:00")
DAY_MS = 86_400_000


class Writer:
    def __init__(self, journal):
        self.replica = Replica()
        self.records = []
        self.now_ms = START_MS
        self._journal = journal

    async def write(self, *commands, reset=False):
        """One record, with a report for each order."""
        replica = self.replica
        for command in commands:
            replica.apply(command)
        ledger = replica.ledgers.setdefault("ONE", Ledger(Counters()))
        before = ledger.counters
        orders = [one for one in commands if isinstance(one, c.NewOrder)]
        reports = [f"35=8\x0134={before.reports + 1}\x0111={one.client_id}\x01" for one in orders]
        counters = Counters(reports=before.reports + len(reports), carried_from=before.carried_from)
        if reset:
            counters.carried_from = counters.numbered_from = before.reports + 1
        entry = Entry("ONE", counters, reports)
        ledger.note(entry, replica.position + 1)
        self.records.append((replica.position + 1, replica.seal(list(commands), [entry])))
        await self._journal.append(*self.records[-1])

    async def trade(self, orders=5, *, reset=False):
        """Each call leaves one GTC order; the rest are Day orders."""
        if not self.records:
            markets, sessions = [MarketSettings("ACME", 1000, "1")], [SessionSettings("ONE", "ONE")]
            rules = c.SetRules(self.now_ms, LATEST.version)
            await self.write(rules, c.Configure(self.now_ms, markets, sessions))
        for number in range(orders):
            name, lifetime = f"{self.replica.position}", "day" if number else "gtc"
            order = c.NewOrder(self.now_ms, "ONE", name, "ACME", "buy", 10_000, 1, lifetime)
            await self.write(order, reset=reset and not number)

    async def end_day(self, *, seal=True):
        self.now_ms += DAY_MS
        await self.write(c.EndDay(self.now_ms))
        if seal:
            await self.seal()

    async def seal(self):
        replica = self.replica
        assert replica.is_opening_due
        compressed = openings.compress(b"".join(replica.snapshot()))
        replica.opening_parts += openings.split(replica.position, compressed)
        while replica.opening_parts:
            await self.write()

    async def days(self, count, orders=5, **options):
        """So many finished days, and the start of the next."""
        for _ in range(count):
            await self.trade(orders, **options)
            await self.end_day()
        await self.trade(orders, **options)
        return self


async def archive(history, ended_by_ms=None, progress=lambda *_: None):
    return await archive_days(history, ended_by_ms, lambda _: None, progress)


async def everything(journal, first=1, last=None):
    return [numbered async for numbered in journal.read(first, last)]


def resting(replica):
    return list(replica.engine.state.accounts["ONE"].open)
