"""The orders and the away quotes of one offline auction."""

import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from venue.core.order import Order, Side
from venue.core.quotes import AwayBook, Quote
from venue.core.units import Units
from venue.text.decoding import FileError
from venue.text.table import Row, Table, folded, read_table
from venue.text.wording import quoted, suggestion

MAX_NAME_CHARACTERS = 128
MAX_SYMBOLS_NAMED = 10

_SIDES: dict[str, Side] = {
    **dict.fromkeys(("buy", "b", "bid"), "buy"),
    **dict.fromkeys(("sell", "s", "ask", "offer", "short", "sellshort", "ss"), "sell"),
}
# In words, and as TimeInForce(59) has them. Only those in _WHOLE bear on one auction's result.
_LASTING = ("day", "gtc", "goodtillcancel", "ioc", "immediateorcancel", "0", "1", "3")
_WHOLE = ("fok", "fillorkill", "aon", "allornone", "4")
_AMOUNTS = ("price", "quantity")
_SYNONYMS = {
    "id": ("order id", "order", "ClOrdID"),
    "market": ("venue", "exchange"),
    "side": ("b/s", "buy/sell"),
    "price": ("px", "limit", "limit price"),
    "quantity": ("qty", "OrderQty", "size", "shares"),
    "symbol": ("ticker", "instrument", "security", "sym", "stock"),
    "firm": ("broker",),
    "minimum": ("min", "min qty", "min quantity", "minimum quantity"),
    "tif": ("time in force",),
    "type": ("order type", "OrdType"),
    "stop": ("stop price", "StopPx"),
    "aon": ("all or none",),
    "fok": ("fill or kill",),
}
_YES, _NO = ("y", "yes", "true", "1"), ("n", "no", "false", "0")


class Auction(NamedTuple):
    orders: list[Order]  # Each is a session of its own.
    firms: dict[str, str]  # By session.
    away: AwayBook | None
    ignored_columns: list[str]
    warnings: list[str]


def read_auction(
    orders_path: Path, quotes_path: Path | None, units: Units, symbol: str | None
) -> Auction:
    """Of `symbol`, which may be left out if the orders are in only one. Raises FileError."""
    optional = ["batch", "symbol", "firm", "minimum", "tif", "aon", "fok", "type", "stop"]
    table = _read(orders_path, "id", optional)
    rows, symbol = _of_symbol(orders_path, table.rows, symbol, must_have_rows=True)
    orders = list(_orders(rows, units))
    # A row with no firm is one of its own, under a name that no cell can hold.
    firms = {
        order.session: row.text("firm", _key) if row.cells["firm"] else f"\n{order.session}"
        for order, row in zip(orders, rows, strict=True)
    }
    auction = Auction(orders, firms, None, table.ignored, _warnings(orders_path, table))
    if quotes_path is None:
        return auction
    quotes = _read(quotes_path, "market", ["symbol"])
    if len({table.currency, quotes.currency} - {""}) > 1:
        problem = f"its prices are in {quotes.currency}, and the orders' in {table.currency}"
        raise FileError(quotes_path, None, problem)
    rows, _ = _of_symbol(quotes_path, quotes.rows, symbol, must_have_rows=False)
    auction.warnings.extend(_warnings(quotes_path, quotes))
    if quotes.rows and not rows:
        auction.warnings.append(f"{quotes_path}: none of its quotes is for {symbol}")
    ignored = list(dict.fromkeys(table.ignored + quotes.ignored))
    return auction._replace(away=_away_book(rows, units), ignored_columns=ignored)


def _read(path: Path, key: str, optional: list[str]) -> Table:
    numeric = [*_AMOUNTS, *{"minimum"}.intersection(optional)]
    required = [key, "side", *_AMOUNTS]
    return read_table(
        path, required, optional=optional, numeric=numeric, money="price", synonyms=_SYNONYMS
    )


def _warnings(path: Path, table: Table) -> list[str]:
    warnings = []
    if table.ignored:
        warnings.append(f"{path}: ignored columns: {', '.join(map(quoted, table.ignored))}")
    if table.is_legacy:
        warnings.append(f"{path}: is not UTF-8, and was read as Windows-1252")
    return warnings


def _of_symbol(
    path: Path, rows: list[Row], symbol: str | None, *, must_have_rows: bool
) -> tuple[list[Row], str | None]:
    """A file that names no symbol is of whichever is meant."""
    if not any(row.cells["symbol"] for row in rows):
        return rows, symbol
    keys = [row.text("symbol", _key) for row in rows]
    symbols = list(dict.fromkeys(keys))
    if symbol is None and len(symbols) > 1:
        shown = ", ".join(symbols[:MAX_SYMBOLS_NAMED])
        problem = f"the symbol column holds {len(symbols)} symbols, such as {shown}"
        raise FileError(path, None, f"{problem}; choose one with --symbol")
    symbol = unicodedata.normalize("NFKC", symbol or symbols[0]).upper()
    if must_have_rows and symbol not in symbols:
        advice = suggestion(symbol, symbols[:MAX_SYMBOLS_NAMED])
        raise FileError(path, None, f"has no row for the symbol {quoted(symbol)}; {advice}")
    return [row for row, key in zip(rows, keys, strict=True) if key == symbol], symbol


def _orders(rows: list[Row], units: Units) -> Iterator[Order]:
    # A blank among numbered batches could mean the oldest or the newest, so it is refused.
    has_batches = any(row.cells["batch"] for row in rows)
    first_lines: dict[str, int] = {}
    for row in rows:
        name = row.text("id", _name)
        if first_lines.setdefault(name, row.line) != row.line:
            raise row.error(f"id {quoted(name)} is on line {first_lines[name]} too; rename one")
        _require_limit_order(row)
        lots = row.number("quantity", units.quantity)
        yield Order(
            session=name,
            number=1,
            first_id=name,
            client_id=name,
            symbol="",
            side=row.text("side", _side),
            price=row.number("price", units.price),
            quantity=lots,
            leaves=lots,
            batch=row.number("batch", _batch) if has_batches else 0,
            minimum=_minimum(row, lots, units),
        )


def _require_limit_order(row: Row) -> None:
    if folded(row.cells["type"]) not in ("", "limit", "lmt", "l", "2"):
        raise row.error(f"type {quoted(row.cells['type'])} cannot be cleared; give limit orders")
    if row.cells["stop"].strip("0.,"):
        raise row.error("stop is set, and the venue takes no stop orders; remove it")


def _minimum(row: Row, lots: int, units: Units) -> int:
    minimum = row.number("minimum", units.quantity) if row.cells["minimum"].strip("0.,") else 0
    if minimum > lots:
        raise row.error("minimum is above the quantity; lower it")
    lifetime = folded(row.cells["tif"])
    if lifetime not in ("", *_LASTING, *_WHOLE):
        raise row.error(f"tif {quoted(row.cells['tif'])} must be day, gtc, ioc, fok or aon")
    flags = [row.text(column, _is_yes) for column in ("aon", "fok") if row.cells[column]]
    return lots if lifetime in _WHOLE or any(flags) else minimum


def _is_yes(text: str) -> bool:
    if folded(text) not in (*_YES, *_NO):
        raise ValueError(f"{quoted(text)} must be yes or no")
    return folded(text) in _YES


def _away_book(rows: list[Row], units: Units) -> AwayBook:
    """A price may lie between ticks."""
    quotes: dict[Side, list[Quote]] = {"buy": [], "sell": []}
    for row in rows:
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


def _key(text: str) -> str:
    """A firm or a symbol is the same in any case, and however its accents are stored."""
    return unicodedata.normalize("NFKC", _name(text)).upper()


def _side(text: str) -> Side:
    if folded(text) not in _SIDES:
        raise ValueError(f"{quoted(text)} must be buy or sell")
    return _SIDES[folded(text)]


def _batch(text: str) -> int:
    if whole := re.fullmatch(r"(-?[0-9]+)(\.0*)?", text):
        return int(whole[1])
    raise ValueError(f"{text} must be a whole number; lower is older")
