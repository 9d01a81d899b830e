"""`venue keygen`: a key for a venue's log, or for a witness."""

from pathlib import Path

import click

from venue.cli import PATH, examples
from venue.config.verifier_key import parse_key_name


@click.command(
    epilog=examples(
        "venue keygen venue.example.com/log venue.key",
        "venue keygen witness.example.org witness.key",
    )
)
@click.argument("name", type=parse_key_name)
@click.argument("path", metavar="FILE", type=PATH)
def command(name: str, path: Path) -> None:
    """Make a key to sign a venue's log with, or for a witness.

    Writes the private key to FILE, which must not exist, and prints the verifier key as the last
    line. NAME becomes the name of the log or the witness, so choose one that nobody else would.
    """
    from venue.proofs.tlog.keys import create_key

    key = create_key(name, path)
    click.echo(f"Wrote {path}. Keep it secret, and publish this verifier key:", err=True)
    click.echo(key.verifier)
