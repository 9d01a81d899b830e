"""How long things take, for whoever is watching."""

from collections.abc import Callable
from typing import Literal

Timing = Literal["auction_compute", "close_lateness", "close_to_last_report", "journal_commit"]


class Timings:
    def __init__(self) -> None:
        self.observers: list[Callable[[Timing, float], object]] = []

    def observe(self, timing: Timing, seconds: float) -> None:
        for observer in self.observers:
            observer(timing, seconds)
