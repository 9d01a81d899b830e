"""The `venue` command line."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import click

Function = Callable[..., None]

PATH = click.Path(path_type=Path)


def announce(line: str) -> None:
    """Print a server's `ready` line. Trading does not depend on anyone's reading it."""
    with suppress(BrokenPipeError):
        click.echo(line)


def examples(*lines: str) -> str:
    """Return a click `epilog` that shows these command lines exactly as written."""
    heading = "Example:" if len(lines) == 1 else "Examples:"
    # click leaves a paragraph that starts with \b unwrapped.
    return "\n".join(["\b", heading, *(f"  {line}" for line in lines)])
