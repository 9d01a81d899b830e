"""What must outlive a crash for each session, and where its stored reports are.

A *report* is a message that must reach its peer. Reports are counted from 1 for the life of the
journal, whatever happens to FIX sequence numbers.
"""

from bisect import bisect_right
from collections.abc import AsyncIterator
from typing import Protocol

from msgspec import Struct

from fix import tags

# A span of the index covers this many journal positions at first, and twice as many each time the
# index reaches its bound.
_FIRST_STRIDE = 64
MAX_SPANS = 4096

_SEQUENCE = f"\x01{tags.MSG_SEQ_NUM}="


class Counters(Struct, array_like=True):
    next_in: int = 1
    next_out: int = 1
    reports: int = 0
    confirmed: int = 0  # The peer is known to have every report up to this one.
    # At the last reset, the reports from `carried_from` up to `numbered_from` were still
    # unconfirmed, and took the sequence numbers from `carried_at` on. Later ones carry their own.
    carried_from: int = 1
    numbered_from: int = 1
    numbered_at_ms: int = 0
    carried_at: int = 2
    renumber_from: int = 0  # If not 0, the operator's number for our next Logon.
    reset_due_ms: int | None = None  # The next scheduled reset. 0: none. None: not worked out.
    # The reports under numbers below this one are confirmed. 0: not known.
    confirmed_to: int = 0
    # Numbers that the peer has not been sent, and has not asked for.
    unsent_from: int = 0
    unsent_to: int = 0
    # The peer may have counted a Logout out of turn, and has not since shown itself in step.
    refused: bool = False


class Entry(Struct, array_like=True):
    """One session's part in one journal record."""

    session: str
    counters: Counters
    reports: list[str]  # Whole messages, as first sent. The last is number `counters.reports`.

    @property
    def first_report(self) -> int:
        return self.counters.reports - len(self.reports) + 1


class Archive(Protocol):
    def entries(self, session: str, first: int, last: int) -> AsyncIterator[Entry]:
        """The session's entries at these journal positions, both included."""


class Span(Struct, array_like=True):
    first_report: int
    first_sequence: int
    first_position: int
    last_position: int


class Ledger(Struct):
    """A session as the journal has it."""

    counters: Counters
    spans: list[Span] = []
    stride: int = _FIRST_STRIDE

    def note(self, entry: Entry, position: int) -> None:
        if entry.counters.carried_from != self.counters.carried_from:
            self._forget_before(entry.counters.carried_from)
        self.counters = entry.counters
        if not entry.reports:
            return
        if self.spans and position - self.spans[-1].first_position < self.stride:
            self.spans[-1].last_position = position
            return
        if len(self.spans) == MAX_SPANS:
            self.stride *= 2
            self.spans = [
                Span(one.first_report, one.first_sequence, one.first_position, other.last_position)
                for one, other in zip(self.spans[::2], self.spans[1::2], strict=True)
            ]
        self.spans.append(
            Span(entry.first_report, sequence_of(entry.reports[0]), position, position)
        )

    def _forget_before(self, report: int) -> None:
        """No resend can reach earlier ones, so the journal is free to archive them."""
        self.spans = self.spans_from_report(report) if report <= self.counters.reports else []
        self.stride = _FIRST_STRIDE

    def spans_from_report(self, report: int) -> list[Span]:
        after = bisect_right(self.spans, report, key=lambda span: span.first_report)
        return self.spans[max(after - 1, 0) :]

    def spans_from_sequence(self, sequence: int, numbered_from: int) -> list[Span]:
        spans = self.spans_from_report(numbered_from)
        # The first may begin under the old numbering, so only the others can be searched.
        after = bisect_right(spans, sequence, lo=1, key=lambda span: span.first_sequence)
        return spans[after - 1 :]


def sequence_of(report: str) -> int:
    start = report.index(_SEQUENCE) + len(_SEQUENCE)
    return int(report[start : report.index("\x01", start)])
