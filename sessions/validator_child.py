"""The `Validator`'s process. It keeps a logged-on QuickFIX for each session that floods."""

import marshal
import signal
import socket
import sys
import time
from collections.abc import Iterator
from contextlib import suppress

from fix.encoding import encode
from fix.framing import frame
from fix.timestamps import format_timestamp
from fix.versions import VERSIONS
from sessions.quickfix_session import QuickFixSession
from sessions.validator import FREE, Question

_MESSAGES_AN_ANSWER = 4


class Judge:
    def __init__(self, version_name: str, own_id: str, peer_id: str) -> None:
        self._version = VERSIONS[version_name]
        self._comp_ids = encode(SenderCompID=peer_id, TargetCompID=own_id)
        self._quickfix = QuickFixSession(self._version, own_id, peer_id, None)
        self._log_on()

    def answers(self, first_number: int, messages: list[str]) -> Iterator[int]:
        """It stops at the first that is not simply accepted."""
        self._quickfix.session.setNextTargetMsgSeqNum(first_number)
        for start in range(0, len(messages), _MESSAGES_AN_ANSWER):
            part = messages[start : start + _MESSAGES_AN_ANSWER]
            if accepted := self._quickfix.accept(part):
                yield accepted
            if accepted < len(part):
                self._log_on()  # That one may have ended the session.
                return

    def _log_on(self) -> None:
        session, version = self._quickfix.session, self._version
        now = format_timestamp(time.time_ns() // 1_000_000)
        header = encode(MsgType="A", MsgSeqNum=1, SendingTime=now) + self._comp_ids
        body = encode(EncryptMethod=0, HeartBtInt=0, DefaultApplVerID=version.appl_ver_id)
        session.disconnect()
        session.setNextTargetMsgSeqNum(1)
        session.logon()
        self._quickfix.judge(frame(version.begin_string, header + body))
        self._quickfix.recorder.steps.clear()


def serve(venue: socket.socket) -> None:
    judges: dict[tuple[str, str, str], Judge] = {}
    with venue.makefile("rb") as questions:
        while True:
            venue.send(bytes([FREE]))
            identity, first_number, messages = Question(*marshal.load(questions))
            if identity not in judges:
                judges[identity] = Judge(*identity)
            for accepted in judges[identity].answers(first_number, messages):
                venue.send(bytes([accepted]))


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # It ends when the venue does.
    with suppress(ConnectionError, EOFError):
        serve(socket.socket(fileno=sys.stdin.fileno()))
