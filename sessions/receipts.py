"""Learning which reports a peer has, so that a sequence reset carries over only the rest."""

import logging
import time

from sessions.events import log_event
from sessions.ledger import Counters

_PREFIX = "receipt-"
_DEFAULT_INTERVAL_SECONDS = 30


class Receipts:
    """Moves `counters.confirmed` on an answered TestRequest, or on an orderly logout."""

    def __init__(self, name: str, counters: Counters) -> None:
        self.released = counters.reports  # How many reports have been let out of the venue.
        self._name = name
        self._counters = counters
        self._interval_seconds = _DEFAULT_INTERVAL_SECONDS
        self._asked_at = 0.0
        # Whether this connection was sent every report that the peer may lack.
        self._in_step = False
        self._reports_before_logout: int | None = None
        self._first_unsent: int | None = None  # A sequence number.

    def note_connection(self) -> None:
        self._in_step = self._counters.confirmed == self._counters.reports
        self._reports_before_logout = None

    def note_logon(self, heartbeat_seconds: int) -> None:
        self._interval_seconds = max(heartbeat_seconds, 0) or _DEFAULT_INTERVAL_SECONDS
        self._asked_at = time.monotonic()

    def note_unsent(self, sequence: int) -> None:
        self._first_unsent = self._first_unsent or sequence

    def note_reset(self) -> None:
        self._first_unsent = None

    def note_resend(self, begin: int, end: int) -> None:
        self._in_step = self._in_step or end == self._counters.next_out
        if self._first_unsent is not None and begin <= self._first_unsent < end:
            self._first_unsent = None

    def request_due(self) -> str | None:
        """A TestReqID whose echo will prove that the peer has every report so far."""
        now = time.monotonic()
        if self._counters.confirmed == self._counters.reports:
            self._asked_at = now
        if now - self._asked_at < self._interval_seconds:
            return None
        self._asked_at = now
        return f"{_PREFIX}{self._counters.reports}"

    def note_heartbeat(self, test_id: str) -> None:
        count = test_id.removeprefix(_PREFIX)
        if count == test_id or not count.isdecimal() or len(count) >= 20:
            return
        if not self._counters.confirmed < int(count) <= self.released:
            return
        self._counters.confirmed, self._in_step = int(count), True
        if self._first_unsent is not None:
            # QuickFIX counts the Logout that refuses a password, and then asks for too little.
            skipped, self._first_unsent = self._first_unsent, None
            log_event("reports_skipped", logging.ERROR, session=self._name, begin=skipped)

    def note_logout_sent(self) -> None:
        """The peer stops reading at the Logout, so its answer says nothing of later reports."""
        if self._reports_before_logout is None:
            self._reports_before_logout = self._counters.reports

    def note_logout_received(self) -> None:
        """Call only if all that was released has been written to the socket."""
        if self._in_step:
            limit = self._reports_before_logout
            read = self.released if limit is None else min(limit, self.released)
            self._counters.confirmed = max(self._counters.confirmed, read)
