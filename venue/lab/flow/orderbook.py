"""LOBSTER order-book files: the best levels after each row of a message file."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from venue.lab.flow.lobster import is_heading, read_number, split_cells
from venue.text.decoding import FileError, read_lines
from venue.text.notation import Notation
from venue.text.table import MAX_LINES_ABOVE_HEADER

_COLUMNS = ("ask price", "ask size", "bid price", "bid size")


class Levels(NamedTuple):
    """Sizes by price, best first. A side with fewer than `depth` has no more."""

    bids: dict[int, int]
    asks: dict[int, int]
    depth: int


def orderbook_beside(messages: Path) -> Path | None:
    """The file that LOBSTER ships with a message file, if it is in the same folder."""
    name, found = re.subn(r"message(?!.*message)", "orderbook", messages.name)
    plain = name.removesuffix(".gz")
    paths = (messages.with_name(each) for each in (plain, f"{plain}.gz") if found)
    return next(filter(Path.is_file, paths), None)


def read_levels(path: Path) -> Iterator[Levels]:
    """Yield a file's rows in constant memory. Raises FileError."""
    width = 0
    for line, text in enumerate(read_lines(path, on_legacy=lambda: None), 1):
        try:
            numbers = _numbers(text, may_be_heading=not width and line <= MAX_LINES_ABOVE_HEADER)
        except (ValueError, csv.Error) as error:
            raise FileError(path, line, str(error)) from None
        if not numbers:
            continue
        width = width or len(numbers)
        if len(numbers) != width or width % len(_COLUMNS):
            problem = f"has {len(numbers)} columns; each level needs {', '.join(_COLUMNS)}"
            raise FileError(path, line, problem)
        bids, asks = (
            {price: size for price, size in zip(*columns, strict=True) if size}
            for columns in ((numbers[2::4], numbers[3::4]), (numbers[::4], numbers[1::4]))
        )
        prices = [*reversed(bids), *asks]
        if prices != sorted(prices) or min([*prices, *bids.values(), *asks.values(), 1]) <= 0:
            problem = f"is not a book, best level first, of {', '.join(_COLUMNS)}"
            raise FileError(path, line, problem)
        yield Levels(bids, asks, width // len(_COLUMNS))


def _numbers(text: str, *, may_be_heading: bool) -> list[int]:
    try:
        return list(map(int, text.split(",")))
    except ValueError:
        delimiter, cells = split_cells(text, len(_COLUMNS))
    if may_be_heading and is_heading(cells):
        return []
    notation = Notation(cells, delimiter)
    names = ("size" if index % 2 else "price" for index in range(len(cells)))
    return [int(read_number(*pair, notation)) for pair in zip(names, cells, strict=True)]
