"""`venue demo`: see batch auctions run, with nothing to set up."""

import re

import click

from venue.cli import examples
from venue.config.values import parse_duration_ms


def _parse_seconds(text: str) -> float:
    return parse_duration_ms(f"{text}s" if re.fullmatch(r"[0-9.]+", text) else text) / 1000


@click.command(
    epilog=examples(
        "venue demo", "venue demo --duration 10m", "venue demo --reg-nms", "venue demo --proofs"
    )
)
@click.option(
    "--duration",
    "duration_s",
    type=_parse_seconds,
    default="20",
    metavar="SECONDS",
    show_default=True,
    help="How long to trade. A unit may follow, as in 10m.",
)
@click.option("--reg-nms", is_flag=True, help="Show sweeps and rebates against two away markets.")
@click.option("--proofs", is_flag=True, help="Sign and witness each auction, and check the log.")
def command(duration_s: float, reg_nms: bool, proofs: bool) -> None:
    """Watch simulated brokers trade on a temporary venue.

    Starts a real venue on free ports, with its web console, and logs brokers on to it over FIX. A
    terminal shows each auction's curves and prints, and a pipe gets a line for each auction. It
    ends with a summary, also on Ctrl-C, and leaves nothing behind.
    """
    from venue.lab.demo.run import run_demo

    run_demo(duration_s, reg_nms=reg_nms, proofs=proofs)
