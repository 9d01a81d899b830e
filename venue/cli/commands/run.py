"""`venue run`: trade until told to stop."""

from pathlib import Path

import click

from venue.cli import PATH, announce, examples
from venue.config import load_config


@click.command(epilog=examples("venue run venue.yaml", "venue run venue.yaml --partition shares"))
@click.argument("path", metavar="CONFIG", type=PATH)
@click.option("--partition", metavar="NAME", help="Run one of the config's partitions.")
def command(path: Path, partition: str | None) -> None:
    """Run a venue until Ctrl-C or SIGTERM.

    It carries on from the journal in its data folder, and prints a line that starts with "ready"
    once brokers can log on. Events go to standard error and to logs/events.log.
    """
    config = load_config(path, partition)

    from venue.node import node

    node.run(config, announce)
