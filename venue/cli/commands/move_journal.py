"""`venue move-journal`: take a stopped venue's journal from SQLite to JetStream."""

import asyncio
from pathlib import Path

import click

from venue.cli import PATH, examples
from venue.cli.record_progress import record_progress
from venue.config import load_config
from venue.errors import VenueError


@click.command(epilog=examples("venue move-journal venue.yaml"))
@click.argument("path", metavar="CONFIG", type=PATH)
@click.option("--partition", metavar="NAME", help="Move the journal of one of its partitions.")
def command(path: Path, partition: str | None) -> None:
    """Move a stopped venue's journal from SQLite to NATS.

    Add `journal` to the config first. Every record is copied and read back, and then the SQLite
    files are set aside, so that they cannot be run by mistake. If it is cut short, run it again.
    """
    config = load_config(path, partition)
    if config.journal is None:
        raise VenueError(f"{path} names no destination; add `journal: nats://HOST:4222` to it")

    from venue.cluster.move import move_journal
    from venue.node.node import owning

    with owning(config.data_dir):
        moved = asyncio.run(move_journal(config.data_dir, config.journal, record_progress()))
    click.echo(f"Moved {moved.records:,} records to stream {config.journal.stream}.")
    click.echo(f"Head: {moved.head.hex()}")
    click.echo(f"The SQLite files are in {moved.set_aside}. The venue no longer needs them.")
