"""Runs `venue archive` beside the venue after each day's end, and kills it too."""

import subprocess
import sys
import threading
import time
from random import Random
from typing import Self

from tools.drill.days import events_in
from venue.config import VenueConfig
from venue.journal.archive import Archive

_POLL_S = 0.002
_LOOK_S = 0.3
_MAX_WRITING_S = 0.3
_MAX_TRIMMING_S = 0.1


class Archiver:
    def __init__(self, config: VenueConfig, seed: int) -> None:
        self.kills = 0
        self.problems: list[str] = []
        self._config = config
        self._archive = Archive(config.data_dir)
        self._random = Random(seed)
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._follow_days, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join()

    def run(self, *, kill: bool = False) -> bool:
        """Whether it ran to its end."""
        command = [sys.executable, "-m", "venue", "archive", str(self._config.path)]
        partial, files = self._archive.folder / "day.partial", len(self._archive.paths())
        started, in_trim = time.time(), self._random.random() < 0.5

        def is_at_work() -> bool:
            if in_trim:
                return len(self._archive.paths()) > files
            try:
                return partial.stat().st_mtime > started
            except FileNotFoundError:
                return False

        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as child:
            while kill and child.poll() is None and not is_at_work():
                time.sleep(_POLL_S)
            if kill:
                time.sleep(self._random.uniform(0, _MAX_TRIMMING_S if in_trim else _MAX_WRITING_S))
                child.kill()
            errors = child.communicate()[1].decode()
        if child.returncode > 0:
            self.problems.append(f"venue archive failed: {errors}")
        self.kills += child.returncode < 0
        return child.returncode >= 0

    def _follow_days(self) -> None:
        done = 0
        while not self._stopping.wait(_LOOK_S):
            sealed = len(events_in(self._config.data_dir, "day_sealed"))
            if sealed > done and self.run(kill=True):
                done = sealed
