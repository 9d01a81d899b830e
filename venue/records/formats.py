"""Rows as CSV or JSON Lines, in UTF-8 whatever the locale."""

import csv
import json
from collections.abc import AsyncIterator, Callable, Sequence
from typing import BinaryIO

from venue.records import export
from venue.records.curves import curves
from venue.records.positions import positions
from venue.records.reading import Part
from venue.records.rows import (
    AMOUNTS,
    FIRST_ADDED_COLUMN,
    Level,
    OrderChange,
    Outcome,
    Position,
    Row,
    Trade,
)
from venue.records.selection import Selection
from venue.records.text import decoded, for_spreadsheet, is_number
from venue.records.trades import trades

_KINDS: dict[str, tuple[Sequence[str], Callable[[Part, Selection], AsyncIterator[Row]]]] = {
    "trades": (Trade._fields, trades),
    "orders": (OrderChange._fields, export.orders),
    "auctions": (Outcome._fields, export.auctions),
    "curves": (Level._fields, curves),
    "positions": (Position._fields, positions),
}


async def write_export(
    part: Part, kind: str, selection: Selection, form: str, output: BinaryIO
) -> None:
    """A journal of the first release comes out as that release gave it."""
    columns, read = _KINDS[kind]
    if FIRST_ADDED_COLUMN in columns and await part.is_first_format():
        columns = columns[: columns.index(FIRST_ADDED_COLUMN)]
    if selection.period_ms is not None:
        part = await part.since(selection.period_ms.start)
    if form == "csv":
        await _write_csv(columns, read(part, selection), output)
        return
    async for row in read(part, selection):
        output.write(f"{json.dumps(as_object(row, columns))}\n".encode())


class _Utf8:
    def __init__(self, output: BinaryIO) -> None:
        self._output = output

    def write(self, text: str) -> None:
        self._output.write(text.encode())


async def _write_csv(columns: Sequence[str], rows: AsyncIterator[Row], output: BinaryIO) -> None:
    """The header waits for the first row, so that a mistake in the request prints nothing."""
    writer = csv.writer(_Utf8(output), lineterminator="\n")
    amounts = [column in AMOUNTS for column in columns]
    row = await anext(rows, None)
    writer.writerow(columns)
    while row is not None:
        writer.writerow(map(_cell, row, amounts))
        row = await anext(rows, None)


def as_object(row: Row, columns: Sequence[str] = ()) -> dict[str, str | None]:
    named = zip(columns or row._fields, row, strict=False)
    return {name: decoded(text) or None for name, text in named}


def _cell(text: str, is_amount: bool) -> str:
    # A rejected order's amounts are whatever its sender wrote.
    if not text or (is_amount and is_number(text)):
        return text
    return for_spreadsheet(decoded(text))
