"""Learning which reports a peer has, so that no reset and no skipped number costs it one."""

import time

from sessions.state.ledger import Counters

_PREFIX = "receipt-"
_DEFAULT_INTERVAL_SECONDS = 30


class Receipts:
    """Moves `counters.confirmed` on an answered TestRequest, and on nothing else.

    The answer proves that the peer has passed every earlier number. It has skipped those that it
    never asked for, as QuickFIX does after counting the Logout that refuses a Logon.
    """

    def __init__(self, counters: Counters) -> None:
        self.released = counters.reports  # How many reports have been let out of the venue.
        self._counters = counters
        self._interval_seconds = _DEFAULT_INTERVAL_SECONDS
        self._asked_at = 0.0
        self._asked = 0, 0  # The last request: how many reports it covers, and its MsgSeqNum.
        self._unanswered = 0
        self._skipped_sent = False

    @property
    def is_wanted(self) -> bool:
        return self._counters.confirmed < self._counters.reports

    def is_due(self) -> bool:
        if not self.is_wanted:
            self._asked_at = time.monotonic()
        return time.monotonic() - self._asked_at >= self._interval_seconds

    def request(self) -> str:
        """The TestReqID for the next message, whose echo will cover every report so far."""
        counters = self._counters
        self._asked_at, self._asked = time.monotonic(), (counters.reports, counters.next_out)
        self._unanswered += 1
        return f"{_PREFIX}{counters.reports}"

    def note_logon(self, heartbeat_seconds: int) -> None:
        self._interval_seconds = max(heartbeat_seconds, 0) or _DEFAULT_INTERVAL_SECONDS
        self._asked_at, self._asked = time.monotonic(), (0, 0)
        self._unanswered, self._skipped_sent = 0, False

    def note_logon_sent(self, doubted_to: int) -> None:
        """After a Logout out of turn, even a report that was sent may be lost and then skipped."""
        counters = self._counters
        if counters.refused and self.is_wanted:
            counters.unsent_from, counters.unsent_to = counters.confirmed_to or 1, doubted_to

    def note_refusal(self) -> bool:
        """Returns whether that is news."""
        was_known, self._counters.refused = self._counters.refused, True
        return not was_known

    def note_logout_sent(self) -> None:
        """The peer may have a gap. A crash must not lose that doubt, so it goes with the Logout."""
        self._counters.refused |= self.is_wanted

    def note_in_step(self) -> None:
        """The peer has skipped nothing but what `unsent_from` and `unsent_to` already cover."""
        self._counters.refused = False

    def note_unsent(self, sequence: int) -> None:
        counters = self._counters
        if counters.unsent_from >= counters.unsent_to:
            counters.unsent_from = sequence
        counters.unsent_to = sequence + 1

    def note_renumbered(self) -> None:
        counters = self._counters
        counters.unsent_from = counters.unsent_to = 0
        counters.confirmed_to = counters.carried_at

    def note_resend(self, begin: int, end: int) -> None:
        counters = self._counters
        if begin <= counters.unsent_from:
            counters.unsent_from = max(counters.unsent_from, min(end, counters.unsent_to))
        elif end >= counters.unsent_to:
            counters.unsent_to = min(begin, counters.unsent_to)

    def note_overtaken(self, begin: int) -> None:
        """A resend from `begin` follows our Logout. QuickFIX counts that instead, and leaves."""
        counters = self._counters
        if counters.unsent_from < counters.unsent_to:
            begin = min(begin, counters.unsent_from)
        if self.is_wanted:
            counters.unsent_from = max(begin, counters.confirmed_to)
            counters.unsent_to = counters.next_out

    def note_skipped_sent(self) -> None:
        self._skipped_sent = True

    def note_heartbeat(self, test_id: str) -> range:
        """Returns any numbers that the peer has skipped. They must be sent, and asked about."""
        counters, count = self._counters, test_id.removeprefix(_PREFIX)
        if count == test_id or not count.isdecimal() or len(count) >= 20:
            return range(0)
        self._unanswered -= 1
        if not counters.confirmed < int(count) <= self.released:
            return range(0)
        if skipped := range(counters.unsent_from, counters.unsent_to):
            if not self._skipped_sent:
                return skipped
            if self._unanswered > 0:  # This one may have been asked before they were sent.
                return range(0)
            counters.unsent_from = counters.unsent_to = 0
        counters.confirmed = int(count)
        if counters.confirmed == self._asked[0]:
            counters.confirmed_to = self._asked[1]
            self.note_in_step()
        return range(0)
