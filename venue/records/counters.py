"""Holds each session's report counters to the reports that the journal has."""

from collections.abc import Mapping

from sessions.state.ledger import Counters, Entry, Ledger, sequence_of
from venue.records.discrepancy import Discrepancy


class ReportCounts:
    """A report that is cut out of a journal leaves a gap in them."""

    def __init__(self, ledgers: Mapping[str, Ledger]) -> None:
        self._counters = {session: ledger.counters for session, ledger in ledgers.items()}

    def check(self, entry: Entry) -> None:
        session, now = entry.session, entry.counters
        before, self._counters[session] = self._counters.get(session, Counters()), now
        if (held := before.reports + len(entry.reports)) != now.reports:
            counted = f"{session}'s counter has {now.reports:,} reports sent"
            raise Discrepancy(f"{counted}, but the journal has {held:,}")
        if now.confirmed > now.reports:
            raise Discrepancy(f"{session} has confirmed more reports than it was sent")
        if now.numbered_at_ms != before.numbered_at_ms:
            return  # Its sequence numbers may have started again.
        least = before.next_out
        for sequence in map(sequence_of, entry.reports):
            if not least <= sequence < now.next_out:
                raise Discrepancy(
                    f"{session}'s report with MsgSeqNum {sequence} is out of sequence"
                )
            least = sequence + 1
