"""A QuickFIX session, run without a socket or a store.

Whole messages go in through `Session.next`, and QuickFIX decides everything that the FIX session
protocol decides: validity, sequence, gaps, heartbeats, rejects and logout. What it wants to say
comes back through a `Listener`, which numbers, stores and sends it.
"""

import typing
from typing import Any

from fix import tags
from fix.encoding import encode
from fix.fields import Fields, Parsed, join, parse_pairs
from fix.versions import Version
from sessions.quickfix_session import QuickFixSession
from sessions.rejects import reject_body, reversed_sub_ids
from sessions.sanitizer import ADMIN_TYPES, APPL_VER_ID, Reading, Sanitizer, stand_in
from sessions.validator import Question, Validator

__all__ = ["ADMIN_TYPES", "Listener", "Protocol", "prepare", "sequence_number"]

# QuickFIX keeps messages that arrive ahead of their turn, without limit. Past the first bound they
# are dropped, since the resend will bring them again. Past the second the connection ends.
MAX_EARLY_MESSAGES = 100
MAX_EARLY_MESSAGES_EVER = 2000

_ENVELOPE = frozenset({tags.BEGIN_STRING, tags.BODY_LENGTH, tags.CHECK_SUM})
_STANDARD_HEADER = _ENVELOPE | {
    tags.MSG_TYPE,
    tags.MSG_SEQ_NUM,
    tags.SENDER_COMP_ID,
    tags.SENDING_TIME,
    tags.TARGET_COMP_ID,
}

# Of a run, the session judges so many itself whenever it is ahead of the validator.
_OWN_SHARE = 6

_prepared: dict[tuple[Version, str, str], QuickFixSession] = {}


class Listener(typing.Protocol):
    """Called after QuickFIX has returned, since an exception inside it would end the process."""

    @property
    def next_out(self) -> int:
        """The number that the next message sent will carry."""

    def deliver(self, fields: Parsed, message: str, /) -> None:
        """An application message: valid, in sequence and exactly as it arrived."""

    def deliver_admin(self, fields: Parsed) -> None: ...

    def transmit(self, msg_type: str, body: str) -> None:
        """Send this session-level message under the next number."""

    def resend(self, begin: int, end: int) -> None:
        """Send again, or gap-fill, the numbers from `begin` up to but not including `end`."""

    def logged_on(self) -> None: ...

    def disconnected(self, reason: str) -> None:
        """The session is over; close the connection once what was transmitted has gone."""

    def garbled(self, reason: str) -> None: ...


def prepare(version: Version, own_id: str, peer_id: str) -> None:
    """Do now the slow part of opening this acceptor's session."""
    if (version, own_id, peer_id) not in _prepared:
        _prepared[version, own_id, peer_id] = QuickFixSession(version, own_id, peer_id, None)


class Protocol:
    """One session: an acceptor's, or with `heartbeat_seconds` an initiator's. Not thread-safe."""

    def __init__(
        self,
        listener: Listener,
        version: Version,
        own_id: str,
        peer_id: str,
        heartbeat_seconds: int | None = None,
        *,
        session_layer_only: bool = False,
        validator: Validator | None = None,
    ) -> None:
        self.sanitizer = Sanitizer(version, session_layer_only=session_layer_only)
        self.next_in = 1  # QuickFIX's own count, which is slow to ask for.
        self.may_reset = True  # Whether a Logon with 141=Y is taken in mid-session.
        self._listener = listener
        self._version = version
        self._is_acceptor = heartbeat_seconds is None  # An initiator has sub ids of its own.
        prepared = None if heartbeat_seconds else _prepared.pop((version, own_id, peer_id), None)
        self._quickfix = prepared or QuickFixSession(version, own_id, peer_id, heartbeat_seconds)
        self._recorder, self._session = self._quickfix.recorder, self._quickfix.session
        self._validator = validator if self._is_acceptor else None
        self._identity = version.name, own_id, peer_id
        self._highest_early = 0  # Until it is passed, QuickFIX may hold a message or await one.
        self._is_connected = False
        self._early: dict[int, tuple[Parsed, str]] = {}
        self._early_ever = 0
        self._last_admin: Fields = {}  # As it arrived. QuickFIX may have been shown other bytes.

    def connect(self, next_in: int, *, reset: bool = False) -> None:
        """Begin a connection. An initiator's next `tick` logs on, with 141=Y if `reset`."""
        self.next_in, self._is_connected = next_in, True
        self._session.setNextTargetMsgSeqNum(next_in)
        self._session.setResetOnLogon(reset)
        self._session.logon()

    def disconnect(self) -> None:
        """The connection has gone. The listener is not told."""
        self._is_connected = False
        self._session.disconnect()
        self._recorder.steps.clear()
        self._recorder.numbering = False
        self._early.clear()
        self._early_ever = self._highest_early = 0

    def log_out(self, text: str) -> None:
        self._session.logout(text)
        self.tick()

    def tick(self) -> None:
        """Run the timers. Call it a few times a second."""
        self._quickfix.run_timers()
        self._follow_steps(None, "", "timed out")

    def receive(self, *messages: str) -> None:
        """Take messages from `FrameReader`, in order, until the connection ends.

        All are read, then a run of everyday ones is judged, and then that run is delivered. Each
        stage's code so stays in the processor's caches, which saves a fifth of the time.
        """
        rest = [*map(self.sanitizer.try_to_read, messages)]
        while rest and self._is_connected:
            if run := self._everyday_run(rest):
                del rest[: self._take_run(run)]
                continue
            fields, shown, message = rest.pop(0)
            if fields is None:
                self._listener.garbled(shown)
            elif self._show(fields, shown):
                self._follow_verdict(fields, message)

    def _everyday_run(self, rest: list[Reading]) -> list[tuple[Parsed, str, str]]:
        """The application messages that come first and in turn."""
        run = []
        for number, (fields, shown, message) in enumerate(rest, self.next_in):
            if fields is None or fields.get(tags.MSG_SEQ_NUM) != str(number):
                break
            if fields[tags.MSG_TYPE] in ADMIN_TYPES:
                break
            run.append((fields, shown, message))
        return run

    def _take_run(self, run: list[tuple[Parsed, str, str]]) -> int:
        """Returns how many it has dealt with. The first that is not simply accepted is the last.

        The session judges the first few itself, which shows that its state lets any through.
        """
        shown, done = [shown for _, shown, _ in run], 0
        validator = self._validator_for(shown)
        while done < len(run):
            due = passed = _OWN_SHARE + validator.accepted() if validator and done else 0
            if validator and passed > done:
                validator.spared_count += passed - done
                self._session.setNextTargetMsgSeqNum(self.next_in + passed - done)
            else:
                due = min(done + _OWN_SHARE, len(run)) if validator else len(run)
                passed = done + self._quickfix.accept(shown[done:due])
            if not self._deliver_accepted(run[done:passed]):
                break
            if passed < due:
                self._follow_verdict(run[passed][0], run[passed][2])
                return passed + 1
            done = passed
        return len(run)

    def _validator_for(self, shown: list[str]) -> Validator | None:
        """If it has taken on all of the run but the session's own share."""
        validator = self._validator
        if validator and len(shown) > 2 * _OWN_SHARE and self.next_in > self._highest_early:
            question = Question(self._identity, self.next_in + _OWN_SHARE, shown[_OWN_SHARE:])
            return validator if validator.ask(question) else None
        return None

    def _deliver_accepted(self, accepted: list[tuple[Parsed, str, str]]) -> bool:
        """False if the connection has ended, which leaves the rest to a resend."""
        steps, self._recorder.steps = self._recorder.steps, []  # They belong to the next message.
        deliver = self._listener.deliver
        for fields, _, message in accepted:
            self.next_in += 1
            deliver(fields, message)
            if not self._is_connected:
                return False
        self._recorder.steps = steps
        return True

    def _follow_verdict(self, fields: Parsed, message: str) -> None:
        self.next_in = self._session.getExpectedTargetNum()
        is_settled = any(map(_settles, self._recorder.steps))
        waits = sequence_number(fields) > self.next_in and not is_settled
        ending = "logout" if fields[tags.MSG_TYPE] == "5" else "broke the session protocol"
        self._follow_steps(fields, message, ending)
        self._track_early(fields if waits else None, message)

    def _show(self, fields: Parsed, shown: str) -> bool:
        """A session-level message, or one out of turn. False if QuickFIX must not see it.

        QuickFIX counts some messages whatever their number, and would so step over a lost one.
        """
        msg_type, number, next_in = fields[tags.MSG_TYPE], sequence_number(fields), self.next_in
        if self._session.isLoggedOn() and (fault := self._fault(fields)):
            self.log_out(fault)
            self._listener.disconnected("broke the session protocol")
            return False
        if number > next_in:
            self._highest_early = max(self._highest_early, number)
        is_full = len(self._early) >= MAX_EARLY_MESSAGES
        if is_full and number > next_in and msg_type not in ADMIN_TYPES:
            return False
        if msg_type == "3" and number > next_in:
            shown = stand_in(fields, "0")  # It waits its turn as a Heartbeat would.
        self._session.setNextSenderMsgSeqNum(self._listener.next_out)
        self._quickfix.judge(shown)
        if msg_type == "5" and number != next_in:
            self._session.setNextTargetMsgSeqNum(next_in)
        elif msg_type == "A" and ("logon", None) not in self._recorder.steps:
            # QuickFIX resets its count before it has checked the Logon.
            self._session.setNextTargetMsgSeqNum(next_in)
        return True

    def _fault(self, fields: Fields) -> str:
        """What ends the session at once."""
        if tags.MSG_SEQ_NUM not in fields:
            return "MsgSeqNum(34) is missing"  # No gap would ever show that it was lost.
        if sequence_number(fields) != self.next_in:
            if fields[tags.BEGIN_STRING] != self._version.begin_string:
                return "Incorrect BeginString"
            if tags.SENDER_COMP_ID not in fields or tags.TARGET_COMP_ID not in fields:
                return "SenderCompID(49) or TargetCompID(56) is missing"
        return self._second_logon_fault(fields) if fields[tags.MSG_TYPE] == "A" else ""

    def _second_logon_fault(self, fields: Fields) -> str:
        if fields.get(tags.RESET_SEQ_NUM_FLAG) != "Y":
            return "this session is already logged on"
        if not self.may_reset:
            return "this session's sequence numbers never reset"
        if fields.get(tags.DEFAULT_APPL_VER_ID, APPL_VER_ID) != APPL_VER_ID:
            return f"DefaultApplVerID(1137) must stay {APPL_VER_ID}"
        if sequence_number(fields) != 1:
            return "a Logon that resets must have MsgSeqNum(34)=1"
        return "sequence numbers cannot reset while a resend is awaited" if self._early else ""

    def _follow_steps(self, fields: Parsed | None, message: str, ending: str) -> None:
        steps, self._recorder.steps = self._recorder.steps, []
        for kind, detail in steps:
            if kind == "said":
                self._say(detail, fields)
            elif kind == "garbled":
                self._listener.garbled(detail)
            elif kind == "logon":
                self._listener.logged_on()
            elif kind == "logout":
                self._listener.disconnected(ending)
            elif fields is not None and (detail is None or int(detail) == sequence_number(fields)):
                self._deliver(fields, message)
            elif early := self._early.pop(int(detail), None):
                self._deliver(*early)

    def _deliver(self, fields: Parsed, message: str) -> None:
        if fields[tags.MSG_TYPE] in ADMIN_TYPES:
            self._last_admin = fields
            self._listener.deliver_admin(fields)
        else:
            self._listener.deliver(fields, message)

    def _say(self, message: str, cause: Parsed | None) -> None:
        pairs = parse_pairs(message)
        fields = dict(pairs)
        body = {tag: value for tag, value in pairs if tag not in _STANDARD_HEADER}
        if fields.get(tags.GAP_FILL_FLAG) == "Y":
            # With no store, QuickFIX answers a ResendRequest by gap-filling the whole range.
            from_zero = not self._last_admin.get(tags.BEGIN_SEQ_NO, "1").strip("0")
            self._listener.resend(
                1 if from_zero else sequence_number(fields), int(fields[tags.NEW_SEQ_NO])
            )
        elif fields[tags.MSG_TYPE] == "0" and tags.TEST_REQ_ID in fields:
            self._listener.transmit("0", encode(TestReqID=self._last_admin.get(tags.TEST_REQ_ID)))
        elif cause is not None and fields.get(tags.REF_SEQ_NUM) == str(sequence_number(cause)):
            route = reversed_sub_ids(cause) if self._is_acceptor else ""
            body.pop(tags.DEFAULT_APPL_VER_ID, None)  # QuickFIX adds it. It is a Logon field.
            reject = reject_body(self._version, body, cause)
            self._listener.transmit(fields[tags.MSG_TYPE], route + reject)
        else:
            self._listener.transmit(fields[tags.MSG_TYPE], join(body.items()))

    def _track_early(self, fields: Parsed | None, message: str) -> None:
        if self._early:
            self._early = {at: kept for at, kept in self._early.items() if at >= self.next_in}
        if fields is not None and self._session.isLoggedOn():
            self._early[sequence_number(fields)] = fields, message
            self._early_ever += 1
        self._recorder.numbering = bool(self._early)
        if self._early_ever > MAX_EARLY_MESSAGES_EVER:
            self._listener.disconnected("too many messages out of sequence")


def _settles(step: tuple[str, Any]) -> bool:
    """Whether QuickFIX has dealt with the message, and so has not kept it for later."""
    kind, detail = step
    return kind in ("accepted", "garbled") or (kind == "said" and "\x0135=3\x01" in detail)


def sequence_number(fields: Fields) -> int:
    """0 if there is none."""
    text = fields.get(tags.MSG_SEQ_NUM, "")
    return int(text) if text.isdecimal() and len(text) < 20 else 0
