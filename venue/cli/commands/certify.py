"""`venue certify`: play the venue to a broker's FIX engine, and grade what it sends."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from fix.versions import VERSIONS
from venue.cli import PATH, Function, announce, examples
from venue.cli.passwords import password_variable
from venue.cli.scenarios import chosen, list_scenarios, show_result
from venue.config import Address
from venue.config.values import parse_duration_ms, parse_name, parse_symbol, read_secret
from venue.config.venue import DEFAULT_LISTEN
from venue.conformance.certification import report
from venue.conformance.certification.logon import Terms
from venue.conformance.certification.played_venue import PlayedVenue
from venue.conformance.certification.suite import certify, load_checks
from venue.conformance.junit import junit_xml
from venue.conformance.runner import Case, Result
from venue.runtime.listening import listen

_TAGS: dict[str, Any] = {"type": click.IntRange(1), "metavar": "TAG", "multiple": True}


def _duration(name: str, default: str, purpose: str) -> Callable[[Function], Function]:
    return click.option(
        f"--{name}",
        f"{name.replace('-', '_')}_ms",
        type=parse_duration_ms,
        default=default,
        metavar="DURATION",
        show_default=True,
        help=f"How long to wait for {purpose}.",
    )


@click.command(
    epilog=examples(
        "venue certify --comp-id BROKER1 --html certificate.html",
        "venue certify --comp-id BROKER1 --only session --junit certify.xml",
    )
)
@click.argument("paths", metavar="[CHECKS]...", nargs=-1, type=PATH)
@click.option(
    "--listen",
    "address",
    type=Address.parse,
    default=str(DEFAULT_LISTEN),
    metavar="HOST:PORT",
    show_default=True,
    help="Where the engine will connect. Port 0 is any free port.",
)
@click.option(
    "--venue",
    type=parse_name,
    default="VENUE",
    metavar="ID",
    show_default=True,
    help="The engine's TargetCompID.",
)
@click.option(
    "--comp-id",
    type=parse_name,
    default="BROKER1",
    metavar="ID",
    show_default=True,
    help="The engine's SenderCompID.",
)
@click.option("--only", multiple=True, metavar="TEXT", help="The checks whose name holds this.")
@click.option("--list", "listing", is_flag=True, help="Name the checks, and play none.")
@click.option("--junit", type=PATH, help="Write the results to this file, as JUnit XML.")
@click.option("--html", type=PATH, help="Write a report with every transcript to this file.")
@click.option("--verbose", is_flag=True, help="Show the transcript of a pass too.")
@click.option("--fix-version", type=click.Choice(list(VERSIONS)), help="[default: the engine's]")
@click.option(
    "--symbol",
    type=parse_symbol,
    default="ACME",
    metavar="SYMBOL",
    show_default=True,
    help="What the order steps trade.",
)
@click.option("--password-env", metavar="NAME", help="Require the password in this variable.")
@click.option("--ignore-tag", "ignored", help="Pass over it in what arrives.", **_TAGS)
@click.option("--omit-tag", "omitted", help="Leave it out of what is sent.", **_TAGS)
@_duration("timeout", "10s", "the engine's reply")
@_duration("reconnect-timeout", "90s", "the engine to connect again")
@_duration("step-timeout", "5m", "what an order step asks for")
def command(
    paths: tuple[Path, ...],
    address: Address,
    venue: str,
    comp_id: str,
    only: tuple[str, ...],
    listing: bool,
    junit: Path | None,
    html: Path | None,
    verbose: bool,
    fix_version: str | None,
    symbol: str,
    password_env: str | None,
    ignored: tuple[int, ...],
    omitted: tuple[int, ...],
    timeout_ms: int,
    reconnect_timeout_ms: int,
    step_timeout_ms: int,
) -> None:
    """Test a broker's FIX engine.

    Waits for the engine to connect, plays the venue and the other side, and grades what it sees
    on the wire. The session checks need no person; the order steps say what to send next. Files of
    your own CHECKS are played too. The exit status is 0 if the engine is certified.
    """
    every = load_checks(paths)
    wanted = chosen(every, only)
    checks = [check for check in every if check is every[0] or check in wanted]  # The logon.
    if listing:
        list_scenarios(checks)
        return
    terms = Terms(
        venue=venue,
        comp_id=comp_id,
        symbol=symbol,
        version=fix_version,
        password=read_secret(password_variable(password_env), f"the password of {comp_id}"),
        ignored_tags=frozenset(map(str, ignored)),
        omitted_tags=frozenset(map(str, omitted)),
        reply_s=timeout_ms / 1000,
        reconnect_s=reconnect_timeout_ms / 1000,
        person_s=step_timeout_ms / 1000,
    )
    results: list[Result] = []
    with ExitStack() as stack:
        listener = stack.enter_context(listen(address, "--listen"))
        # Opened now, so that a wrong path does not cost the whole run.
        xml, page = (path and stack.enter_context(path.open("wb")) for path in (junit, html))
        played = PlayedVenue(listener, terms)
        stack.callback(played.drop)
        bound = replace(address, port=listener.getsockname()[1])
        announce(f"ready: FIX on {bound}, waiting for {comp_id} to log on to {venue}")
        try:
            for result in certify(checks, played, lambda text: announce(f"  >>  {text}")):
                results.append(result)
                show_result(result, verbose)
        finally:  # Ctrl-C must not cost the reports on what has been played.
            done = [result.case.scenario for result in results]
            rest = [check for check in checks if check not in done]
            version = played.version.name
            results += [
                Result(Case(check, version), "skip", "interrupted")
                for check in rest
                if version in check.versions
            ]
            certified, conclusion = report.verdict(results, comp_id, len(every))
            if xml:
                xml.write(junit_xml(results, "venue certify"))
            if page:
                page.write(report.html(results, conclusion).encode())
    click.echo(f"\n{report.table(results)}\n\n{conclusion}")
    if not certified:
        raise click.exceptions.Exit(1)
