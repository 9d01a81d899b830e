"""`venue verify`: check a venue's operator against the journal."""

import json
import re
from dataclasses import asdict
from pathlib import Path

import click

from venue.cli import examples
from venue.cli.journals import on_a_journal, run_on
from venue.records.text import time_text
from venue.records.verify import Summary, verify
from venue.text.columns import format_table
from venue.text.wording import counted


def _hashes(_: click.Context, __: click.Parameter, texts: tuple[str, ...]) -> list[str]:
    hashes = [text.strip().lower() for text in texts]
    if not all(re.fullmatch("[0-9a-f]{64}", text) for text in hashes):
        raise click.BadParameter("give all 64 digits of the Head that `venue ctl status` shows.")
    return hashes


@click.command(epilog=examples("venue verify data", "venue verify venue.yaml --head $HEAD --json"))
@on_a_journal
@click.option(
    "--head",
    "pinned",
    metavar="HASH",
    multiple=True,
    callback=_hashes,
    help="A head seen earlier, here or in `venue ctl status`, that the journal must still hold.",
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def command(path: Path, partition: str | None, pinned: list[str], as_json: bool) -> None:
    """Check that a venue kept its rules.

    Follows the journal's hash chain from the start, works out every auction again, and holds every
    acknowledgement and fill that was sent to the result. It names the first fault and exits with
    status 1. DATA_DIR can also be the venue's config, and the venue may be running.
    """
    summary = run_on(path, partition, lambda journal: verify(journal, pinned))
    click.echo(json.dumps(asdict(summary), indent=2) if as_json else _as_text(summary, pinned))


def _as_text(summary: Summary, pinned: list[str]) -> str:
    if not summary.records:
        return "The journal is empty, so there is nothing to verify."
    traded = f"{summary.auctions_traded:,} traded, with {counted(summary.fills, 'fill')}"
    rows = [
        ["Period", f"{time_text(summary.first_ms)} to {time_text(summary.last_ms)}"],
        ["Orders", f"{summary.orders:,} acknowledged"],
        ["Auctions", f"{summary.auctions:,} worked out again; {traded}"],
        ["Reports", f"{summary.reports:,} sent, all as the replay has them"],
    ]
    notes = [
        (summary.auctions_swept, "auction", "swept away markets"),
        (summary.flagged_trade_throughs, "auction", "recleared through a quote, and said so"),
        (summary.auctions_blocked, "auction", "could not trade on stale or crossed away quotes"),
        (summary.stray_fills, "away fill", "went to the error account"),
        (summary.skipped_closes, "close", "had new orders waiting but no auction, as in a stall"),
    ]
    rows += [["Note", f"{counted(count, noun)} {what}"] for count, noun, what in notes if count]
    rows += [["Still holds", head] for head in pinned]
    verdict = ["Verified", f"{counted(summary.records, 'record')}, with no fault"]
    return format_table(verdict, [*rows, ["Head", summary.head]])
