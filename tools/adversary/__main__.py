"""`python -m tools.adversary`: play every trick, and print what each one earned."""

from statistics import median

import click

from tools.adversary import order_of_results, tricks
from tools.adversary.arrival import race
from tools.adversary.holds import HOLDS

_RESULTS = "order-of-results"


@click.command()
@click.argument(
    "names", nargs=-1, type=click.Choice([*HOLDS, *tricks.TRICKS, _RESULTS]), metavar="[TRICK]..."
)
@click.option(
    "--rounds", type=click.IntRange(1), default=10, show_default=True, help="Of each race."
)
@click.option(
    "--orders",
    type=click.IntRange(1),
    default=10_000,
    show_default=True,
    help="That hold the thread.",
)
def main(names: tuple[str, ...], rounds: int, orders: int) -> None:
    """Play a self-interested trader against temporary venues, on loopback."""
    if holds := [name for name in HOLDS if name in names or not names]:
        for name, tally in race(holds, rounds, orders):
            waits = tally.waits_ms or [0]
            click.echo(
                f"{name}: the maker was picked off in {tally.picked_off} of {tally.rounds} rounds, "
                f"and waited {median(waits):.0f} ms, at worst {max(waits):.0f}; "
                f"{tally.let_in_late} orders were let in late and {tally.put_off} put off"
            )
    if wanted := [name for name in tricks.TRICKS if name in names or not names]:
        for name, earned in tricks.play(wanted):
            click.echo(f"{name}: {earned}")
    if _RESULTS in names or not names:
        firsts = order_of_results.firsts(20 * rounds)
        click.echo(f"{_RESULTS}: {', '.join(f'{name} {firsts[name]}' for name in sorted(firsts))}")


if __name__ == "__main__":
    main()
