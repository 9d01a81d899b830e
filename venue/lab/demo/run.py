"""The demo from start to summary."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

import click
from rich.console import Console
from rich.control import Control

from venue.lab.demo import lines
from venue.lab.demo.screen import Screen
from venue.lab.demo.simulation import Simulation, Update
from venue.node.temporary import deferred_interruption

_REFRESH_S = 0.05

# Is given the updates since it was last called, and the seconds that remain.
Display = Callable[[list[Update], float], None]


def run_demo(duration_s: float, *, reg_nms: bool, proofs: bool) -> None:
    """Ctrl-C ends it early, with the same summary."""
    console = Console(highlight=False)
    live = console.file.isatty() and not (console.is_dumb_terminal or console.options.ascii_only)
    others = ", two away markets" * reg_nms + ", four witnesses" * proofs
    click.echo(f"Starting a temporary venue{others} and simulated brokers.")
    with deferred_interruption() as interrupted, ExitStack() as stack:
        simulation = Simulation(stack, reg_nms=reg_nms, proofs=proofs)
        started_s = time.monotonic()
        with _live_display(simulation, console) if live else _plain_display(simulation) as display:
            while not interrupted() and (left_s := started_s + duration_s - time.monotonic()) > 0:
                display(simulation.updates(), left_s)
                time.sleep(_REFRESH_S)
            elapsed_s = time.monotonic() - started_s
            display(simulation.wind_down(), 0)
        click.echo(f"\n{lines.summary(simulation, elapsed_s)}")
        if checks := simulation.proof_checks():
            click.echo("\n".join(["", *checks, ""]))
    click.echo("The venue has stopped, and its files are gone.")
    click.echo(f"To set up your own: {lines.program()} init my-venue")


@contextmanager
def _plain_display(simulation: Simulation) -> Iterator[Display]:
    def display(updates: list[Update], _: float) -> None:
        for item in updates:
            click.echo(lines.update_line(item))

    for name, address in lines.addresses(simulation).items():
        click.echo(f"{name}: {address}")
    click.echo()
    yield display


@contextmanager
def _live_display(simulation: Simulation, console: Console) -> Iterator[Display]:
    layout = Screen(simulation)
    drawn_s = float("inf")

    def display(updates: list[Update], remaining_s: float) -> None:
        nonlocal drawn_s
        if updates or drawn_s - remaining_s > 0.25:
            drawn_s = remaining_s
            with console:  # One write, over the last frame, so that nothing flickers.
                console.control(Control.home())
                screen.update(layout.frame(*console.size, remaining_s))

    with console.screen() as screen:
        yield display
