"""`venue audit`: one order's life, one auction, or what the operator did."""

import json
from dataclasses import asdict
from pathlib import Path

import click

from venue.cli import examples
from venue.cli.journals import on_a_day, on_a_journal, parse_close, run_on
from venue.records.reading import Part
from venue.records.text import for_terminal


@click.group(
    epilog=examples(
        "venue audit order data BROKER1-7",
        "venue audit auction data ACME",
        "venue audit operator data",
    )
)
def command() -> None:
    """Explain an order, an auction, or what the operator did.

    DATA_DIR can also be the venue's config, and the venue may be running.
    """


@command.command(
    epilog=examples(
        "venue audit order data BROKER1-7", "venue audit order data a1 --session BROKER1"
    )
)
@on_a_journal
@on_a_day
@click.argument("name", metavar="ID")
@click.option("--session", metavar="COMP_ID", help="Take ID as a ClOrdID(11) of this session.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def order(
    path: Path,
    partition: str | None,
    day: str | None,
    name: str,
    session: str | None,
    as_json: bool,
) -> None:
    """Show one order's life.

    Give its OrderID(37), or any ClOrdID(11) that it has had.
    """
    from venue.records.formats import as_object
    from venue.records.history import order_life
    from venue.records.layout import order_text

    life = run_on(path, partition, lambda part: order_life(part, name, session), day)
    click.echo(json.dumps(list(map(as_object, life)), indent=2) if as_json else order_text(life))


@command.command(
    epilog=examples(
        "venue audit auction data ACME",
        "venue audit auction data ACME 2026-03-02T14:30:00.100Z --all",
    )
)
@on_a_journal
@on_a_day
@click.argument("symbol")
@click.argument("close", required=False)
@click.option("--all", "everything", is_flag=True, help="Show what is far from the price too.")
@click.option("--json", "as_json", is_flag=True, help="Print all of it as JSON.")
def auction(
    path: Path,
    partition: str | None,
    day: str | None,
    symbol: str,
    close: str | None,
    everything: bool,
    as_json: bool,
) -> None:
    """Show an auction, and why each order got its share.

    CLOSE is the time on its fills, in ISO 8601 or as TransactTime(60) has it. Without one, this
    shows the last auction that traded.
    """
    from venue.records.audit import audit_auction
    from venue.records.layout import auction_text

    close_ms = None if close is None else parse_close(close)
    found = run_on(path, partition, lambda part: audit_auction(part, symbol, close_ms), day)
    if as_json:
        click.echo(json.dumps(asdict(found), indent=2))
    else:
        click.echo(auction_text(found, everything=everything))


@command.command(epilog=examples("venue audit operator data"))
@on_a_journal
@on_a_day
@click.option("--json", "as_json", is_flag=True, help="Print a JSON object on each line.")
def operator(path: Path, partition: str | None, day: str | None, as_json: bool) -> None:
    """List what the operator did.

    That is every start and change of settings or rules, and every action of `venue ctl` or the
    console that changes something: a halt, a cancel, a bust and so on.
    """
    from venue.records.history import operator_actions

    async def show(part: Part) -> None:
        async for one in operator_actions(part):
            by = f" (by {one.source})" if one.source else ""
            line = for_terminal(f"{one.time}  {one.action}{by}")
            click.echo(json.dumps(one._asdict()) if as_json else line)

    run_on(path, partition, show, day, streams=True)
