"""`venue verify`: check a venue's operator against the journal."""

import json
import re
from dataclasses import asdict
from pathlib import Path

import click

from venue.cli import PATH, examples
from venue.cli.journals import on_a_day, on_a_journal, run_on
from venue.records.reading import Part
from venue.records.text import for_terminal, time_text
from venue.records.verify import Attested, Summary, verify_part
from venue.text.columns import format_table
from venue.text.wording import counted


def _hashes(_: click.Context, __: click.Parameter, texts: tuple[str, ...]) -> list[str]:
    hashes = [text.strip().lower() for text in texts]
    if not all(re.fullmatch("[0-9a-f]{64}", text) for text in hashes):
        raise click.BadParameter("give all 64 digits of the Head that `venue ctl status` shows.")
    return hashes


@click.command(
    epilog=examples(
        "venue verify data",
        "venue verify data --day yesterday",
        "venue verify venue.yaml --head $HEAD --json",
    )
)
@on_a_journal
@on_a_day
@click.option(
    "--head",
    "pinned",
    metavar="HASH",
    multiple=True,
    callback=_hashes,
    help="A head seen earlier, here or in `venue ctl status`, that the journal must still hold.",
)
@click.option(
    "--checkpoint",
    type=PATH,
    metavar="FILE",
    help="A checkpoint of the venue's public log, which the journal must lead to.",
)
@click.option("--key", metavar="VKEY", help="The verifier key that must have signed it.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def command(
    path: Path,
    partition: str | None,
    day: str | None,
    pinned: list[str],
    checkpoint: Path | None,
    key: str | None,
    as_json: bool,
) -> None:
    """Check that a venue kept its rules.

    Follows the journal's hash chain from the start, works out every auction again, and holds every
    acknowledgement and fill that was sent to the result. It names the first fault and exits with
    status 1. DATA_DIR can also be the venue's config, and the venue may be running.
    """
    if key is not None and checkpoint is None:
        raise click.UsageError("--key says who signed --checkpoint, so give that too.")
    if checkpoint is not None and day is not None:
        raise click.UsageError(
            "a checkpoint covers the journal from its start, so leave out --day."
        )

    async def check(part: Part) -> Summary:
        if checkpoint is None:
            return await verify_part(part, pinned)
        from venue.records.proofs.journal import check_journal  # It is slow to load.

        signed = await check_journal(part.history, checkpoint, key)
        summary = await verify_part(part, pinned)
        summary.checkpoint = Attested(signed.origin, signed.size, signature_checked=key is not None)
        return summary

    summary = run_on(path, partition, check, day)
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
    if summary.rules:
        rows.append(["Rules", ", and then ".join(f"version {one}" for one in summary.rules)])
    if summary.opening_states:
        states = counted(summary.opening_states, "opening state")
        rows.append(["Days", f"{states}, each as the day before led to it"])
    notes = [
        (summary.auctions_swept, "auction", "swept away markets"),
        (summary.flagged_trade_throughs, "auction", "traded through a quote, and said so"),
        (summary.auctions_unrouted, "auction", "had a sweep that never left or was rejected"),
        (summary.auctions_self_help, "auction", "traded with an away market left out by self-help"),
        (summary.auctions_blocked, "auction", "could not trade on stale or crossed away quotes"),
        (summary.stray_fills, "away fill", "went to the error account"),
        (summary.skipped_closes, "close", "had new orders waiting but no auction, as in a stall"),
        (summary.auctions_approximate, "auction", "had too many minimums for an exact search"),
        (summary.auctions_busted, "auction", "had all trades busted"),
        (summary.endings_unreported, "order", "had left the book, with the report still to come"),
    ]
    rows += [["Note", f"{counted(count, noun)} {what}"] for count, noun, what in notes if count]
    if signed := summary.checkpoint:
        caveat = "" if signed.signature_checked else "; give --key to check who signed it"
        auctions = counted(signed.auctions, "auction")
        rows.append(["Checkpoint", f"{auctions} of {for_terminal(signed.origin)}{caveat}"])
    rows += [["Still holds", head] for head in pinned]
    verdict = ["Verified", f"{counted(summary.records, 'record')}, with no fault"]
    return format_table(verdict, [*rows, ["Head", summary.head]])
