"""`venue proofs`: check a venue against its signed log, as a broker or as anyone."""

import asyncio
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import click

from venue.cli import PATH, Function, examples
from venue.config import load_config
from venue.config.console import read_token
from venue.config.proofs import parse_url
from venue.config.values import parse_duration_ms, parse_variable
from venue.errors import VenueError
from venue.proofs.tlog.policy import Policy
from venue.records.proofs.findings import Findings
from venue.text.wording import counted

_CHECK = "venue proofs check messages.log --url $URL --policy venue.policy --evidence day.jsonl"
_RECOMPUTE = "venue proofs recompute orders.jsonl --url $URL --policy venue.policy"


def _judging(function: Function) -> Function:
    """Gives a command the parameters `policy_path`, `within_ms` and `as_json`."""
    for option in (
        click.option("--json", "as_json", is_flag=True, help="Print JSON."),
        click.option(
            "--within",
            "within_ms",
            metavar="DURATION",
            type=parse_duration_ms,
            help="Fail if witnesses cosigned an auction later than this after its close.",
        ),
        click.option(
            "--policy",
            "policy_path",
            metavar="FILE",
            type=PATH,
            required=True,
            help="The public keys that you trust, in the form of /log/policy.",
        ),
    ):
        function = option(function)
    return function


def _online(function: Function) -> Function:
    """Gives a command the parameters `url` and `seen`."""
    url = click.option("--url", metavar="URL", type=parse_url, required=True, help="The log's.")
    text = "A checkpoint saved earlier, or by someone else, that the log must extend."
    seen = click.option("--seen", metavar="FILE", type=PATH, multiple=True, help=text)
    return url(seen(function))


@click.group(epilog=examples(_CHECK, _RECOMPUTE))
def command() -> None:
    """Check a venue against its signed log of auctions."""


@command.command(epilog=examples(_CHECK))
@click.argument("fix_logs", metavar="FIX_LOG...", type=PATH, nargs=-1, required=True)
@_online
@click.option(
    "--token-env",
    metavar="NAME",
    type=parse_variable,
    default="VENUE_PROOFS_TOKEN",
    show_default=True,
    help="The environment variable that holds your firm's token.",
)
@click.option("--evidence", metavar="FILE", type=PATH, help="Save what `recheck` needs here.")
@_judging
def check(
    fix_logs: list[Path],
    url: str,
    seen: list[Path],
    token_env: str,
    evidence: Path | None,
    policy_path: Path,
    within_ms: int | None,
    as_json: bool,
) -> None:
    """As a broker, check your own FIX log.

    Fetches the openings of your firm's orders, and shows that every acknowledgement and fill in the
    FIX log is in a final auction. It names those that are not, and then exits with status 1.
    """
    from venue.records.proofs.evidence import check_fix_logs
    from venue.records.proofs.public_log import PublicLog

    policy, token = Policy.read(policy_path), read_token(token_env, "your firm's token")
    with PublicLog(url, policy) as log, _new_file(evidence) as file:
        log.require_extends_saved(seen)
        findings = check_fix_logs(fix_logs, log, policy, token, file)
    _report(findings, within_ms, as_json)


@command.command(epilog=examples("venue proofs recheck day.jsonl --policy venue.policy"))
@click.argument("evidence", metavar="EVIDENCE", type=PATH)
@_judging
def recheck(evidence: Path, policy_path: Path, within_ms: int | None, as_json: bool) -> None:
    """Check a broker's evidence, offline.

    Gives the result that `venue proofs check --evidence` gave, from that file and the public keys.
    """
    from venue.records.proofs.evidence import check_evidence

    _report(check_evidence(evidence, Policy.read(policy_path)), within_ms, as_json)


@command.command(epilog=examples("venue proofs export venue.yaml orders.jsonl --day 2026-03-02"))
@click.argument("path", metavar="CONFIG", type=PATH)
@click.argument("output", metavar="FILE", type=PATH)
@click.option("--day", metavar="YYYY-MM-DD", help="[default: the last that is finished]")
@click.option("--unfinished", is_flag=True, help="Allow today, whose orders may still be open.")
@click.option("--partition", metavar="NAME", help="One of the config's partitions.")
def export(
    path: Path, output: Path, day: str | None, unfinished: bool, partition: str | None
) -> None:
    """As the operator, write a day's orders under pseudonyms.

    The file has no ClOrdID, account or comp id, and is for anyone to `recompute`. It does show each
    order's price, size and auctions, and which orders are one firm's. The venue may be running.
    """
    from venue.records.proofs.orders_file import export_day

    config = load_config(path, partition)
    with _new_file(output) as file:
        date, count = asyncio.run(export_day(config, day, file, unfinished=unfinished))
    click.echo(f"Wrote {counted(count, 'auction')} of {date} to {output}.")


@command.command(epilog=examples(_RECOMPUTE))
@click.argument("paths", metavar="FILE...", type=PATH, nargs=-1, required=True)
@_online
@_judging
def recompute(
    paths: list[Path],
    url: str,
    seen: list[Path],
    policy_path: Path,
    within_ms: int | None,
    as_json: bool,
) -> None:
    """As anyone, work out a day's auctions again.

    Checks that the exported orders are just those that the public log committed to, and that they
    give each auction's price and fills. Give consecutive days to check the orders that they carry.
    """
    from venue.records.proofs.orders_file import check_orders
    from venue.records.proofs.public_log import PublicLog

    policy = Policy.read(policy_path)
    with PublicLog(url, policy) as log:
        log.require_extends_saved(seen)
        findings = check_orders(paths, log, policy)
    _report(findings, within_ms, as_json)


@contextmanager
def _new_file(path: Path | None) -> Iterator[BinaryIO]:
    """Earlier evidence may be all that there is of a history, so it is never replaced."""
    if path is not None and path.exists():
        raise VenueError(f"{path} exists already; name a new file")
    with Path(path or os.devnull).open("wb") as file:
        try:
            yield file
        except BaseException:
            if path is not None:
                path.unlink()
            raise


def _report(findings: Findings, within_ms: int | None, as_json: bool) -> None:
    if within_ms is not None:
        findings.require_final_within(within_ms)
    click.echo(json.dumps(findings.as_json(), indent=2) if as_json else findings.as_text())
    if findings.faults:
        raise click.exceptions.Exit(1)
