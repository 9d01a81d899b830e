"""`venue move-journal`: take a stopped venue's journal from SQLite to JetStream."""

import asyncio
from pathlib import Path

import click

from venue.cli import PATH, examples
from venue.cli.record_progress import record_progress
from venue.config import load_config
from venue.config.cluster import parse_token
from venue.errors import VenueError


@click.command(epilog=examples("venue move-journal venue.yaml"))
@click.argument("path", metavar="CONFIG", type=PATH)
@click.option("--partition", metavar="NAME", help="Move the journal of one of its partitions.")
@click.option(
    "--from-stream",
    metavar="NAME",
    type=parse_token,
    help="Move it from this stream, not from SQLite.",
)
def command(path: Path, partition: str | None, from_stream: str | None) -> None:
    """Move a stopped venue's journal from SQLite to NATS.

    Add `journal` to the config first. Every record is copied and read back, and then the SQLite
    files are set aside, so that they cannot be run by mistake. If it is cut short, run it again.
    """
    config = load_config(path, partition)
    if config.journal is None:
        raise VenueError(f"{path} names no destination; add `journal: nats://HOST:4222` to it")

    from venue.cluster.move import move_journal, move_stream
    from venue.node.node import owning

    data_dir, target, progress = config.data_dir, config.journal, record_progress()
    with owning(data_dir):
        if from_stream:
            records, head = asyncio.run(move_stream(data_dir, target, from_stream, progress))
            left = f"Stream {from_stream} can be deleted."
        else:
            records, head, aside = asyncio.run(move_journal(data_dir, target, progress))
            left = f"The SQLite files are in {aside}. The venue no longer needs them."
    click.echo(f"Moved {records:,} records to stream {target.stream}.")
    click.echo(f"Head: {head.hex()}")
    click.echo(left)
