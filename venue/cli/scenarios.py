"""What `venue conformance` and `venue certify` share: choosing scenarios, and showing results."""

from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase

import click

from fix.fields import printable
from venue.conformance.runner import Result
from venue.conformance.scenario import Scenario
from venue.errors import VenueError
from venue.text.wording import quoted

_COLOURS = {"pass": "green", "fail": "red", "skip": "yellow"}


def chosen(scenarios: Sequence[Scenario], only: Sequence[str]) -> list[Scenario]:
    """Those whose name holds any of the texts, or all if there are none."""
    for text in only:
        if not any(fnmatchcase(scenario.name, f"*{text}*") for scenario in scenarios):
            raise VenueError(f"no scenario's name holds {quoted(text)}; --list shows them")
    patterns = [f"*{text}*" for text in only] or ["*"]
    return [one for one in scenarios if any(fnmatchcase(one.name, each) for each in patterns)]


def list_scenarios(scenarios: Iterable[Scenario]) -> None:
    for scenario in scenarios:
        click.echo(f"{scenario.name:<55} {' '.join(scenario.about.split())}".rstrip())


def show_result(result: Result, verbose: bool) -> None:
    outcome = click.style(result.outcome.upper(), fg=_COLOURS[result.outcome])
    note = f": {result.reason}" if result.outcome == "skip" else ""
    click.echo(f"{outcome}  {result.case.version:<10}  {result.case.scenario.name}{note}")
    if result.outcome == "fail" or (verbose and result.transcript):
        lines = [*map(printable, result.reason.splitlines()), "", *result.transcript, ""]
        click.echo("\n".join(f"      {line}".rstrip() for line in lines))
