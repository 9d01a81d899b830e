"""A `venue` command that serves, run as a child process: for demos, drills and tests."""

import os
import re
import selectors
import signal
import subprocess
import sys
import tempfile
import threading
import time
import weakref
from collections.abc import Mapping
from pathlib import Path
from typing import Self

from venue.errors import VenueError

START_TIMEOUT_SECONDS = 60
STOP_TIMEOUT_SECONDS = 20

_READY = r"^ready: FIX on ([^\s,]+)(?:, console on (\S+))?"
_KEPT_ERROR_BYTES = 16 * 1024


def stop_with_parent() -> None:
    """For the child to call: it then stops when its parent dies, however that is."""

    def watch() -> None:
        os.read(sys.stdin.fileno(), 1)  # The parent holds the other end, and never writes.
        os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=watch, daemon=True).start()


class VenueProcess:
    """`with VenueProcess("run", config) as venue:` starts it, and waits until it is ready.

    It can be started again after it has stopped. `environment` adds to this process's own.
    """

    def __init__(
        self,
        *arguments: str | Path,
        environment: Mapping[str, str] | None = None,
        module: str = "venue.cli.child",
    ) -> None:
        self.address = ""  # As host:port.
        self.console_url: str | None = None
        # -P, so that no file in the current folder is mistaken for one of our modules.
        self._command = [sys.executable, "-P", "-m", module, *map(str, arguments)]
        self._environment = {**os.environ, **(environment or {})}
        self._child: subprocess.Popen[bytes] | None = None
        self._unread = ""
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115  It lasts as this object does.
        weakref.finalize(self, self._errors.close)

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.stop()

    @property
    def child(self) -> "subprocess.Popen[bytes]":
        if self._child is None:
            raise VenueError("the venue has not been started")
        return self._child

    @property
    def is_running(self) -> bool:
        return self._child is not None and self._child.poll() is None

    @property
    def errors(self) -> str:
        """The end of all that it has written to standard error."""
        descriptor = self._errors.fileno()
        start = max(os.fstat(descriptor).st_size - _KEPT_ERROR_BYTES, 0)
        return os.pread(descriptor, _KEPT_ERROR_BYTES, start).decode(errors="replace")

    def launch(self) -> Self:
        """Start it without waiting."""
        self._unread = ""
        # Its own process group, so that Ctrl-C reaches only the parent, which stops it in order.
        self._child = subprocess.Popen(
            self._command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            env=self._environment,
            process_group=0,
        )
        return self

    def start(self) -> Self:
        """Raises VenueError, with the venue's own last words, if it does not get ready."""
        self.launch()
        try:
            return self.wait_until_ready()
        except BaseException:
            self.kill()
            raise

    def wait_until_ready(self, timeout_s: float = START_TIMEOUT_SECONDS) -> Self:
        self.address, self.console_url = self.wait_for_line(_READY, timeout_s).groups()
        return self

    def wait_for_line(
        self, pattern: str, timeout_s: float = START_TIMEOUT_SECONDS
    ) -> re.Match[str]:
        """The next line of its standard output that matches."""
        output = self.child.stdout
        assert output is not None
        deadline = time.monotonic() + timeout_s
        with selectors.DefaultSelector() as selector:
            selector.register(output, selectors.EVENT_READ)
            while True:
                while "\n" in self._unread:
                    line, _, self._unread = self._unread.partition("\n")
                    if match := re.search(pattern, line):
                        return match
                if not selector.select(max(deadline - time.monotonic(), 0)):
                    raise VenueError(f"the venue was not ready within {timeout_s:g} s")
                if not (data := os.read(output.fileno(), 4096)):
                    self.child.wait()
                    raise VenueError(f"the venue did not start: {self._last_words()}")
                self._unread += data.decode(errors="replace")

    def stop(self) -> int:
        """Stop it as an operator would, and return its exit status."""
        self.child.send_signal(signal.SIGTERM)
        try:
            self.child.wait(STOP_TIMEOUT_SECONDS)
        finally:
            self.kill()
        return self.child.returncode

    def kill(self) -> None:
        with self.child:  # Waits for it, and closes the pipe.
            self.child.kill()

    def _last_words(self) -> str:
        errors = self.errors.strip()
        _, found, message = errors.rpartition("\nError: ")
        return message if found else errors.removeprefix("Error: ") or "it said nothing"
