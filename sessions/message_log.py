"""A session's messages, one a line, with credentials masked, in files that rotate."""

import logging
import os
from itertools import starmap
from pathlib import Path

from fix.fields import GarbledError, count_controls, has_any_tag, join, parse_pairs
from sessions.events import log_event

MAX_FILE_BYTES = 64 * 1024 * 1024
KEPT_FILES = 4

_MAX_WAITING_MESSAGES = 256
# Linux would write half a minute's log in one go, and the journal's sync would wait behind it.
_WRITE_BACK_BYTES = 512 * 1024
# RawData and its length, SecureData, Password, NewPassword and their encrypted forms.
_SECRET_TAGS = 91, 95, 96, 554, 925, 1402, 1404
_MASK = "***"
# SOH stays, as in other engines' logs. No other control byte may start a line or steer a terminal.
_CONTROLS = bytes([0, *range(2, 32), *range(127, 160)])
_TO_QUESTION_MARKS = bytes.maketrans(_CONTROLS, b"?" * len(_CONTROLS))


class MessageLog:
    """Best effort: the journal is the record, so a failed write is reported once and skipped."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._waiting: list[tuple[str, list[str]]] = []
        self._waiting_count = 0
        self._failing = False

    def received(self, time: str, messages: list[str]) -> None:
        self._add(f"\n{time} in  ", messages)
        self.flush_if_full()

    def sent(self, time: str, messages: list[str]) -> None:
        """It does no work now, since other sessions' output is waiting."""
        self._add(f"\n{time} out ", messages)

    def flush_if_full(self) -> None:
        if self._waiting_count >= _MAX_WAITING_MESSAGES:
            self.flush()

    def _add(self, start: str, messages: list[str]) -> None:
        if messages:
            self._waiting.append((start, messages))
            self._waiting_count += len(messages)

    def flush(self) -> None:
        if not self._waiting:
            return
        waiting, self._waiting, self._waiting_count = self._waiting, [], 0
        lines = b"".join(starmap(_lines, waiting))
        try:
            with self._path.open("ab") as file:
                file.write(lines[1:] + b"\n")
                size = file.tell()
                if size % _WRITE_BACK_BYTES < len(lines) and hasattr(os, "posix_fadvise"):
                    os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
            if size >= MAX_FILE_BYTES:
                self._rotate()
            self._failing = False
        except OSError as error:
            if not self._failing:
                log_event(
                    "message_log_failed", logging.ERROR, path=self._path, error=error.strerror
                )
            self._failing = True

    def _rotate(self) -> None:
        older = [Path(f"{self._path}.{age}") for age in range(KEPT_FILES, 0, -1)]
        for target, source in zip(older, [*older[1:], self._path], strict=True):
            if source.exists():
                source.replace(target)


def _lines(start: str, messages: list[str]) -> bytes:
    text = start + start.join(messages)
    if has_any_tag(text, _SECRET_TAGS):
        messages = [_masked(message) for message in messages]
        text = start + start.join(messages)
    if count_controls(text) == len(messages):  # The line ends, and no other.
        return text.encode("latin-1")
    safe = (message.encode("latin-1").translate(_TO_QUESTION_MARKS) for message in messages)
    return start.encode().join([b"", *safe])


def _masked(message: str) -> str:
    if not has_any_tag(message, _SECRET_TAGS):
        return message
    try:
        pairs = parse_pairs(message)
    except GarbledError:
        return "(a garbled message that may hold a credential)"
    return join((tag, _MASK if int(tag) in _SECRET_TAGS else value) for tag, value in pairs)
