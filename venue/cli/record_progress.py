"""Progress of the commands that copy a journal's records."""

import time

import click

from venue.journal.interface import Progress

PROGRESS_SECONDS = 5


def record_progress() -> Progress:
    shown_at = time.monotonic()

    def show(verb: str, position: int) -> None:
        nonlocal shown_at
        if time.monotonic() - shown_at > PROGRESS_SECONDS:
            shown_at = time.monotonic()
            click.echo(f"{verb} as far as record {position:,}", err=True)

    return show
