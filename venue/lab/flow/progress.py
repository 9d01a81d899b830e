"""A replay's progress, on standard error: a bar on a terminal, and a line per tenth in a pipe."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

from venue.lab.flow.tally import Tally


@contextmanager
def progress(tally: Tally) -> Iterator[Callable[[], None]]:
    """Yield what to call whenever the tally may have moved."""
    console = Console(stderr=True)
    if not console.file.isatty() or console.is_dumb_terminal:
        yield _Tenths(tally).update
        return
    columns = BarColumn(20), TaskProgressColumn(), TimeElapsedColumn(), "{task.description}"
    with Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task(_status(tally), total=tally.rows)
        yield lambda: bar.update(task, completed=tally.read, description=_status(tally))


class _Tenths:
    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self._shown = 0

    def update(self) -> None:
        tenths = 10 * self._tally.read // self._tally.rows
        if tenths > self._shown:
            self._shown = tenths
            click.echo(f"{tenths / 10:4.0%}  {_status(self._tally)}", err=True)


def _status(tally: Tally) -> str:
    return f"row {tally.read:,} of {tally.rows:,}, fills {tally.fills:,}"
