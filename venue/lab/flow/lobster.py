"""LOBSTER message files (lobsterdata.com): one row for each event in a Nasdaq order book."""

import csv
import re
from collections.abc import Iterator
from decimal import Decimal
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

from venue.text.decoding import FileError, read_lines
from venue.text.notation import Notation
from venue.text.table import DELIMITERS, MAX_LINES_ABOVE_HEADER
from venue.text.wording import quoted

PRICE_PLACES = 4
NANOSECONDS = 10**9
COLUMNS = ("time", "type", "order id", "size", "price", "direction")

_DAY_S = 86_400
# A row as LOBSTER writes it. Anything else takes the slow path, which also words the errors.
_PLAIN_ROW = re.compile(
    r"([0-7]?[0-9]{1,4})\.([0-9]{1,9}),([1-5]),([0-9]{1,18}),"
    r"([1-9][0-9]{0,11}),([1-9][0-9]{0,11}),(-?1)\n?"
)
_NUMBER_LIKE = re.compile(r"[+-]?[0-9][0-9.,eE+ ]*")
_HEADINGS = ("time", "type|event", "id$", "size|shares|quantity|volume", "price", "direction|side")


class Kind(IntEnum):
    ADD = 1
    PARTIAL_CANCEL = 2
    DELETE = 3
    VISIBLE_EXECUTION = 4
    HIDDEN_EXECUTION = 5
    CROSS = 6
    HALT = 7


class Row(NamedTuple):
    """One event. An execution's id and side are those of the order that was resting."""

    line: int
    time_ns: int  # After midnight. Never decreases.
    kind: Kind
    order_id: int
    size: int
    price: int  # In ten-thousandths.
    buying: bool


_KINDS = {kind.value: kind for kind in Kind}


def read_rows(path: Path) -> Iterator[Row]:
    """Yield a file's rows in constant memory. Raises FileError, also for a file with none.

    A title or a header above the rows, blank rows and a seventh column are passed over.
    """
    positions = list(range(len(COLUMNS)))
    reordered = False
    previous: Row | None = None
    for line, text in enumerate(read_lines(path, on_legacy=lambda: None), 1):
        try:
            if not reordered and (plain := _PLAIN_ROW.fullmatch(text)):
                row = _plain_row(line, plain)
            else:
                delimiter, cells = split_cells(text, len(COLUMNS))
                if not cells:
                    continue
                if previous is None and line <= MAX_LINES_ABOVE_HEADER and is_heading(cells):
                    positions = _named_positions(cells) or positions
                    reordered = positions != list(range(len(COLUMNS)))
                    continue
                row = _written_row(line, _pick(cells, positions), delimiter)
        except (ValueError, csv.Error) as error:
            raise FileError(path, line, str(error)) from None
        if previous and row.time_ns < previous.time_ns:
            problem = f"time is earlier than on line {previous.line}; sort the rows by time"
            raise FileError(path, line, problem)
        yield row
        previous = row
    if previous is None:
        raise FileError(path, None, f"has no LOBSTER rows; their columns are {', '.join(COLUMNS)}")


def ticker(path: Path) -> str | None:
    """The symbol in a file name such as AAPL_2012-06-21_34200000_37800000_message_50.csv."""
    match = re.match(r"([A-Z][A-Z0-9.]{0,11})_(?:[0-9]{4}-[0-9]{2}-[0-9]{2}_|message)", path.name)
    return match[1] if match else None


def levels_in_name(path: Path) -> int | None:
    """The file holds only events within so many price levels."""
    match = re.search(r"_message_([1-9][0-9]{0,3})(?![0-9-])", path.name)
    return int(match[1]) if match else None


def _plain_row(line: int, match: re.Match[str]) -> Row:
    seconds, fraction, kind, order_id, size, price, direction = match.groups()
    time_ns = int(seconds + fraction.ljust(9, "0"))
    return Row(
        line, time_ns, _KINDS[int(kind)], int(order_id), int(size), int(price), direction == "1"
    )


def split_cells(text: str, least: int) -> tuple[str, list[str]]:
    """The delimiter that gives the most cells, and those cells up to the last that is filled."""
    splits = {
        delimiter: next(csv.reader([text.strip(" \n")], delimiter=delimiter, skipinitialspace=True))
        for delimiter in DELIMITERS
    }
    # A comma loses to any delimiter that gives a whole row, since it may also be inside numbers.
    whole = (each for each in DELIMITERS[1:] if len(splits[each]) >= least)
    delimiter = next(whole, None) or max(splits, key=lambda each: len(splits[each]))
    cells = [cell.strip() for cell in splits[delimiter]]
    while cells and not cells[-1]:
        cells.pop()
    return delimiter, cells


def is_heading(cells: list[str]) -> bool:
    """A damaged first row must not pass for a title, so a heading holds one number at most."""
    numbers = sum(bool(_NUMBER_LIKE.fullmatch(cell)) for cell in cells)
    return numbers <= 1 and numbers < len(cells)


def _named_positions(cells: list[str]) -> list[int] | None:
    """Where each column is, if this is a header that names each of them once."""
    positions = []
    for heading in _HEADINGS:
        found = [index for index, cell in enumerate(cells) if re.search(heading, cell.lower())]
        if len(found) != 1:
            return None
        positions += found
    return positions


def _pick(cells: list[str], positions: list[int]) -> list[str]:
    width = max(positions) + 1
    # Newer files name the market participant in one more column.
    extra = cells[width:]
    if len(cells) < width or len(extra) > 1 or (extra and _NUMBER_LIKE.fullmatch(extra[0])):
        problem = f"needs {width} columns ({', '.join(COLUMNS)}) but has {len(cells)}"
        if len(cells) % 4 == 0 and all(map(_NUMBER_LIKE.fullmatch, cells)):
            problem += "; give the message file, not the orderbook file"
        raise ValueError(problem)
    return [cells[position] for position in positions]


def _written_row(line: int, cells: list[str], delimiter: str) -> Row:
    notation = Notation(cells, delimiter)
    seconds, kind, order_id, size, price, direction = (
        read_number(column, cell, notation) for column, cell in zip(COLUMNS, cells, strict=True)
    )
    if not 0 <= seconds <= _DAY_S:
        raise ValueError(f"time {seconds} must be seconds after midnight, 0 to {_DAY_S}")
    if int(kind) not in _KINDS:
        raise ValueError(f"type {kind} must be from 1 to {len(Kind)}")
    # A halt or a cross is no order, and fills its columns with flags.
    if kind < Kind.CROSS:
        if size <= 0 or price <= 0:
            raise ValueError(
                f"{f'size {size}' if size <= 0 else f'price {price}'} must be above zero"
            )
        if abs(direction) != 1:
            raise ValueError(f"direction {direction} must be 1 (buy) or -1 (sell)")
    time_ns = int(seconds * NANOSECONDS)
    return Row(
        line, time_ns, _KINDS[int(kind)], int(order_id), int(size), int(price), direction == 1
    )


def read_number(column: str, cell: str, notation: Notation) -> Decimal:
    try:
        number = notation.parse(cell.replace("\N{MINUS SIGN}", "-"))
    except ValueError as error:
        raise ValueError(f"{column} {error}") from None
    if column != "time" and number != number.to_integral_value():
        unit = " of ten-thousandths: 5853300 for 585.33" if column == "price" else ""
        raise ValueError(f"{column} {quoted(cell)} must be a whole number{unit}")
    if column == "order id" and "e" in cell.lower():
        raise ValueError(f"order id {quoted(cell)} has lost digits; save the column as text")
    return number
