from dataclasses import replace
from fractions import Fraction

import pytest

from venue.lab.adviser.considerations import Assumptions, considerations, shortest_safe_ms

MS = 1_000_000
PAPER = Assumptions(
    speed_gap_ns=MS,
    jitter_ns=MS // 10,
    small_ratio=Fraction(1, 100),
    auction_ns=10 * MS,
    sweep_ns=MS // 2,
    round_trip_ns=135 * MS,
    thinking_ns=MS,
)


@pytest.mark.parametrize(
    ("interval_ms", "verdicts"),
    [
        (9, "------"),
        (10, "-++---"),
        (11, "-+++--"),
        (100, "++++--"),
        (146, "+++++-"),
        (147, "+" * 6),
    ],
)
def test_each_verdict_turns_at_its_own_bound(interval_ms, verdicts):
    assert "".join("-+"[each.holds_at(interval_ms)] for each in considerations(PAPER)) == verdicts


@pytest.mark.parametrize(
    ("changes", "safe_ms"),
    [
        ({}, 147),
        ({"sweep_ns": 0}, 146),
        ({"round_trip_ns": 0}, 100),
        ({"jitter_ns": 3 * MS}, 300),
        ({"round_trip_ns": 0, "small_ratio": Fraction(1, 2)}, 12),
    ],
)
def test_the_shortest_safe_interval_meets_all_six(changes, safe_ms):
    assumed = replace(PAPER, **changes)
    assert shortest_safe_ms(assumed) == safe_ms
    assert not all(each.holds_at(safe_ms - 1) for each in considerations(assumed))
