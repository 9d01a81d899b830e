"""What the commands that read a journal share."""

from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import TypeVar

import click

from venue.cli import PATH, Function
from venue.journal.interface import Journal

T = TypeVar("T")


def on_a_journal(function: Function) -> Function:
    """Gives a command the parameters `path` and `partition`."""
    partition = click.option("--partition", metavar="NAME", help="With a config: its partition.")
    path = click.argument("path", metavar="DATA_DIR", type=PATH)
    return path(partition(function))


def run_on(path: Path, partition: str | None, work: Callable[[Journal], Awaitable[T]]) -> T:
    import asyncio

    from venue.records.location import reading

    async def run() -> T:
        async with reading(path, partition) as journal:
            return await work(journal)

    return asyncio.run(run())
