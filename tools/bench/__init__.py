"""`make bench`. Each module has a `measure()` that returns labels and figures."""

Figures = list[tuple[str, str]]
