"""A second QuickFIX, in a child process, that judges a backlog while the venue trades it.

It is asked about one run of messages at a time, and says how many of them, from the first, it has
accepted so far. It is never waited for: the session's own QuickFIX judges whatever is left.
"""

import logging
import marshal
import os
import socket
import subprocess
import sys
from contextlib import suppress
from typing import NamedTuple

from sessions.events import log_event

# The child costs memory and half a second, so only this much backlog starts it.
START_AFTER_MESSAGES = 2000
RESTART_AFTER_MESSAGES = 200_000
MAX_QUESTION_BYTES = 32 * 1024  # It fits the socket's buffer, so asking never blocks.

# An answer is one byte: how many more have been accepted, or this once the child is free.
FREE = 0


class Question(NamedTuple):
    identity: tuple[str, str, str]  # The version's name, our comp id and the peer's.
    first_number: int
    messages: list[str]  # As QuickFIX is to see them.


class Validator:
    def __init__(self) -> None:
        self.spared_count = 0  # Verdicts that came in time, which the session counts.
        self._running: tuple[subprocess.Popen[bytes], socket.socket] | None = None
        self._until_start = START_AFTER_MESSAGES
        self._is_free = False
        self._accepted = 0

    def ask(self, question: Question) -> bool:
        """False if the child is absent or busy."""
        if self._running is None:
            self._until_start -= len(question.messages)
            if self._until_start <= 0 and _cores() > 1:
                self._start()
            return False
        self.accepted()
        if not self._is_free or len(data := marshal.dumps(tuple(question))) > MAX_QUESTION_BYTES:
            return False
        self._is_free, self._accepted = False, 0
        try:
            self._running[1].sendall(data)
        except OSError as error:
            self._fail(str(error))
        return self._running is not None

    def accepted(self) -> int:
        """Of the last question's messages."""
        if self._running is not None and not self._is_free:
            try:
                answers = self._running[1].recv(MAX_QUESTION_BYTES)
            except BlockingIOError:
                return self._accepted
            except OSError:
                answers = b""
            if answers:
                self._accepted += sum(answers)
                self._is_free = answers[-1] == FREE
            else:
                self._fail("the process has ended")
        return self._accepted

    def stop(self) -> None:
        if self._running is not None:
            (child, ours), self._running = self._running, None
            ours.close()
            child.kill()
            child.wait()
        self._is_free = False

    def _start(self) -> None:
        ours, theirs = socket.socketpair()
        ours.setblocking(False)
        ours.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 2 * MAX_QUESTION_BYTES)
        command = sys.executable, "-P", "-m", "sessions.validator_child"
        try:
            with theirs:
                # In a group of its own, so that a terminal's Ctrl-C reaches only the venue.
                child = subprocess.Popen(
                    command, stdin=theirs.fileno(), stdout=subprocess.DEVNULL, process_group=0
                )
        except OSError as error:
            ours.close()
            self._fail(str(error))
        else:
            self._running = child, ours

    def _fail(self, problem: str) -> None:
        self.stop()
        self._until_start = RESTART_AFTER_MESSAGES
        log_event("validator_failed", logging.WARNING, error=problem)


def _cores() -> int:
    with suppress(AttributeError):  # Linux only.
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
