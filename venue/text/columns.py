"""Plain tables, which read the same on a terminal and in a pipe."""

from collections.abc import Container, Iterable, Sequence

from rich.cells import cell_len


def format_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], *, numeric: Container[str] = ()
) -> str:
    """Line up the cells under the header, to the right in the `numeric` columns."""
    lines = [header, *rows]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]

    def padded(cell: str, name: str, width: int) -> str:
        padding = " " * (width - cell_len(cell))
        return padding + cell if name in numeric else cell + padding

    return "\n".join("  ".join(map(padded, line, header, widths)).rstrip() for line in lines)
