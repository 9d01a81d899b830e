"""A session's messages, one a line, with credentials masked, in files that rotate."""

import logging
import re
from pathlib import Path

from fix.fields import GarbledError, join, parse_pairs
from sessions.events import log_event

MAX_FILE_BYTES = 64 * 1024 * 1024
KEPT_FILES = 4

# RawData and its length, SecureData, Password, NewPassword and their encrypted forms.
_SECRET_TAGS = frozenset({"91", "95", "96", "554", "925", "1402", "1404"})
_SECRET = re.compile(rf"\x010*(?:{'|'.join(_SECRET_TAGS)})=")
_MASK = "***"
# SOH stays, as in other engines' logs. No other control byte may start a line or steer a terminal.
_CONTROLS = bytes([0, *range(2, 32), *range(127, 160)])
_TO_QUESTION_MARKS = bytes.maketrans(_CONTROLS, b"?" * len(_CONTROLS))


class MessageLog:
    """Best effort: the journal is the record, so a failed write is reported once and skipped."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._lines: list[bytes] = []
        self._failing = False

    def received(self, time: str, messages: list[str]) -> None:
        if _SECRET.search("".join(messages)):
            messages = [_masked(message) for message in messages]
        self._add(f"{time} in  ", messages)

    def sent(self, time: str, messages: list[str]) -> None:
        """Of all that is sent, only an initiator's Logon can hold a password."""
        if "\x0135=A\x01" in "".join(messages):
            messages = [_masked(message) for message in messages]
        self._add(f"{time} out ", messages)

    def _add(self, prefix: str, messages: list[str]) -> None:
        start = prefix.encode()
        self._lines += [
            start + message.encode("latin-1").translate(_TO_QUESTION_MARKS) for message in messages
        ]
        if len(self._lines) >= 1024:
            self.flush()

    def flush(self) -> None:
        if not self._lines:
            return
        lines, self._lines = self._lines, []
        try:
            with self._path.open("ab") as file:
                file.write(b"\n".join([*lines, b""]))
                full = file.tell() >= MAX_FILE_BYTES
            if full:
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


def _masked(message: str) -> str:
    if not _SECRET.search(message):
        return message
    try:
        pairs = parse_pairs(message)
    except GarbledError:
        return "(a garbled message that may hold a credential)"
    return join((tag, _MASK if tag in _SECRET_TAGS else value) for tag, value in pairs)
