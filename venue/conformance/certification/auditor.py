"""What must hold of every message that an engine sends, whatever the check."""

import time
from collections.abc import Iterator, Set

from fix import tags
from fix.fields import FIRST_USER_DEFINED_TAG, Pairs, join
from fix.framing import checksum_holds, frame
from fix.spec.dictionary import dictionary
from fix.timestamps import parse_timestamp
from fix.versions import Version
from sessions.client import Message
from sessions.client.validation import invalidity
from sessions.quickfix_session import MAX_CLOCK_SKEW_SECONDS

SESSION_TYPES = frozenset("012345A")
MAX_KEPT_MESSAGES = 100_000

_NEVER_RESENT = SESSION_TYPES - {"3", "4"}
_REQUESTS = ("D", "F", "G")
# The envelope, and what the standard lets a resend add or change.
_MAY_DIFFER = {"9", "10", "43", "52", "97", "122", "369"}


class EngineAuditor:
    """Follows the engine's numbers across its connections. Its methods yield each fault."""

    def __init__(self, version: Version, route: tuple[str, str], ignored_tags: Set[str]) -> None:
        self.first_number = 0  # That of its first Logon here, or its last reset.
        self.next_in = 0
        self.awaited = range(0)  # What it has been asked to resend, and has not yet.
        self._version = version
        self._route = route  # Its comp id, then the venue's.
        self._ignored_tags = ignored_tags
        self._originals: dict[int, Message] = {}
        self._order_ids: set[str] = set()

    def start_at(self, number: int) -> None:
        self.first_number = self.next_in = number
        self.awaited = range(0)
        self._originals.clear()

    def form_faults(self, message: Message) -> Iterator[str]:
        """What a venue would ignore or reject the message for."""
        if not checksum_holds(message.text):
            yield "expected a right CheckSum(10), but it is wrong"
        route = message.get(tags.SENDER_COMP_ID), message.get(tags.TARGET_COMP_ID)
        if route != self._route:
            wanted, found = (" to ".join(map(str, pair)) for pair in (self._route, route))
            yield f"expected a message from {wanted}, but it is from {found}"
        if fault := self._invalidity(message):
            yield f"expected valid {self._version.name}, but the dictionary says: {fault}"
        elif abs(_time_of(message, tags.SENDING_TIME) - time.time()) > MAX_CLOCK_SKEW_SECONDS:
            yield f"expected SendingTime(52) in UTC, but it is over {MAX_CLOCK_SKEW_SECONDS} s off"

    def _invalidity(self, message: Message) -> str | None:
        """The venue passes over user-defined tags, and answers a type that it lacks politely."""
        version = self._version
        if message.msg_type not in dictionary(version.name).messages:
            return None
        kept = [
            (tag, value)
            for tag, value in message.pairs[2:-1]
            if int(tag) < FIRST_USER_DEFINED_TAG and tag not in self._ignored_tags
        ]
        if message[tags.BEGIN_STRING] != version.begin_string:
            return f"BeginString is not {version.begin_string}"
        return invalidity(version.name, frame(version.begin_string, join(kept)))

    def is_resent(self, message: Message) -> bool:
        """Or is meant to be: a resend that lacks its flag is still graded as one."""
        unflagged = message.msg_type == "4" or number_of(message) < self.next_in
        return message.get(tags.POSS_DUP_FLAG) == "Y" or bool(self.awaited and unflagged)

    def sequence_faults(self, message: Message) -> Iterator[str]:
        """A number may be passed over: an engine numbers what it stores while logged off."""
        number = number_of(message)
        if message.msg_type == "4" and message.get("GapFillFlag") != "Y":
            self.next_in = max(self.next_in, number_of(message, "NewSeqNo"))
            return
        if number < self.next_in:
            yield f"expected MsgSeqNum {self.next_in}, but got {number} without PossDupFlag"
        self.next_in = number + 1
        if len(self._originals) < MAX_KEPT_MESSAGES:
            self._originals[number] = message
            if message.msg_type in _REQUESTS and message.get(tags.POSS_RESEND) != "Y":
                cl_ord_id = message.get(tags.CL_ORD_ID) or ""
                if cl_ord_id in self._order_ids:
                    yield f"expected a new ClOrdID, but {cl_ord_id} has been used before"
                self._order_ids.add(cl_ord_id)

    def resend_faults(self, message: Message) -> Iterator[str]:
        number, awaited = number_of(message), self.awaited
        filling = message.msg_type == "4"
        following = number_of(message, "NewSeqNo") if filling else number + 1
        self.awaited = range(max(following, awaited.start), awaited.stop)
        self.next_in = max(self.next_in, following)
        if not awaited:
            return
        what = "the gap fill" if filling else f"the resend of {number}"
        if filling and message.get("GapFillFlag") != "Y":
            yield "expected a gap fill, but the SequenceReset lacks GapFillFlag(123)=Y"
        if number != awaited.start:
            yield f"expected {what} to have MsgSeqNum {awaited.start}, but it has {number}"
        if following <= number:
            yield f"expected NewSeqNo(36) above {number}, but it is {following}"
        if message.get(tags.POSS_DUP_FLAG) != "Y":
            yield f"expected PossDupFlag(43)=Y on {what}, but it is missing"
        if message.msg_type in _NEVER_RESENT:
            yield f"expected a gap fill for session message {number}, but it came again: {message}"
        if tags.ORIG_SENDING_TIME not in message:
            yield f"expected OrigSendingTime(122) on {what}, but it is missing"
            return
        first_sent = _time_of(message, tags.ORIG_SENDING_TIME)
        # An engine may write one of the two in whole seconds.
        if int(first_sent) > _time_of(message, tags.SENDING_TIME):
            yield f"expected OrigSendingTime(122) on {what} not to be after its SendingTime(52)"
        if not filling and (original := self._originals.get(number)):
            if first_sent != _time_of(original, tags.SENDING_TIME):
                wanted, found = original[tags.SENDING_TIME], message[tags.ORIG_SENDING_TIME]
                yield f"expected OrigSendingTime(122) {wanted} on {what}, but it is {found}"
            if _content(message) != _content(original):
                yield f"expected {what} to be {original}, but it is {message}"


def number_of(message: Message, field: str = tags.MSG_SEQ_NUM) -> int:
    """0 if the field is absent or is no number, for which the dictionary blames the message."""
    text = message.get(field) or ""
    return int(text) if text.isascii() and text.isdecimal() and len(text) < 20 else 0


def _time_of(message: Message, tag: str) -> float:
    try:
        return parse_timestamp(message.get(tag) or "") / 1000
    except ValueError:
        return 0


def _content(message: Message) -> Pairs:
    return sorted(pair for pair in message.pairs if pair[0] not in _MAY_DIFFER)
