"""The demo from start to summary."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

import click
from rich.console import Console
from rich.control import Control

from venue.lab.demo import lines
from venue.lab.demo.floor import STEP_MS, Floor, News
from venue.lab.demo.screen import Screen
from venue.lab.demo.stage import open_stage
from venue.node.temporary import deferred_interruption

# Is given the news since it was last called, and the seconds that remain.
Display = Callable[[list[News], float], None]


def run_demo(duration_s: float, *, reg_nms: bool) -> None:
    """Ctrl-C ends it early, with the same summary."""
    console = Console(highlight=False)
    live = console.file.isatty() and not (console.is_dumb_terminal or console.options.ascii_only)
    away = ", two away markets" if reg_nms else ""
    click.echo(f"Starting a temporary venue{away} and simulated brokers.")
    with deferred_interruption() as interrupted, ExitStack() as stack:
        floor = Floor(stack.enter_context(open_stage(reg_nms=reg_nms)), stack)
        started_s = time.monotonic()
        with _live_display(floor, console) if live else _plain_display(floor) as display:
            while not interrupted() and (left_s := started_s + duration_s - time.monotonic()) > 0:
                display(floor.step(), left_s)
                time.sleep(STEP_MS / 1000 - time.monotonic() % (STEP_MS / 1000))
            elapsed_s = time.monotonic() - started_s
            display(floor.wind_down(), 0)
    click.echo(f"\n{lines.summary(floor, elapsed_s)}")
    click.echo("The venue has stopped, and its files are gone.")
    click.echo(f"To set up your own: {lines.program()} init my-venue")


@contextmanager
def _plain_display(floor: Floor) -> Iterator[Display]:
    def display(news: list[News], _: float) -> None:
        for item in news:
            click.echo(lines.news_line(item))

    for name, address in lines.addresses(floor.stage).items():
        click.echo(f"{name}: {address}")
    click.echo()
    yield display


@contextmanager
def _live_display(floor: Floor, console: Console) -> Iterator[Display]:
    layout = Screen(floor)
    drawn_s = float("inf")

    def display(news: list[News], remaining_s: float) -> None:
        nonlocal drawn_s
        if news or drawn_s - remaining_s > 0.25:
            drawn_s = remaining_s
            with console:  # One write, over the last frame, so that nothing flickers.
                console.control(Control.home())
                screen.update(layout.frame(*console.size, remaining_s))

    with console.screen() as screen:
        yield display
