"""Finding stored reports, against a plain list of all that was sent."""

import asyncio
from copy import copy
from random import Random

import pytest

from fix.fields import parse
from fix.framing import checksum_holds, frame
from fix.versions import FIX_44
from sessions.state import ledger as ledger_module
from sessions.state.ledger import Counters, Entry, Ledger
from sessions.state.resend import Resend
from sessions.terms import SessionTerms

TERMS = SessionTerms("V", "B", FIX_44)


class Story:
    def __init__(self):
        self.counters = Counters()
        self.ledger = Ledger(Counters(), stride=2)
        self.journal = {}
        self.by_sequence = {}  # The number of the report that each sequence number now names.

    def reset(self, random):
        counters = self.counters
        counters.confirmed = random.randint(counters.confirmed, counters.reports)
        counters.carried_from, counters.numbered_from = counters.confirmed + 1, counters.reports + 1
        self.by_sequence = dict(enumerate(range(counters.carried_from, counters.numbered_from), 2))
        counters.next_out = 2 + len(self.by_sequence)

    def report(self):
        counters = self.counters
        counters.reports += 1
        self.by_sequence[counters.next_out] = counters.reports
        header = f"35=8|34={counters.next_out}|49=V|52=20260101-00:00:00.000|56=B|"
        counters.next_out += 1
        return frame("FIX.4.4", f"{header}11={counters.reports}|".replace("|", "\x01"))

    def cycle(self, position, random):
        reports = []
        for _ in range(random.randrange(4)):
            if random.random() < 0.02:
                self.reset(random)
            self.counters.next_out += random.random() < 0.3  # A heartbeat.
            reports.append(self.report())
        self.journal[position] = Entry("B", copy(self.counters), reports)
        self.ledger.note(self.journal[position], position)

    async def entries(self, _, first, last):
        for position in range(first, last + 1):
            if position in self.journal:
                yield self.journal[position]

    async def resent(self, begin, end):
        resend = Resend(TERMS, self, self.ledger, copy(self.counters), begin, end)
        return [message async for message in resend.messages()]


@pytest.mark.parametrize("seed", range(8))
def test_any_range_gives_its_reports_and_fills_its_gaps(seed, monkeypatch):
    monkeypatch.setattr(ledger_module, "MAX_SPANS", 8)
    random, story = Random(seed), Story()
    for position in sorted(random.sample(range(1, 300), 100)):
        story.cycle(position, random)
        assert len(story.ledger.spans) <= 8
        begin = expected = random.randint(1, story.counters.next_out)
        end = random.randint(begin, story.counters.next_out)
        found = {}
        for message in asyncio.run(story.resent(begin, end)):
            fields = parse(message)
            assert checksum_holds(message)
            assert int(fields["34"]) == expected
            if fields["35"] == "8":
                found[expected] = int(fields["11"])
            expected = int(fields.get("36", expected + 1))
        assert expected == end
        assert found == {key: one for key, one in story.by_sequence.items() if begin <= key < end}
