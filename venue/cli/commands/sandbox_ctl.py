"""`venue sandbox-ctl`: the pytest fixture's controls, as commands."""

import inspect
from collections.abc import Callable
from pathlib import Path

import click

from venue.cli import PATH, examples
from venue.errors import VenueError
from venue.lab.sandbox.controls import ACTIONS
from venue.lab.sandbox.files import CONFIG_FILE
from venue.runtime.control import ask

_OPTIONS = {
    "now": click.Option(["--now"], is_flag=True, help="Do it to a Heartbeat, at once."),
    "text": click.Option(["--text"], help="The Text(58) of the report."),
}


@click.group(
    epilog=examples(
        "venue sandbox-ctl hold sandbox",
        "venue sandbox-ctl sell sandbox ACME 100 10.00",
        "venue sandbox-ctl close-auction sandbox",
        "venue sandbox-ctl silence sandbox 10s BROKER1",
    )
)
def command() -> None:
    """Control a sandbox's auctions, or order a fault.

    DIR is the folder that `venue sandbox` named when it started. With no SESSION, a fault is for
    its first FIX 4.4 order-entry session.
    """


def _subcommand(name: str, method: Callable[..., object]) -> click.Command:
    def call(folder: Path, **given: str | bool | None) -> None:
        # A venue's own channel has a `cancel` too, which must not be reached by a slip.
        if not (folder / CONFIG_FILE).exists():
            raise VenueError(f"no sandbox is running in {folder}")
        ask(folder, name, None, **{key: str(value) for key, value in given.items() if value})

    parameters: list[click.Parameter] = [click.Argument(["folder"], metavar="DIR", type=PATH)]
    for one in list(inspect.signature(method).parameters.values())[1:]:
        argument = click.Argument([one.name], required=one.default is one.empty)
        parameters.append(_OPTIONS.get(one.name, argument))
    words = [f"<{one.name}>" for one in parameters[1:] if one.required]
    name_typed = name.replace("_", "-")
    example = examples(" ".join(["venue sandbox-ctl", name_typed, "sandbox", *words]))
    return click.Command(
        name_typed, callback=call, params=parameters, help=method.__doc__, epilog=example
    )


for _name, _method in ACTIONS.items():
    command.add_command(_subcommand(_name, _method))
