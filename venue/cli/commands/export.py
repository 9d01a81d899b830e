"""`venue export`: trades, orders, auctions or positions, as CSV or JSON Lines."""

import sys
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from pathlib import Path

import click

from venue.cli import examples
from venue.cli.journals import on_a_journal, run_on
from venue.config.schedule import parse_time_zone
from venue.records.text import milliseconds
from venue.text.wording import quoted


@click.command(
    epilog=examples(
        "venue export trades data --day today > trades.csv",
        "venue export orders data --firm BROKER1 --symbol ACME --format jsonl",
        "venue export positions venue.yaml --day 2026-03-02 --time-zone America/New_York",
    )
)
@click.argument("kind", type=click.Choice(["trades", "orders", "auctions", "positions"]))
@on_a_journal
@click.option("--day", metavar="YYYY-MM-DD", help="Only this day. Or `today`, or `yesterday`.")
@click.option("--time-zone", metavar="NAME", help="Where that day is.  [default: UTC]")
@click.option("--firm", metavar="FIRM", help="Only this firm.")
@click.option("--symbol", metavar="SYMBOL", help="Only this market.")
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
    form: str,
) -> None:
    """Write out a venue's trades, orders, auctions or positions.

    \b
    trades     A row for each side of each trade, away markets' included.
    orders     A row for each thing that happened to an order.
    auctions   A row for each auction in the journal.
    positions  Quantity and cash, by symbol and holder.

    Rows go to standard output, with times in UTC. DATA_DIR can also be the venue's config, and the
    venue may be running.
    """
    from venue.records.formats import write_export
    from venue.records.selection import Selection

    if time_zone is not None and day is None:
        raise click.UsageError("--time-zone says where --day begins, so give --day too.")
    period_ms = None if day is None else _period_ms(day, _zone(time_zone))
    selection = Selection(period_ms, firm, symbol)
    output = sys.stdout.buffer
    run_on(path, partition, lambda journal: write_export(journal, kind, selection, form, output))
    output.flush()  # A full disk must be an error, and at exit it would be too late for that.


def _zone(name: str | None) -> tzinfo:
    try:
        return UTC if name is None else parse_time_zone(name)
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint="--time-zone") from None


def _period_ms(text: str, zone: tzinfo) -> range:
    one_day, today = timedelta(days=1), datetime.now(zone).date()
    try:
        day = {"today": today, "yesterday": today - one_day}.get(text) or date.fromisoformat(text)
        start, end = (datetime.combine(one, time(), zone) for one in (day, day + one_day))
    except (OverflowError, ValueError):
        problem = f"{quoted(text)} is not a day; write it like {today}, or `today`."
        raise click.BadParameter(problem, param_hint="--day") from None
    return range(milliseconds(start), milliseconds(end))
