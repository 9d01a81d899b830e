"""`make bench`. Each module has a `measure()` that returns labels and figures."""

from collections.abc import Sequence
from statistics import median, quantiles

Figures = list[tuple[str, str]]


def p99(samples: list[float]) -> float:
    return quantiles(samples, n=100, method="inclusive")[-1]


def spread(seconds: list[float]) -> str:
    return f"median {median(seconds) * 1000:.1f} ms, p99 {p99(seconds) * 1000:.1f} ms"


def compared(pairs: Sequence[tuple[float, float]], form: str, other: str) -> str:
    """Each pair is a figure and its yardstick's, measured in turn."""
    ratios = [own / theirs for own, theirs in pairs]
    own, theirs = (form.format(median(figures)) for figures in zip(*pairs, strict=True))
    ratio = f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
    return f"{own}: {ratio} times {other}'s {theirs}"
