"""What the commands that read a journal share."""

import sys
import time
from collections.abc import Awaitable, Callable
from datetime import UTC, date, datetime, timedelta, tzinfo
from pathlib import Path
from typing import TypeVar

import click

from venue.cli import PATH, Function
from venue.records.reading import Part
from venue.records.text import parse_time
from venue.text.wording import quoted

T = TypeVar("T")

# Progress shows after this long. A terminal has one line, kept fresh; a file gets a line each time.
QUIET_SECONDS = 2.0
_TERMINAL_SECONDS, _FILE_SECONDS = 0.2, 10.0


def on_a_journal(function: Function) -> Function:
    """Gives a command the parameters `path` and `partition`."""
    partition = click.option("--partition", metavar="NAME", help="With a config: its partition.")
    path = click.argument("path", metavar="DATA_DIR", type=PATH)
    return path(partition(function))


def on_a_day(function: Function) -> Function:
    """Gives a command the parameter `day`."""
    return click.option(
        "--day",
        metavar="YYYY-MM-DD",
        callback=lambda _, __, text: None if text is None else parse_day(text).isoformat(),
        help="Only the venue's day of this date. Or `today`, or `yesterday`, in UTC.",
    )(function)


def parse_day(text: str, zone: tzinfo = UTC) -> date:
    one_day, today = timedelta(days=1), datetime.now(zone).date()
    try:
        day = {"today": today, "yesterday": today - one_day}.get(text) or date.fromisoformat(text)
    except ValueError:
        day = date.max
    if day == date.max:  # It has no end.
        problem = f"{quoted(text)} is not a day; write it like {today}, or `today`."
        raise click.BadParameter(problem, param_hint="--day")
    return day


def parse_close(text: str) -> int:
    try:
        return parse_time(text)
    except ValueError:
        problem = f"{quoted(text)} is not a time; write it like 2026-03-02T14:30:00.100Z."
        raise click.BadParameter(problem, param_hint="CLOSE") from None


def run_on(
    path: Path,
    partition: str | None,
    work: Callable[[Part], Awaitable[T]],
    day: str | None = None,
    *,
    streams: bool = False,
) -> T:
    """`streams` says that the work prints as it goes, which on a terminal is progress enough."""
    import asyncio

    from venue.records.location import reading

    async def run() -> T:
        async with reading(path, partition) as history:
            shown = None if streams and sys.stdout.isatty() else progress.show
            return await work(await Part.of(history, day, shown))

    progress = _Progress()
    try:
        return asyncio.run(run())
    finally:
        progress.erase()


class _Progress:
    def __init__(self) -> None:
        self._on_terminal = sys.stderr.isatty()
        self._due_at = time.monotonic() + QUIET_SECONDS
        self._width = 0

    def show(self, read: int, count: int) -> None:
        if (now := time.monotonic()) < self._due_at:
            return
        self._due_at = now + (_TERMINAL_SECONDS if self._on_terminal else _FILE_SECONDS)
        line = f"{read / count:4.0%}  record {read:,} of {count:,}"
        if self._on_terminal:
            self._width = max(self._width, len(line))
            line = f"\r{line:{self._width}}"
        click.echo(line, err=True, nl=not self._on_terminal)

    def erase(self) -> None:
        if self._width:
            click.echo(f"\r{'':{self._width}}\r", err=True, nl=False)
