"""Learning which reports a peer has, so that a sequence reset carries over only the rest."""

import time

from sessions.state.ledger import Counters

_PREFIX = "receipt-"
_DEFAULT_INTERVAL_SECONDS = 30


class Receipts:
    """Moves `counters.confirmed` on an answered TestRequest, or on an orderly logout."""

    def __init__(self, counters: Counters) -> None:
        self.released = counters.reports  # How many reports have been let out of the venue.
        self._counters = counters
        self._interval_seconds = _DEFAULT_INTERVAL_SECONDS
        self._asked_at = 0.0
        # Whether this connection was sent every report that the peer may lack.
        self._in_step = False
        self._reports_before_logout: int | None = None
        self._unsent = range(0)  # Numbers given while logged off, and not yet asked for.

    def note_connection(self) -> None:
        self._in_step = self._counters.confirmed == self._counters.reports
        self._reports_before_logout = None

    def note_logon(self, heartbeat_seconds: int) -> None:
        self._interval_seconds = max(heartbeat_seconds, 0) or _DEFAULT_INTERVAL_SECONDS
        self._asked_at = time.monotonic()

    def note_unsent(self, sequence: int) -> None:
        self._unsent = range(self._unsent.start if self._unsent else sequence, sequence + 1)

    def note_reset(self) -> None:
        self._unsent = range(0)

    def note_resend(self, begin: int, end: int) -> None:
        self._in_step = self._in_step or end == self._counters.next_out
        start, stop = self._unsent.start, self._unsent.stop
        if begin <= start:
            self._unsent = range(max(start, end), stop)
        elif end >= stop:
            self._unsent = range(start, min(begin, stop))

    def request_due(self) -> str | None:
        """A TestReqID whose echo will prove that the peer has every report so far."""
        now = time.monotonic()
        if self._counters.confirmed == self._counters.reports:
            self._asked_at = now
        if now - self._asked_at < self._interval_seconds:
            return None
        self._asked_at = now
        return f"{_PREFIX}{self._counters.reports}"

    def note_heartbeat(self, test_id: str) -> range:
        """Returns any numbers that the peer has passed over without ever being sent them."""
        count = test_id.removeprefix(_PREFIX)
        if count == test_id or not count.isdecimal() or len(count) >= 20:
            return range(0)
        if not self._counters.confirmed < int(count) <= self.released:
            return range(0)
        self._counters.confirmed, self._in_step = int(count), True
        skipped, self._unsent = self._unsent, range(0)
        return skipped

    def note_logout_sent(self) -> None:
        """The peer stops reading at the Logout, so its answer says nothing of later reports."""
        if self._reports_before_logout is None:
            self._reports_before_logout = self._counters.reports

    def note_logout_received(self) -> None:
        """Call only if all that was released has been written to the socket."""
        if self._in_step and not self._unsent:
            limit = self._reports_before_logout
            read = self.released if limit is None else min(limit, self.released)
            self._counters.confirmed = max(self._counters.confirmed, read)
