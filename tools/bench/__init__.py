"""`make bench`. Each module has a `measure()` that returns labels and figures."""

from statistics import median, quantiles

Figures = list[tuple[str, str]]


def p99(samples: list[float]) -> float:
    return quantiles(samples, n=100, method="inclusive")[-1]


def spread(seconds: list[float]) -> str:
    return f"median {median(seconds) * 1000:.1f} ms, p99 {p99(seconds) * 1000:.1f} ms"
