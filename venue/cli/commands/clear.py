"""`venue clear`: one auction, offline, through the live venue's clearing code."""

import hashlib
import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, get_args

import click

from venue.cli import PATH, examples
from venue.config.values import parse_amount, parse_step
from venue.core.clearing import Clearing, Terms, work_out
from venue.core.curve import Curve
from venue.core.lottery import Lottery
from venue.core.order import Order
from venue.core.pricing import PriceRule
from venue.core.quotes import NO_QUOTES
from venue.core.units import Units
from venue.errors import VenueError
from venue.text.auction import Auction, read_auction
from venue.text.columns import format_table

T = TypeVar("T")

NUMERIC_COLUMNS = ("Limit", "Price", "Quantity", "Minimum", "Batch", "Filled", "Left")

_APPROXIMATE = "too many orders have minimums to try every set, so more could perhaps trade"


@click.command(
    epilog=examples(
        "venue clear orders.csv --rule midpoint --tick 0.01",
        "venue clear orders.csv --rule last_trade --tick 0.01 --last 10.02 --json",
        "venue clear orders.csv --rule midpoint --tick 0.01 --away quotes.csv",
    )
)
@click.argument("orders_file", metavar="ORDERS.csv", type=PATH)
@click.option(
    "--rule",
    type=click.Choice(get_args(PriceRule)),
    default="midpoint",
    show_default=True,
    help="The price rule.",
)
@click.option("--tick", metavar="SIZE", required=True, help="The tick size.")
@click.option("--lot", metavar="SIZE", default="1", show_default=True, help="The lot size.")
@click.option("--last", metavar="PRICE", help="The last trade price, for the last_trade rule.")
@click.option(
    "--away",
    "quotes_file",
    metavar="QUOTES.csv",
    type=PATH,
    help="Other markets' quotes to protect: market,side,price,quantity.",
)
@click.option("--symbol", help="Which to clear, if the files hold several.")
@click.option("--seed", default="0", show_default=True, help="Seeds the lottery that breaks ties.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON, with numbers as strings.")
def command(
    orders_file: Path,
    rule: PriceRule,
    tick: str,
    lot: str,
    last: str | None,
    quotes_file: Path | None,
    symbol: str | None,
    seed: str,
    as_json: bool,
) -> None:
    """Run one auction on a file of orders.

    ORDERS.csv has the columns id,side,price,quantity and, optionally, batch, symbol, firm, minimum
    and tif. A side is buy or sell, and a lower batch is older.
    """
    if quotes_file and rule == "average":
        raise VenueError(
            "--rule average cannot be combined with --away; use midpoint or last_trade"
        )
    units = Units(_option("--tick", tick, parse_step), _option("--lot", lot, parse_step))
    last_price = None
    if last is not None:
        last_price = _option(
            "--last", last, lambda text: units.fine_price(f"{parse_amount(text):f}")
        )
    auction = read_auction(orders_file, quotes_file, units, symbol)
    for warning in auction.warnings:
        click.echo(f"Warning: {warning}", err=True)

    bids = Curve.of((order for order in auction.orders if order.side == "buy"), buying=True)
    asks = Curve.of((order for order in auction.orders if order.side == "sell"), buying=False)
    lottery = Lottery(hashlib.sha256(os.fsencode(seed)).digest(), auction.firms)
    terms = Terms(rule, last_price, lottery, auction.away or NO_QUOTES)
    clearing, is_approximate = work_out(bids, asks, terms)
    if is_approximate:
        click.echo(f"Warning: {_APPROXIMATE}", err=True)
    click.echo((_as_json if as_json else _as_text)(auction, clearing, units))


def _option(name: str, text: str, parse: Callable[[str], T]) -> T:
    try:
        return parse(text)
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint=name) from None


def _fills(clearing: Clearing | None) -> dict[Order, int]:
    return dict(clearing.buys + clearing.sells) if clearing else {}


def _sweeps(clearing: Clearing | None, units: Units) -> list[dict[str, str]]:
    return [
        {
            "market": sweep.market,
            "price": units.price_text(sweep.price),
            "quantity": units.quantity_text(sweep.quantity),
        }
        for sweep in (clearing.sweeps if clearing else ())
    ]


def _as_json(auction: Auction, clearing: Clearing | None, units: Units) -> str:
    orders, away = auction.orders, auction.away
    fills = _fills(clearing)
    result: dict[str, object] = {
        "price": units.price_text(clearing.price) if clearing else None,
        "quantity": units.quantity_text(clearing.quantity if clearing else 0),
        "fills": {
            order.client_id: units.quantity_text(fills[order]) for order in orders if order in fills
        },
    }
    if away is not None:
        result["sweeps"] = _sweeps(clearing, units)
        result["surplus"] = units.value_text(clearing.surplus if clearing else 0)
    if auction.ignored_columns:
        result["ignored_columns"] = auction.ignored_columns
    return json.dumps(result)


def _as_text(auction: Auction, clearing: Clearing | None, units: Units) -> str:
    orders, away = auction.orders, auction.away
    if clearing is None:
        return f"No trade: {(away and away.obstacle) or _why_no_trade(orders, units)}."
    parts = [
        f"{units.quantity_text(clearing.quantity)} traded at {units.price_text(clearing.price)}.",
        _order_table(orders, _fills(clearing), units),
    ]
    if clearing.sweeps:
        rows = [list(sweep.values()) for sweep in _sweeps(clearing, units)]
        header = ["Bought from" if clearing.buys_away else "Sold to", "Price", "Quantity"]
        parts.append(format_table(header, rows, numeric=NUMERIC_COLUMNS))
        parts.append(f"Surplus to rebate: {units.value_text(clearing.surplus)}")
    elif away is not None:
        parts.append("Nothing was swept.")
    return "\n\n".join(parts)


def _why_no_trade(orders: list[Order], units: Units) -> str:
    bid = max((order.price for order in orders if order.side == "buy"), default=None)
    ask = min((order.price for order in orders if order.side == "sell"), default=None)
    if bid is None or ask is None:
        return f"there is no order to {'buy' if bid is None else 'sell'}"
    if bid >= ask:
        return "the orders that cross have minimums that cannot be met"
    return f"the best bid, {units.price_text(bid)}, is below the best ask, {units.price_text(ask)}"


def _order_table(orders: list[Order], fills: dict[Order, int], units: Units) -> str:
    def priority(order: Order) -> tuple[str, int, int]:
        return order.side, -order.price if order.side == "buy" else order.price, order.batch

    has_minimums = any(order.minimum for order in orders)
    rows = [
        [
            order.client_id,
            order.side,
            units.price_text(order.price),
            str(order.batch),
            units.quantity_text(order.quantity),
            *([units.quantity_text(order.minimum)] if has_minimums else []),
            units.quantity_text(fills.get(order, 0)),
            units.quantity_text(order.quantity - fills.get(order, 0)),
        ]
        for order in sorted(orders, key=priority)
    ]
    header = [
        "Order",
        "Side",
        "Limit",
        "Batch",
        "Quantity",
        *["Minimum"] * has_minimums,
        "Filled",
        "Left",
    ]
    return format_table(header, rows, numeric=NUMERIC_COLUMNS)
