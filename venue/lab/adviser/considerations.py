"""The paper's six considerations, as lower bounds on an interval."""

from dataclasses import dataclass
from fractions import Fraction
from math import ceil

from venue.lab.adviser.offline import MILLISECOND_NS


@dataclass(frozen=True)
class Assumptions:
    speed_gap_ns: int  # Between this year's fastest traders and the rest.
    jitter_ns: int  # Among the fastest.
    small_ratio: Fraction  # The most that either may be of the interval.
    auction_ns: int
    sweep_ns: int  # Zero for a market that does not sweep.
    round_trip_ns: int
    thinking_ns: int


@dataclass(frozen=True)
class Consideration:
    name: str
    takes_ns: int
    needs_ns: int  # The shortest interval that satisfies it.
    is_ratio: bool = False

    def holds_at(self, interval_ms: int) -> bool:
        return self.needs_ns <= interval_ms * MILLISECOND_NS


def considerations(assumed: Assumptions) -> list[Consideration]:
    """In the paper's order. The last four follow one another within an interval, so they add up."""
    gaps = {
        "Speed gap, fastest traders to the rest": assumed.speed_gap_ns,
        "Speed gap among the fastest": assumed.jitter_ns,
    }
    found = [
        Consideration(name, gap_ns, ceil(gap_ns / assumed.small_ratio), is_ratio=True)
        for name, gap_ns in gaps.items()
    ]
    stages = {
        "Worst-case auction": assumed.auction_ns,
        "Sweep of away markets": assumed.sweep_ns,
        "Results to other exchanges and back": assumed.round_trip_ns,
        "Traders' thinking time": assumed.thinking_ns,
    }
    elapsed_ns = 0
    for name, takes_ns in stages.items():
        elapsed_ns += takes_ns
        found.append(Consideration(name, takes_ns, elapsed_ns if takes_ns else 0))
    return found


def shortest_safe_ms(assumed: Assumptions) -> int:
    needs_ns = max(each.needs_ns for each in considerations(assumed))
    return max(1, ceil(Fraction(needs_ns, MILLISECOND_NS)))
