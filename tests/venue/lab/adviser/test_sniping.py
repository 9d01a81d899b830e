import pytest

from venue.lab.adviser.sniping import race

MS = 1_000_000


@pytest.mark.parametrize(("interval_ms", "margin_ns"), [(1, MS // 4), (10, MS), (100, 50 * MS)])
def test_the_engine_bears_out_margin_over_interval(interval_ms, margin_ns):
    races = race(interval_ms, margin_ns, 1000)
    assert races.predicted == margin_ns / (interval_ms * MS)
    assert abs(races.measured - races.predicted) < 1.5 * races.sampling_error < 0.05


def test_no_margin_never_wins_and_a_whole_interval_always_does():
    assert [race(5, margin_ms * MS, 50).sniped for margin_ms in (0, 5, 17)] == [0, 50, 50]
