"""The sending half of a session: it numbers messages, stores reports, and holds both back."""

import logging
from collections.abc import Callable
from copy import copy
from itertools import groupby
from typing import NamedTuple, Protocol, cast

from fix.fields import remover
from fix.framing import SOH, TRAILER_BYTES, frame
from fix.tags import MSG_SEQ_NUM, MSG_TYPE, SENDER_COMP_ID, SENDING_TIME, TARGET_COMP_ID
from sessions.events import log_event
from sessions.message_log import MessageLog
from sessions.state.ledger import Archive, Entry, Ledger
from sessions.state.receipts import Receipts
from sessions.state.resend import Resend
from sessions.terms import SessionTerms
from sessions.transport.connection import Connection
from sessions.validator import Validator

# A session that stores nothing journals its outgoing number this far ahead, and so seldom.
SEQUENCE_LEASE = 10_000

_MSG_TYPE, _MSG_SEQ_NUM = f"{MSG_TYPE}=", f"{SOH}{MSG_SEQ_NUM}="
_MARKET_DATA = (f"{SOH}{MSG_TYPE}=W{SOH}", f"{SOH}{MSG_TYPE}=X{SOH}")


class Scheduler(Protocol):
    """What a session needs of the `SessionScheduler`."""

    archive: Archive
    before_input: Callable[[], None]
    now_ms: int
    sending_time: str
    validator: Validator

    def read_clock(self) -> int: ...
    def serve(self, connection: Connection) -> None: ...
    def join_cycle(self, sender: "Sender") -> None: ...
    def hold(self, output: "Output") -> None: ...


class Output(NamedTuple):
    """What one connection is sent when a cycle is released."""

    sender: "Sender"
    connection: Connection
    items: list[str | Resend]
    reports: int
    close_after_seconds: float | None


class Sender:
    """Nothing that it sends leaves before the scheduler's cycle has been released."""

    def __init__(
        self, scheduler: Scheduler, terms: SessionTerms, ledger: Ledger, log: MessageLog
    ) -> None:
        self.scheduler = scheduler
        self.terms = terms
        self.version = terms.version
        self.ledger = ledger
        self.counters = copy(ledger.counters)
        self.log = log
        self.connection: Connection | None = None
        self.online = False
        self.sent_count = 0
        self.receipts = Receipts(self.counters)
        self._name = terms.peer_id
        self._sender = f"\x01{SENDER_COMP_ID}={terms.own_id}\x01{SENDING_TIME}="
        self._target = f"\x01{TARGET_COMP_ID}={terms.peer_id}\x01"
        self._reports: list[str] = []
        self._held: list[str | Resend] = []
        self._in_cycle = False

    @property
    def next_out(self) -> int:
        """The number that the peer will see next."""
        return self.counters.renumber_from or self.counters.next_out

    def send(self, msg_type: str, body: str) -> None:
        """Send an application message. If the session stores reports, it is sure to arrive.

        `body` may begin with header fields.
        """
        if not self.terms.stores_reports:
            if self.online:
                self._held.append(self._numbered(msg_type, body))
            return
        message = self._numbered(msg_type, body)
        self.counters.reports += 1
        self._reports.append(message)
        if self.online:
            self._held.append(message)
        else:
            self.receipts.note_unsent(self.counters.next_out - 1)

    def send_all(self, msg_type: str, bodies: list[str]) -> None:
        """`send` for each, in a third of the time."""
        if not (self.online and self.terms.stores_reports):
            for body in bodies:
                self.send(msg_type, body)
            return
        self._join_cycle()
        counters, begin_string = self.counters, self.version.begin_string
        before = f"{_MSG_TYPE}{msg_type}{_MSG_SEQ_NUM}"
        after = f"{self._sender}{self.scheduler.sending_time}{self._target}{self.terms.header}"
        messages = [
            frame(begin_string, f"{before}{sequence}{after}{body}")
            for sequence, body in enumerate(bodies, counters.next_out)
        ]
        counters.next_out += len(messages)
        counters.reports += len(messages)
        self._reports += messages
        self._held += messages

    def resend(self, begin: int, end: int, *, requested: bool = True) -> None:
        end = min(end, self.counters.next_out)
        if begin >= end or self.connection is None:
            return
        self.receipts.note_resend(begin, end)
        log_event("resending", session=self._name, begin=begin, end=end - 1)
        self._hold_resend(begin, end, requested=requested)

    def seal(self) -> Entry | None:
        """End the cycle. Returns what it must journal for the session, if anything."""
        self._hand_over()
        self._in_cycle = False
        counters, saved = copy(self.counters), self.ledger.counters
        if self.online and not self.terms.stores_reports:
            renewed = counters.next_out + SEQUENCE_LEASE
            counters.next_out = saved.next_out if self._is_within_lease() else renewed
        if counters == saved:
            return None
        reports, self._reports = self._reports, []
        return Entry(self._name, counters, reports)

    def release_market_data(self) -> None:
        """Send now what a subscriber has waiting, if the journal already covers its numbers."""
        is_subscriber = not (self.terms.stores_reports or self.terms.heartbeat_seconds)
        if is_subscriber and self.online and self.connection and self._is_within_lease():
            held, self._held = self._held, []
            self.release(Output(self, self.connection, held, self.counters.reports, None))

    def release(self, output: Output) -> None:
        writer, items = output.connection.writer, output.items
        if Resend in map(type, items):
            for kind, run in groupby(items, type):
                if kind is str:
                    writer.write(self._to_wire(cast(list[str], list(run))))
                else:
                    for resend in run:
                        writer.resend(cast(Resend, resend), self._to_wire)
        elif items:
            writer.write(self._to_wire(cast(list[str], items)))
        self.receipts.released = output.reports
        if output.close_after_seconds is not None:
            writer.close(output.close_after_seconds)

    def _is_within_lease(self) -> bool:
        now, saved = self.counters, self.ledger.counters
        return now.numbered_at_ms == saved.numbered_at_ms and now.next_out <= saved.next_out

    def _to_wire(self, messages: list[str]) -> bytes:
        if self.terms.omit_tags:
            messages = [self._without_omitted(message) for message in messages]
        self.sent_count += len(messages)
        logged = messages
        if not self.terms.stores_reports:
            logged = [one for one in messages if not one.startswith(_MARKET_DATA, _body_at(one))]
        self.log.sent(self.scheduler.sending_time, logged)
        return "".join(messages).encode("latin-1")

    def _without_omitted(self, message: str) -> str:
        body = message[_body_at(message) + 1 : -TRAILER_BYTES]
        return frame(self.version.begin_string, remover(self.terms.omit_tags)(body))

    def _renumber(self, logon_number: int) -> None:
        """Start the numbers again. The reports that the peer may lack will follow the Logon."""
        counters = self.counters
        counters.next_out, counters.carried_at = logon_number, logon_number + 1
        counters.carried_from, counters.numbered_from = counters.confirmed + 1, counters.reports + 1
        counters.renumber_from = 0
        self.receipts.note_renumbered()

    def _send_under_new_numbers(self, skipped: range) -> None:
        log_event("reports_skipped", logging.WARNING, session=self._name, begin=skipped.start)
        shift = self.counters.next_out - skipped.start
        self._hold_resend(skipped.start, skipped.stop, requested=False, shift=shift)
        self.counters.next_out += len(skipped)

    def _hold_resend(self, begin: int, end: int, *, requested: bool, shift: int = 0) -> None:
        self._join_cycle()
        source = self.scheduler.archive, self.ledger, copy(self.counters)
        self._held.append(Resend(self.terms, *source, begin, end, requested, shift))

    def _hand_over(self, close_after_seconds: float | None = None) -> None:
        """Give the scheduler what waits for this cycle's release."""
        if self.connection is not None and (self._held or close_after_seconds is not None):
            held, self._held = self._held, []
            reports = self.counters.reports
            self.scheduler.hold(Output(self, self.connection, held, reports, close_after_seconds))

    def _numbered(self, msg_type: str, body: str) -> str:
        if not self._in_cycle:
            self._join_cycle()
        counters = self.counters
        sequence = counters.next_out
        counters.next_out = sequence + 1
        return frame(
            self.version.begin_string,
            f"{_MSG_TYPE}{msg_type}{_MSG_SEQ_NUM}{sequence}{self._sender}"
            f"{self.scheduler.sending_time}{self._target}{self.terms.header}{body}",
        )

    def _join_cycle(self) -> None:
        if not self._in_cycle:
            self._in_cycle = True
            self.scheduler.join_cycle(self)


def _body_at(message: str) -> int:
    """Where the SOH after BodyLength is."""
    return message.index(SOH, message.index(SOH) + 1)
