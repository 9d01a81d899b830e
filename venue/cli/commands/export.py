"""`venue export`: trades, orders, auctions, curves or positions, as CSV or JSON Lines."""

import sys
from datetime import UTC, datetime, time, timedelta, tzinfo
from pathlib import Path

import click

from venue.cli import examples
from venue.cli.journals import on_a_journal, parse_day, run_on
from venue.config.schedule import parse_time_zone
from venue.records.text import milliseconds


@click.command(
    epilog=examples(
        "venue export trades data --day today > trades.csv",
        "venue export orders data --firm BROKER1 --symbol ACME --format jsonl",
        "venue export curves data --symbol ACME --depth 10 > curves.csv",
        "venue export positions venue.yaml --day 2026-03-02 --time-zone America/New_York",
    )
)
@click.argument("kind", type=click.Choice(["trades", "orders", "auctions", "curves", "positions"]))
@on_a_journal
@click.option("--day", metavar="YYYY-MM-DD", help="Only this day. Or `today`, or `yesterday`.")
@click.option("--time-zone", metavar="NAME", help="Where that day is.  [default: UTC]")
@click.option("--firm", metavar="FIRM", help="Only this firm.")
@click.option("--symbol", metavar="SYMBOL", help="Only this market.")
@click.option(
    "--depth", type=click.IntRange(min=1), metavar="N", help="Of curves: only the N best levels."
)
@click.option(
    "--format",
    "form",
    type=click.Choice(["csv", "jsonl"]),
    default="csv",
    show_default=True,
    help="CSV, or a JSON object on each line.",
)
def command(
    kind: str,
    path: Path,
    partition: str | None,
    day: str | None,
    time_zone: str | None,
    firm: str | None,
    symbol: str | None,
    depth: int | None,
    form: str,
) -> None:
    """Write out trades, orders, auctions, curves or positions.

    \b
    trades     A row for each side of each trade, away markets' included.
    orders     A row for each thing that happened to an order.
    auctions   A row for each auction in the journal.
    curves     A row for each price on each auction's demand and supply curves.
    positions  Quantity and cash, by symbol and holder.

    Rows go to standard output, with times in UTC. DATA_DIR can also be the venue's config, and the
    venue may be running.
    """
    from venue.records.formats import write_export
    from venue.records.selection import Selection

    if time_zone is not None and day is None:
        raise click.UsageError("--time-zone says where --day begins, so give --day too.")
    if kind == "curves" and firm is not None:
        raise click.UsageError("curves add up every firm's orders, so leave out --firm.")
    if kind != "curves" and depth is not None:
        raise click.UsageError("--depth is for `venue export curves`.")
    period_ms = None if day is None else _period_ms(day, _zone(time_zone))
    selection = Selection(period_ms, firm, symbol, depth or 0)
    output = sys.stdout.buffer
    run_on(
        path,
        partition,
        lambda part: write_export(part, kind, selection, form, output),
        streams=True,
    )
    output.flush()  # A full disk must be an error, and at exit it would be too late for that.


def _zone(name: str | None) -> tzinfo:
    try:
        return UTC if name is None else parse_time_zone(name)
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint="--time-zone") from None


def _period_ms(text: str, zone: tzinfo) -> range:
    day = parse_day(text, zone)
    start, end = (datetime.combine(one, time(), zone) for one in (day, day + timedelta(days=1)))
    return range(milliseconds(start), milliseconds(end))
