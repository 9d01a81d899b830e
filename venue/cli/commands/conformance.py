"""`venue conformance`: play scenarios against a venue, and say which pass."""

import time
from collections import Counter
from contextlib import ExitStack, closing
from itertools import chain
from pathlib import Path

import click

from fix.versions import VERSIONS
from venue.cli import PATH, examples
from venue.cli.scenarios import chosen, list_scenarios, show_result
from venue.config import Address, load_config
from venue.config.values import parse_duration_ms
from venue.conformance.assignment import VenueAccess
from venue.conformance.deployed import deployed_venue
from venue.conformance.junit import junit_xml
from venue.conformance.runner import Case, Result, play_all
from venue.conformance.scenario import BUILT_IN, load_scenarios
from venue.conformance.temporary import temporary_groups
from venue.errors import VenueError
from venue.lab.shell.target import target_of


@click.command(
    epilog=examples(
        "venue conformance --junit conformance.xml",
        "venue conformance --only logon/ --fix-version FIX.4.2",
        "venue conformance my-scenarios/",
        "venue conformance --config venue.yaml --symbol TEST --session CERT1 --session CERT2",
    )
)
@click.argument("paths", metavar="[SCENARIOS]...", nargs=-1, type=PATH)
@click.option("--all", "everything", is_flag=True, help="Play the built-in scenarios as well.")
@click.option("--only", multiple=True, metavar="TEXT", help="Those whose name holds this text.")
@click.option(
    "--fix-version",
    "versions",
    multiple=True,
    type=click.Choice(list(VERSIONS)),
    help="[default: all three]",
)
@click.option("--list", "listing", is_flag=True, help="Name the scenarios, and play none.")
@click.option("--junit", type=PATH, help="Write the results to this file, as JUnit XML.")
@click.option("--verbose", is_flag=True, help="Show the transcript of a pass too.")
@click.option(
    "--timeout",
    "timeout_ms",
    type=parse_duration_ms,
    default="20s",
    metavar="DURATION",
    show_default=True,
    help="How long to wait for a reply, beyond two auctions.",
)
@click.option("--config", "config_path", type=PATH, help="The config of a venue that is running.")
@click.option("--partition", metavar="NAME", help="Which of its partitions to test.")
@click.option("--symbol", help="Its test market, in which the scenarios will trade.")
@click.option(
    "--session",
    "comp_ids",
    multiple=True,
    metavar="COMP_ID",
    help="A session that the scenarios may use, and will reset. Repeat it for more.",
)
@click.option("--address", type=Address.parse, metavar="HOST:PORT", help="[default: its `listen`]")
@click.option("--ca", type=PATH, help="Use TLS, trusting the certificates in this file.")
@click.option("--certificate", type=PATH, help="Use TLS, with this certificate and its key.")
def command(
    paths: tuple[Path, ...],
    everything: bool,
    only: tuple[str, ...],
    versions: tuple[str, ...],
    listing: bool,
    junit: Path | None,
    verbose: bool,
    timeout_ms: int,
    config_path: Path | None,
    partition: str | None,
    symbol: str | None,
    comp_ids: tuple[str, ...],
    address: Address | None,
    ca: Path | None,
    certificate: Path | None,
) -> None:
    """Prove that a venue keeps its rules of engagement.

    Plays the built-in scenarios, or the files and folders given, against a temporary venue. With
    --config it plays them in the test market of a venue that is running. The exit status is 1 if
    any fails.
    """
    if config_path and not (symbol and comp_ids):
        raise click.UsageError("--config needs --symbol and at least one --session.")
    if not config_path and (partition or symbol or comp_ids or address or ca or certificate):
        raise click.UsageError("To test a running venue, name its --config too.")
    cases = _cases([BUILT_IN, *paths] if everything or not paths else list(paths), only, versions)
    if listing:
        list_scenarios(dict.fromkeys(case.scenario for case in cases))
        return

    started, results = time.monotonic(), []
    with ExitStack() as stack:
        report = stack.enter_context(junit.open("wb")) if junit else None
        if config_path and symbol:
            config = load_config(config_path, partition)
            target = target_of(config, comp_ids[0])
            target = target.but(address=address, ca=ca, certificate=certificate)
            where = target.reachable_address()
            venue = VenueAccess(where, config.comp_id, timeout_ms / 1000, target.tls_context())
            groups, skipped = deployed_venue(cases, venue, config, symbol, comp_ids)
        else:
            groups, skipped = stack.enter_context(temporary_groups(cases, timeout_ms / 1000)), []
        for result in chain(skipped, stack.enter_context(closing(play_all(groups)))):
            results.append(result)
            show_result(result, verbose)
        if report:
            report.write(junit_xml(results, "venue conformance"))
    _conclude(results, time.monotonic() - started)


def _cases(paths: list[Path], only: tuple[str, ...], versions: tuple[str, ...]) -> list[Case]:
    cases = [
        Case(scenario, version)
        for scenario in chosen(load_scenarios(paths), only)
        for version in scenario.versions
        if not versions or version in versions
    ]
    if not cases:
        raise VenueError(f"none of these scenarios is for {' or '.join(versions or VERSIONS)}")
    return cases


def _conclude(results: list[Result], seconds: float) -> None:
    counts = Counter(result.outcome for result in results)
    failed = [result.case for result in results if result.outcome == "fail"]
    click.echo()
    for case in failed:
        click.echo(f"Failed: {case.scenario.name} in {case.version}")
    click.echo(
        f"{counts['pass']} passed, {counts['fail']} failed, {counts['skip']} skipped, "
        f"in {seconds:.1f} s"
    )
    if failed:
        raise click.exceptions.Exit(1)
    if not counts["pass"]:
        raise VenueError("no scenario could be played; name more sessions with --session")
