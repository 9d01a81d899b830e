"""The parts of a trading venue that the console reads."""

from collections.abc import Callable
from typing import NamedTuple

from venue.gateway.rejects import Rejects
from venue.runtime.clock import Clock
from venue.runtime.operator import Operator
from venue.runtime.sequencer import Sequencer
from venue.runtime.timings import Timings


class Sources(NamedTuple):
    sequencer: Sequencer
    clock: Clock
    timings: Timings
    operator: Operator
    rejects: Rejects
    counts: Callable[[], dict[str, int]]  # What other parts have counted, by the metric's name.
    accepts_logons: Callable[[], bool]
