"""Sending stored reports again, straight from the journal and a page at a time."""

import re
import time
from collections.abc import AsyncIterator
from dataclasses import dataclass

from fix.framing import TRAILER_BYTES, frame
from fix.timestamps import format_timestamp
from sessions.state.ledger import Archive, Counters, Ledger, Span, sequence_of

FIRST_CARRIED_SEQUENCE = 2  # The Logon takes 1.

_STORED = re.compile(r"\x0135=([^\x01]+)\x01.*?\x0152=([^\x01]+)\x0156=[^\x01]+\x01", re.DOTALL)


@dataclass(frozen=True)
class Resend:
    """The sequence numbers from `begin` up to but not including `end`."""

    begin_string: str
    own_id: str
    peer_id: str
    archive: Archive
    ledger: Ledger
    counters: Counters  # As they stood when it was asked for.
    begin: int
    end: int
    requested: bool = True  # False after a reset, when the numbers are new to the peer.
    shift: int = 0  # Added to every number, for reports that the peer has passed over.

    async def messages(self) -> AsyncIterator[str]:
        """Every report in the range, with a gap fill for whatever was not a report."""
        expected = self.begin
        async for sequence, report, carried in self._reports():
            if sequence > expected:
                yield self._gap_fill(expected, sequence)
            yield self._again(sequence, report, carried=carried)
            expected = sequence + 1
        if expected < self.end:
            yield self._gap_fill(expected, self.end)

    async def _reports(self) -> AsyncIterator[tuple[int, str, bool]]:
        counters = self.counters
        offset = FIRST_CARRIED_SEQUENCE - counters.carried_from
        first = max(counters.carried_from, self.begin - offset)
        if first < counters.numbered_from:
            spans = self.ledger.spans_from_report(first)
        else:
            first = counters.numbered_from
            spans = self.ledger.spans_from_sequence(self.begin, first)
        async for number, report in self._stored(spans):
            if number < first:
                continue
            carried = number < counters.numbered_from
            sequence = number + offset if carried else sequence_of(report)
            if number > counters.reports or sequence >= self.end:
                return
            if sequence >= self.begin:
                yield sequence, report, carried

    async def _stored(self, spans: list[Span]) -> AsyncIterator[tuple[int, str]]:
        # Later records may not be durable yet, and hold nothing that was asked for.
        for span in spans:
            if span.first_report > self.counters.reports:
                return
            entries = self.archive.entries(self.peer_id, span.first_position, span.last_position)
            async for entry in entries:
                for numbered in enumerate(entry.reports, entry.first_report):
                    yield numbered

    def _again(self, sequence: int, report: str, *, carried: bool) -> str:
        header = _STORED.search(report)
        assert header is not None
        flags = f"43=Y\x01122={header[2]}\x01" if self.requested else ""
        if carried or self.shift:
            flags += "97=Y\x01"  # The peer may have had it under its old number.
        return self._framed(header[1], sequence, flags + report[header.end() : -TRAILER_BYTES])

    def _gap_fill(self, begin: int, end: int) -> str:
        body = f"43=Y\x01122={_now()}\x0136={end + self.shift}\x01123=Y\x01"
        return self._framed("4", begin, body)

    def _framed(self, msg_type: str, sequence: int, rest: str) -> str:
        sequence += self.shift
        route = f"49={self.own_id}\x0152={_now()}\x0156={self.peer_id}\x01"
        return frame(self.begin_string, f"35={msg_type}\x0134={sequence}\x01{route}{rest}")


def _now() -> str:
    return format_timestamp(time.time_ns() // 1_000_000)
