"""The event log: a line of JSON for each event, in a rotating file and on standard error."""

import json
import logging
import os
import queue
import sys
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from logging.handlers import RotatingFileHandler
from pathlib import Path

from sessions.message_log import KEPT_FILES

MAX_FILE_BYTES = 16 * 1024 * 1024
MAX_LINES_A_SECOND = 100  # Of each event. The next line written counts those left out.
MAX_WAITING_LINES = 1000  # For standard error, which is skipped while nobody reads it.

_FLUSH_SECONDS = 0.5


def log_folder(data_dir: Path) -> Path:
    folder = data_dir / "logs"
    folder.mkdir(exist_ok=True)
    return folder


@contextmanager
def logging_to(data_dir: Path) -> Iterator[None]:
    """Route the venue's events, and libraries' warnings, to its log."""
    handler = _EventLog(log_folder(data_dir) / "events.log")
    logging.getLogger().addHandler(handler)
    logging.getLogger("fba").setLevel(logging.INFO)
    try:
        yield
    finally:
        logging.getLogger().removeHandler(handler)
        handler.finish()


class _EventLog(RotatingFileHandler):
    def __init__(self, path: Path) -> None:
        super().__init__(path, maxBytes=MAX_FILE_BYTES, backupCount=KEPT_FILES)
        self.setFormatter(_JsonLines())
        self._second = 0
        self._written: Counter[str] = Counter()
        self._left_out: Counter[str] = Counter()
        self._for_terminal: queue.Queue[str] = queue.Queue(MAX_WAITING_LINES)
        self._echo = threading.Thread(target=self._copy_to_terminal, daemon=True)
        self._echo.start()

    def emit(self, record: logging.LogRecord) -> None:
        event = _event(record)
        if int(record.created) != self._second:
            self._second = int(record.created)
            self._written.clear()
        if self._written[event] >= MAX_LINES_A_SECOND:
            self._left_out[event] += 1
            return
        self._written[event] += 1
        record.left_out = self._left_out.pop(event, 0)
        super().emit(record)
        with suppress(queue.Full):
            self._for_terminal.put_nowait(self.format(record))

    def handleError(self, record: logging.LogRecord) -> None:  # noqa: N802
        """A full disk is the journal's to report."""

    def finish(self) -> None:
        with suppress(OSError):
            self.close()
        with suppress(queue.Full):
            self._for_terminal.put_nowait("")
        self._echo.join(_FLUSH_SECONDS)

    def _copy_to_terminal(self) -> None:
        with suppress(OSError, ValueError):
            while line := self._for_terminal.get():
                os.write(sys.stderr.fileno(), f"{line}\n".encode())


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line: dict[str, object] = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "event": _event(record),
            **getattr(record, "details", {"message": record.getMessage()}),
        }
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        if left_out := getattr(record, "left_out", 0):
            line["earlier_left_out"] = left_out
        return json.dumps(line, default=str)


def _event(record: logging.LogRecord) -> str:
    return str(record.msg) if hasattr(record, "details") else record.name
