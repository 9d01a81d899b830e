"""Sending stored reports again, straight from the journal and a page at a time."""

import re
import time
from collections.abc import AsyncIterator
from dataclasses import dataclass

from fix import tags
from fix.encoding import encode
from fix.framing import TRAILER_BYTES, frame
from fix.timestamps import format_timestamp
from sessions.state.ledger import Archive, Counters, Ledger, Span, sequence_of
from sessions.terms import SessionTerms

_STORED = re.compile(
    rf"\x01{tags.MSG_TYPE}=([^\x01]+)\x01.*?\x01{tags.SENDING_TIME}=([^\x01]+)"
    rf"\x01{tags.TARGET_COMP_ID}=[^\x01]+\x01",
    re.DOTALL,
)


@dataclass(frozen=True)
class Resend:
    """The sequence numbers from `begin` up to but not including `end`."""

    terms: SessionTerms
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
        offset = counters.carried_at - counters.carried_from
        # A skipped range may begin too early, since the number of a receipt is not always known.
        oldest = counters.confirmed + 1 if self.shift else counters.carried_from
        first = max(oldest, self.begin - offset)
        if first < counters.numbered_from:
            spans = self.ledger.spans_from_report(first)
        else:
            first = max(oldest, counters.numbered_from)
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
            entries = self.archive.entries(
                self.terms.peer_id, span.first_position, span.last_position
            )
            async for entry in entries:
                for numbered in enumerate(entry.reports, entry.first_report):
                    yield numbered

    def _again(self, sequence: int, report: str, *, carried: bool) -> str:
        header = _STORED.search(report)
        assert header is not None
        flags = encode(PossDupFlag="Y", OrigSendingTime=header[2]) if self.requested else ""
        if carried or self.shift:
            flags += encode(PossResend="Y")  # The peer may have had it under its old number.
        return self._framed(header[1], sequence, flags + report[header.end() : -TRAILER_BYTES])

    def _gap_fill(self, begin: int, end: int) -> str:
        header = self.terms.header + encode(PossDupFlag="Y", OrigSendingTime=_now())
        return self._framed("4", begin, header + encode(NewSeqNo=end + self.shift, GapFillFlag="Y"))

    def _framed(self, msg_type: str, sequence: int, rest: str) -> str:
        header = encode(
            MsgType=msg_type,
            MsgSeqNum=sequence + self.shift,
            SenderCompID=self.terms.own_id,
            SendingTime=_now(),
            TargetCompID=self.terms.peer_id,
        )
        return frame(self.terms.version.begin_string, header + rest)


def _now() -> str:
    return format_timestamp(time.time_ns() // 1_000_000)
