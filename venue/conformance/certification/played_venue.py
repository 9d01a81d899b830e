"""What a check's steps can make the played venue do, and its recovery from a check that fails."""

import time
from contextlib import suppress
from itertools import pairwise

from fix import tags
from sessions.client.message import Given, items_of
from sessions.client.spoiling import garbled, resent
from sessions.errors import SessionError
from venue.conformance.certification.session import EngineSession
from venue.conformance.mismatch import Mismatch

# The standard suggests a fifth for transmission, and many engines look at the clock once a second.
_LATENESS, _TIMER_S = 1.2, 1
_MAX_SINGLE_FILLS = 32


class PlayedVenue(EngineSession):
    _latest_step = ""  # The last message that a step sent.

    def send_as_written(self, msg_type: str, fields: Given) -> None:
        """While the engine is away, a message is numbered and kept for it to ask for."""
        self._note_test_id(msg_type, fields)
        lacking = self.version.lacks | self.terms.omitted_tags
        self._latest_step = self._transmit(
            msg_type, [field for field in items_of(fields) if field[0] not in lacking]
        )

    def skip(self, count: int) -> None:
        self.outbox.lose(count)
        self.outbox.next_out += count

    def send_garbled(self, msg_type: str, fields: Given) -> None:
        """It uses up no number, since the engine must not count it."""
        self._note_test_id(msg_type, fields)
        self.outbox.lose(1, must_be_asked_for=False)
        self.write(garbled(self._build(msg_type, fields, self.outbox.next_out)))

    def send_duplicate(self) -> None:
        if not self._latest_step:
            raise ValueError("no step has sent a message to repeat")
        self.write(resent(self._latest_step))

    def ask_for_resend(self) -> None:
        """Ask for all that the engine has sent in this run, and follow its answer to the end."""
        auditor = self._auditor
        auditor.awaited = range(auditor.first_number, auditor.next_in)
        self._transmit("2", {"BeginSeqNo": auditor.first_number, "EndSeqNo": 0})
        if not self._listen_for(lambda: not auditor.awaited, self.deadline()):
            missing = f"{auditor.awaited.start} to {auditor.awaited.stop - 1}"
            raise Mismatch(f"expected a resend or gap fill of {missing}, but none came")

    def await_heartbeat(self) -> None:
        """Any message will do, as it does for a venue."""
        if not self._heartbeat_s:
            raise Mismatch("expected a HeartBtInt(108) of 1 or more, but the Logon has none")
        since, allowed_s = self._heard_at, self._heartbeat_s * _LATENESS + _TIMER_S
        if not self._listen_for(lambda: self._heard_at != since, since + allowed_s):
            wanted = f"a message every {self._heartbeat_s} s, its HeartBtInt"
            raise Mismatch(f"expected {wanted}, but none came for {allowed_s:g} s")

    def allow(self, seconds: float) -> None:
        """For what the steps expect from now on."""
        self._timeout_s = seconds

    def recover(self) -> None:
        """After a failed check, bring the engine's numbers back into step with ours."""
        outbox = self.outbox
        self._auditor.awaited = range(0)
        begin = outbox.lost.start if outbox.lost else outbox.next_out
        with suppress(Mismatch, SessionError):
            if self.logged_on:
                # One number further, in case the engine has counted what it should have ignored.
                outbox.next_out += 1
                # A gap fill for each number, since it may be stuck at any of them.
                numbers = range(begin + 1, outbox.next_out + 1)[-_MAX_SINGLE_FILLS:]
                for number, following in pairwise([begin, *numbers]):
                    self.write(self._gap_fill(number, following))
            elif not outbox.is_asked_for:
                outbox.next_out = begin  # It may leave at every gap.
        outbox.lost = range(0)
        self.settle()

    def settle(self) -> None:
        """Let all that is under way arrive, and blame the engine for none of it."""
        deadline = self.deadline()
        while self.logged_on and time.monotonic() < deadline:
            with suppress(Mismatch, SessionError):
                self.sync()
                self.unread.clear()
                return
        self.drop()  # A new connection may mend it.

    def _note_test_id(self, msg_type: str, fields: Given) -> None:
        if msg_type == "1":
            self._asked.add(str(dict(items_of(fields)).get(tags.TEST_REQ_ID)))
            self._step_asks = True
