"""The orders and the away quotes of one offline auction."""

import re
from pathlib import Path

from venue.core.order import Order, Side
from venue.core.quotes import AwayBook, Quote
from venue.core.units import Units
from venue.text.table import read_table
from venue.text.wording import quoted

MAX_NAME_CHARACTERS = 128

_SIDES: dict[str, Side] = {"buy": "buy", "bid": "buy", "sell": "sell", "ask": "sell"}
_AMOUNTS = ("price", "quantity")


def read_orders(path: Path, units: Units) -> list[Order]:
    """Read `id,side,price,quantity` and perhaps `batch`. Raises FileError."""
    rows = read_table(path, ["id", "side", *_AMOUNTS], optional=["batch"], numeric=_AMOUNTS)
    # A blank among numbered batches could mean the oldest or the newest, so it is refused.
    has_batches = any(row.cells["batch"] for row in rows)
    first_lines: dict[str, int] = {}
    orders = []
    for row in rows:
        name = row.text("id", _name)
        if first_lines.setdefault(name, row.line) != row.line:
            raise row.error(f"id {quoted(name)} is on line {first_lines[name]} too; rename one")
        lots = row.number("quantity", units.quantity)
        orders.append(
            Order(
                session="",
                number=row.line,
                first_id=name,
                client_id=name,
                symbol="",
                side=row.text("side", _side),
                price=row.number("price", units.price),
                quantity=lots,
                leaves=lots,
                batch=row.number("batch", _batch) if has_batches else 0,
            )
        )
    return orders


def read_quotes(path: Path, units: Units) -> AwayBook:
    """Read `market,side,price,quantity`. A price may lie between ticks. Raises FileError."""
    quotes: dict[Side, list[Quote]] = {"buy": [], "sell": []}
    for row in read_table(path, ["market", "side", *_AMOUNTS], numeric=_AMOUNTS):
        market, price = row.text("market", _name), row.number("price", units.fine_price)
        quote = Quote(market, price, row.number("quantity", units.quantity))
        quotes[row.text("side", _side)].append(quote)
    return AwayBook.of(quotes["buy"], quotes["sell"])


def _name(text: str) -> str:
    if len(text) > MAX_NAME_CHARACTERS:
        raise ValueError(f"{quoted(text)} must be at most {MAX_NAME_CHARACTERS} characters")
    if hidden := [character for character in text if not character.isprintable()]:
        raise ValueError(f"{quoted(text)} holds the invisible {quoted(hidden[0])}; remove it")
    return text


def _side(text: str) -> Side:
    if text.lower() not in _SIDES:
        raise ValueError(f"{quoted(text)} must be buy or sell")
    return _SIDES[text.lower()]


def _batch(text: str) -> int:
    if whole := re.fullmatch(r"(-?[0-9]+)(\.0*)?", text):
        return int(whole[1])
    raise ValueError(f"{text} must be a whole number; lower is older")
