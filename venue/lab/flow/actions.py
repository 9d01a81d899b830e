"""What the traders behind a LOBSTER file sent, as far as its rows show."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from math import ceil, floor
from pathlib import Path
from typing import Literal, NamedTuple

from venue.core.units import STEPS_PER_TICK, Units
from venue.lab.flow.lobster import PRICE_PLACES, Kind, Row, read_rows
from venue.text.decoding import FileError

MAX_OPEN_ORDERS = 1_000_000
CENT = Decimal("0.01")

Verb = Literal["add", "reduce", "cancel", "take"]


class Action(NamedTuple):
    """One request. Amounts are decimal text, as FIX and `Units` take them.

    add: a Day limit order. take: an IOC limit order. reduce: a replace of `original_id`, whose
    total quantity becomes `quantity`. cancel: a cancel of `original_id`.
    """

    row: Row
    verb: Verb
    id: str  # Unique in the file.
    side: Literal["buy", "sell"]
    price: str
    quantity: str
    original_id: str = ""
    rounded: bool = False  # The row's price lay between ticks.


class Skipped(NamedTuple):
    """A row for which there is nothing to send."""

    row: Row
    reason: str


def read_actions(path: Path, tick_size: Decimal = CENT) -> Iterator[Action | Skipped]:
    """Yield exactly one item for each row, keeping only the open orders. Raises FileError."""
    translator = Translator(path, tick_size)
    return map(translator.translate, read_rows(path))


@dataclass(slots=True)
class _OpenOrder:
    latest: Action
    unexecuted: int  # As the file has it. In batch auctions the order may fare otherwise.


class Translator:
    def __init__(self, path: Path, tick_size: Decimal) -> None:
        self._path = path
        self._tick = Fraction(tick_size) * 10**PRICE_PLACES
        self._units = Units(tick_size, "1")
        self._open: dict[int, _OpenOrder] = {}
        self._limit = lru_cache(maxsize=8192)(self._limit_on_tick)

    def translate(self, row: Row, name: str = "") -> Action | Skipped:
        """The request's id is `name`, or else the row's line."""
        name = name or str(row.line)
        match row.kind:
            case Kind.ADD:
                return self._add(row, name)
            case Kind.PARTIAL_CANCEL | Kind.DELETE:
                return self._withdraw(row, name)
            case Kind.VISIBLE_EXECUTION | Kind.HIDDEN_EXECUTION:
                return self._take(row, name)
            case Kind.CROSS | Kind.HALT:
                return Skipped(row, "not an order")

    def _add(self, row: Row, name: str) -> Action | Skipped:
        if row.order_id in self._open:
            first = self._open[row.order_id].latest.row.line
            problem = f"order {row.order_id} is still open from line {first}; remove one of them"
            raise FileError(self._path, row.line, problem)
        if len(self._open) >= MAX_OPEN_ORDERS:
            raise FileError(self._path, row.line, f"more than {MAX_OPEN_ORDERS:,} orders are open")
        action = self._order(row, name, "add", buying=row.buying)
        if isinstance(action, Action):
            self._open[row.order_id] = _OpenOrder(action, row.size)
        return action

    def _withdraw(self, row: Row, name: str) -> Action | Skipped:
        order = self._open.get(row.order_id)
        if order is None:
            return Skipped(row, "the order is not in the file")
        _, _, original_id, side, price, quantity, _, _ = order.latest
        order.unexecuted -= row.size
        if row.kind is Kind.DELETE or order.unexecuted <= 0:
            del self._open[row.order_id]
            return Action(row, "cancel", name, side, price, quantity, original_id)
        quantity = str(int(quantity) - row.size)
        order.latest = Action(row, "reduce", name, side, price, quantity, original_id)
        return order.latest

    def _take(self, row: Row, name: str) -> Action | Skipped:
        """The incoming order is sent even if the one it met is hidden, or older than the file."""
        if row.kind is Kind.VISIBLE_EXECUTION and (order := self._open.get(row.order_id)):
            order.unexecuted -= row.size
            if order.unexecuted <= 0:
                del self._open[row.order_id]
        return self._order(row, name, "take", buying=not row.buying)

    def _order(self, row: Row, name: str, verb: Verb, *, buying: bool) -> Action | Skipped:
        price, rounded = self._limit(row.price, buying)
        if price is None:
            return Skipped(row, "the price is below one tick")
        side: Literal["buy", "sell"] = "buy" if buying else "sell"
        return Action(row, verb, name, side, price, str(row.size), "", rounded)

    def _limit_on_tick(self, price: int, buying: bool) -> tuple[str | None, bool]:
        """Round in the trader's favour, so that no order trades at a price it never offered."""
        exact = price / self._tick
        ticks = floor(exact) if buying else ceil(exact)
        return self._units.price_text(ticks * STEPS_PER_TICK) if ticks else None, ticks != exact
