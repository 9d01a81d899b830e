"""Making up for what a LOBSTER file leaves out: all that happens outside its number of levels.

An order canceled out there would rest for ever, and one added out there is missing when its price
comes into sight. The order-book file shows both. The message file alone shows only some of the
first.
"""

from collections.abc import Iterator
from decimal import Decimal
from itertools import count, zip_longest
from pathlib import Path
from typing import NamedTuple

from sortedcontainers import SortedDict

from venue.lab.flow.actions import CENT, Action, Skipped, Translator
from venue.lab.flow.lobster import Kind, Row, levels_in_name, read_rows
from venue.lab.flow.orderbook import Levels, read_levels
from venue.text.decoding import FileError

_WITHDRAWALS = (Kind.PARTIAL_CANCEL, Kind.DELETE, Kind.VISIBLE_EXECUTION)


class Step(NamedTuple):
    """One row of the file."""

    item: Action | Skipped
    corrections: list[Action]  # To send after it.
    # Cancels of the orders that it used up, for after the auction in which it takes part.
    leftovers: list[Action]
    spread: int | None  # Of the file's own book after it, in ten-thousandths.


def read_steps(
    path: Path, tick_size: Decimal = CENT, orderbook: Path | None = None
) -> Iterator[Step]:
    """Yield exactly one step for each row. Raises FileError."""
    book = _Book(Translator(path, tick_size), levels_in_name(path))
    for row, levels in zip_longest(read_rows(path), read_levels(orderbook) if orderbook else ()):
        if orderbook and (problem := _disagreement(row, levels)):
            raise FileError(orderbook, None, f"is not the order book of {path.name}: {problem}")
        assert row is not None
        yield book.take(row, levels)


def _disagreement(row: Row | None, levels: Levels | None) -> str:
    if row is None or levels is None:
        return f"it has {'fewer' if row else 'more'} rows"
    shown = levels.bids if row.buying else levels.asks
    if row.kind is Kind.ADD and shown.get(row.price, 0) < row.size:
        return f"it lacks the order added on line {row.line}"
    return ""


class _Book:
    """The file's continuous book. A rank is a price, negated for a bid, so lower is better."""

    def __init__(self, translator: Translator, depth: int | None) -> None:
        self._translator = translator
        self._depth = depth
        # Sizes by order id, by rank, by whether they are bids. Made-up orders have ids below zero.
        self._sides: dict[bool, SortedDict[int, dict[int, int]]] = {
            buying: SortedDict() for buying in (True, False)
        }
        self._places: dict[int, tuple[bool, int]] = {}
        self._shown: dict[bool, dict[int, int]] = {True: {}, False: {}}
        self._numbers = count(1)
        self._corrections: list[Action] = []
        self._leftovers: list[Action] = []

    def take(self, row: Row, levels: Levels | None) -> Step:
        self._corrections, self._leftovers = [], []
        if row.kind is Kind.VISIBLE_EXECUTION:
            # To the translator, a hidden execution is an incoming order and nothing more.
            item = self._translator.translate(row._replace(kind=Kind.HIDDEN_EXECUTION))
            item = item._replace(row=row)
            self._execute(row)
        else:
            item = self._translator.translate(row)
            self._note(row)
        if levels is None:
            self._drop_those_passed(row)
        else:
            self._match(row, levels.bids, levels.depth, buying=True)
            self._match(row, levels.asks, levels.depth, buying=False)
        bids, asks = self._sides[True], self._sides[False]
        spread = asks.peekitem(0)[0] + bids.peekitem(0)[0] if bids and asks else None
        return Step(item, self._corrections, self._leftovers, spread)

    def _note(self, row: Row) -> None:
        if row.kind is Kind.ADD:
            rank = _rank(row.price, buying=row.buying)
            self._sides[row.buying].setdefault(rank, {})[row.order_id] = row.size
            self._places[row.order_id] = row.buying, rank
        elif row.kind in _WITHDRAWALS and row.order_id in self._places:
            buying, rank = self._places[row.order_id]
            sizes = self._sides[buying][rank]
            sizes[row.order_id] -= row.size
            if row.kind is Kind.DELETE or sizes[row.order_id] <= 0:
                del sizes[row.order_id], self._places[row.order_id]
                if not sizes:
                    del self._sides[buying][rank]

    def _execute(self, row: Row) -> None:
        """Take it from the order named. With an order-book file, others may stand for that one."""
        sizes = self._sides[row.buying].get(_rank(row.price, buying=row.buying), {})
        order_ids = [row.order_id] if row.order_id in sizes else []
        if self._shown[row.buying]:
            order_ids += sorted(sizes.keys() - order_ids)
        left = row.size
        for order_id in order_ids:
            if not left:
                break
            part = row._replace(order_id=order_id, size=min(left, sizes[order_id]))
            left -= part.size
            if part.size == sizes[order_id]:
                self._leftovers += self._made_up(part._replace(kind=Kind.DELETE))
            else:
                self._translator.translate(part)
                self._note(part)

    def _drop_those_passed(self, row: Row) -> None:
        """A trade is at the best price, and an order that rests does not cross."""
        rank = _rank(row.price, buying=row.buying)
        is_at_best = row.kind is Kind.VISIBLE_EXECUTION or self._depth == 1
        if row.kind <= Kind.VISIBLE_EXECUTION:
            self._drop_through(row, -rank, buying=not row.buying)
            if is_at_best:
                self._drop_through(row, rank - 1, buying=row.buying)

    def _drop_through(self, row: Row, last_rank: int, *, buying: bool) -> None:
        side = self._sides[buying]
        while side and (rank := side.peekitem(0)[0]) <= last_rank:
            self._resize(row, rank, 0, buying=buying)

    def _match(self, row: Row, shown: dict[int, int], depth: int, *, buying: bool) -> None:
        """Make the levels in sight what the order-book file shows."""
        before, self._shown[buying] = self._shown[buying], shown
        if shown == before and buying != row.buying:
            return
        last = _rank(next(reversed(shown)), buying=buying) if len(shown) == depth else None
        prices = {abs(rank) for rank in self._sides[buying].irange(None, last)} - shown.keys()
        prices.update(price for price, _ in shown.items() - before.items())
        prices.update(shown.keys() & {row.price})
        for price in sorted(prices):
            self._resize(row, _rank(price, buying=buying), shown.get(price, 0), buying=buying)

    def _resize(self, row: Row, rank: int, total: int, *, buying: bool) -> None:
        sizes = self._sides[buying].get(rank, {})
        excess, row = sum(sizes.values()) - total, row._replace(price=abs(rank), buying=buying)
        if excess < 0:
            added = row._replace(kind=Kind.ADD, order_id=-next(self._numbers), size=-excess)
            self._corrections += self._made_up(added)
        # Nothing says which orders went: one of just that size, else made-up ones, else the oldest.
        for order_id in sorted(sizes, key=lambda one: (sizes[one] != excess, one > 0)):
            if excess <= 0:
                break
            size = min(excess, sizes[order_id])
            excess -= size
            gone = row._replace(kind=Kind.PARTIAL_CANCEL, order_id=order_id, size=size)
            self._corrections += self._made_up(gone)

    def _made_up(self, row: Row) -> list[Action]:
        self._note(row)
        action = self._translator.translate(row, f"c{next(self._numbers)}")
        return [action] if isinstance(action, Action) else []


def _rank(price: int, *, buying: bool) -> int:
    return -price if buying else price
