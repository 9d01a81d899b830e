"""Sending recorded order flow over one FIX session, and following every reply."""

import secrets
import time
from collections.abc import Callable, Iterable
from contextlib import suppress

from fix import tags
from fix.fields import printable
from fix.spec import value_name
from sessions.client import FixClient, Message
from sessions.client.message import now
from sessions.errors import SessionError
from venue.config import MarketConfig
from venue.errors import VenueError
from venue.lab.flow.actions import Action, Skipped, Verb
from venue.lab.flow.corrections import Step
from venue.lab.flow.lobster import NANOSECONDS
from venue.lab.flow.tally import Tally

# Enough to keep a venue busy, and few enough that replies never pile up unread.
MAX_UNANSWERED = 2000
MAX_WAIT_FOR_AUCTION_S = 60

_POLL_S = 0.05
_MSG_TYPES: dict[Verb, str] = {"add": "D", "take": "D", "reduce": "G", "cancel": "F"}
_SIDES = {"buy": "1", "sell": "2"}
_REASON_TAGS = (tags.ORD_REJ_REASON, tags.CXL_REJ_REASON, tags.BUSINESS_REJECT_REASON)
_REJECTED = "8"
_PENDING = ("6", "A", "E")


class Replay:
    """Fills in `tally` as it goes, so that the tally is right however the replay ends."""

    def __init__(
        self,
        client: FixClient,
        market: MarketConfig,
        tally: Tally,
        on_progress: Callable[[], object],
        interrupted: Callable[[], bool],
    ) -> None:
        self._client = client
        self._market = market
        self._tally = tally
        self._on_progress = on_progress
        self._interrupted = interrupted
        # The venue remembers ids all day, and the session may hold other orders.
        self._prefix = f"{secrets.token_hex(4)}-"
        # With the MsgSeqNum. A correction has no verb, since the tally is of rows.
        self._unanswered: dict[str, tuple[Verb | None, int]] = {}
        self._resting: dict[str, Message] = {}  # The latest report, by OrderID.
        self._last_auction = ""
        self._heard_s = time.monotonic()

    def run(self, flow: Iterable[Step], speed: float, *, keep: bool) -> None:
        """Keep the file's pace, `speed` times faster, and then cancel what rests, unless `keep`.

        If it is interrupted it still does the last, and then raises KeyboardInterrupt.
        """
        try:
            self._send_all(flow, speed)
            self._await_auction()
        except BaseException:
            with suppress(VenueError, SessionError):  # The first failure is the one to report.
                self._finish(keep=keep)
            raise
        self._finish(keep=keep)

    def _send_all(self, flow: Iterable[Step], speed: float) -> None:
        started_s, first_ns = time.monotonic(), None
        try:
            for item, corrections, _, _ in flow:
                first_ns = item.row.time_ns if first_ns is None else first_ns
                self._wait_until(started_s + (item.row.time_ns - first_ns) / NANOSECONDS / speed)
                self._wait_for_answers(MAX_UNANSWERED - 1)
                self._send(item)
                for correction in corrections:
                    self._wait_for_answers(MAX_UNANSWERED - 1)
                    self._tally.corrections += 1
                    self._request(correction, None)
            self._wait_for_answers(0)
        finally:
            self._tally.elapsed_s = time.monotonic() - started_s

    def _await_auction(self) -> None:
        """Let the last batch close and be reported."""
        interval_s = self._market.interval_ms / 1000
        remaining_s = interval_s - time.time() % interval_s
        if remaining_s > MAX_WAIT_FOR_AUCTION_S:
            return
        self._wait_until(time.monotonic() + remaining_s + _POLL_S)
        self._catch_up()

    def _finish(self, *, keep: bool) -> None:
        self._catch_up()
        reports = list(self._resting.values())
        self._tally.resting = len(reports)
        for number, report in enumerate([] if keep else reports, 1):
            self._client.cancel(report, ClOrdID=f"{self._prefix}end-{number}")
            if number % MAX_UNANSWERED == 0 or number == len(reports):
                self._catch_up()

    def _send(self, item: Action | Skipped) -> None:
        tally = self._tally
        if isinstance(item, Skipped):
            tally.skipped[item.reason] += 1
            tally.read += 1
            return
        # Counted first: a send that fails may still have reached the venue.
        tally.sent[item.verb] += 1
        tally.read += 1
        tally.rounded += item.rounded
        self._request(item, item.verb)

    def _request(self, item: Action, counted_as: Verb | None) -> None:
        request_id = self._prefix + item.id
        fields = {
            tags.CL_ORD_ID: request_id,
            tags.SYMBOL: self._market.symbol,
            tags.SIDE: _SIDES[item.side],
            tags.ORDER_QTY: item.quantity,
            tags.TRANSACT_TIME: now(),
        }
        if item.original_id:
            fields[tags.ORIG_CL_ORD_ID] = self._prefix + item.original_id
        if item.verb != "cancel":
            fields |= {tags.HANDL_INST: "1", tags.ORD_TYPE: "2", tags.PRICE: item.price}
            fields[tags.TIME_IN_FORCE] = "3" if item.verb == "take" else "0"
        if not self._unanswered:
            self._heard_s = time.monotonic()
        self._unanswered[request_id] = counted_as, self._client.send(_MSG_TYPES[item.verb], fields)

    def _wait_until(self, due_s: float) -> None:
        while (remaining_s := due_s - time.monotonic()) > 0:
            self._wait(min(remaining_s, _POLL_S))

    def _wait_for_answers(self, most_unanswered: int) -> None:
        while len(self._unanswered) > most_unanswered:
            self._wait(_POLL_S)

    def _wait(self, timeout_s: float) -> None:
        if self._interrupted():
            raise KeyboardInterrupt
        self._read(timeout_s)

    def _catch_up(self) -> None:
        self._client.sync()
        self._read(0)

    def _read(self, timeout_s: float) -> None:
        client = self._client
        ended = client.ended  # Noted first, so that what came with the end is still counted.
        for message in client.drain(timeout_s=timeout_s):
            self._heard_s = time.monotonic()
            self._follow(message)
        self._on_progress()
        if ended:
            raise VenueError(f"the replay stopped early: {ended}")
        if self._unanswered and time.monotonic() - self._heard_s > client.timeout_s:
            raise VenueError(f"the venue has answered nothing for {client.timeout_s:g}s")

    def _follow(self, message: Message) -> None:
        fields, msg_type = message.fields, message.msg_type
        request_id = fields.get(tags.CL_ORD_ID) or self._request_numbered(
            fields.get(tags.REF_SEQ_NUM)
        )
        status = fields.get(tags.EXEC_TYPE)
        if not request_id.startswith(self._prefix) or status in _PENDING:
            return
        accepted = msg_type == "8" and status != _REJECTED
        verb, _ = self._unanswered.pop(request_id, (None, 0))
        if verb and accepted:
            self._tally.accepted[verb] += 1
        elif verb:
            self._tally.reject(verb, _reason(message), _text(message))
        if accepted:
            self._note_report(message)

    def _request_numbered(self, number: str | None) -> str:
        """A session or business reject names a request only by its MsgSeqNum."""
        found = (name for name, (_, sent) in self._unanswered.items() if str(sent) == number)
        return next(found, "") if number else ""

    def _note_report(self, report: Message) -> None:
        fields, tally = report.fields, self._tally
        if report.decimal(tags.LEAVES_QTY):
            self._resting[fields[tags.ORDER_ID]] = report
        else:
            self._resting.pop(fields[tags.ORDER_ID], None)
            tally.withdrawn += fields[tags.CL_ORD_ID].startswith(f"{self._prefix}end-")
        if tags.LAST_QTY not in fields or not (quantity := report.decimal(tags.LAST_QTY)):
            return
        if fields[tags.SIDE] == _SIDES["buy"]:
            tally.bought += quantity
        else:
            tally.sold += quantity
        tally.fills += 1
        tally.last_price = printable(fields[tags.LAST_PX])
        tally.auctions += fields[tags.TRANSACT_TIME] != self._last_auction
        self._last_auction = fields[tags.TRANSACT_TIME]


def _reason(reject: Message) -> str:
    names = (value_name(tag, reject[tag]) for tag in _REASON_TAGS if tag in reject.fields)
    return next(names, None) or "Other"


def _text(reject: Message) -> str:
    return printable(reject.get(tags.TEXT) or "no reason given")
