"""CSV tables with a header, as spreadsheets save them."""

import csv
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TypeVar

from venue.text.decoding import FileError, read_lines, require_decoded
from venue.text.notation import Notation
from venue.text.wording import nearest, quoted

MAX_CHARACTERS = 50_000_000
MAX_LINES = 2_000_000
MAX_LINES_ABOVE_HEADER = 50

DELIMITERS = ",;\t|"
_DECLARED_DELIMITER = re.compile(r'"?sep=([^"\n ])"?[,;\s]*', re.IGNORECASE)
_AMOUNT = re.compile(r"[$€£¥]?[0-9][0-9.,]*")
_AMOUNT_OF_MONEY = re.compile(r"([$€£¥])\s*(.+)|(.+?)\s*([$€£¥])")

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Row:
    """One record. Its cells are trimmed, and a column that the file lacks is empty."""

    path: Path
    line: int
    cells: dict[str, str]
    notation: Notation

    def text(self, column: str, convert: Callable[[str], T]) -> T:
        """Convert a cell that must not be empty. A ValueError becomes a FileError at this line."""
        if not self.cells[column]:
            raise self.error(f"{column} is empty; fill it in")
        try:
            return convert(require_decoded(self.cells[column]))
        except ValueError as error:
            raise self.error(f"{column} {str(error).removeprefix(f'{column} ')}") from None

    def number(self, column: str, convert: Callable[[str], T]) -> T:
        """Like `text`, but `convert` is given the number written plainly, as in 1234.5."""
        return self.text(column, lambda cell: convert(f"{self.notation.parse(cell):f}"))

    def error(self, problem: str) -> FileError:
        return FileError(self.path, self.line, problem)


class Table(NamedTuple):
    rows: list[Row]
    ignored: list[str]  # The other columns that hold anything.
    is_legacy: bool  # Not UTF-8, and read as Windows-1252.
    currency: str  # The sign on its money, if any.


def read_table(
    path: Path,
    required: Sequence[str],
    *,
    optional: Sequence[str] = (),
    numeric: Sequence[str] = (),
    money: str = "",
    synonyms: Mapping[str, Sequence[str]] | None = None,
) -> Table:
    """Read the named columns, in any order and case. Raises FileError.

    Titles above the header and blank rows are passed over. The `numeric` columns together decide
    whether the table's decimal mark is a point or a comma. The `money` column may have a sign.
    """
    legacy: set[bool] = set()
    lines = list(read_lines(path, MAX_CHARACTERS, on_legacy=lambda: legacy.add(True)))
    if len(lines) > MAX_LINES:
        raise FileError(path, None, f"has more than {MAX_LINES:,} lines")
    columns = [*required, *optional]
    meanings = {
        folded(name): column
        for column in columns
        for name in (column, *(synonyms or {}).get(column, ()))
    }
    header_line, delimiter, header = _find_header(path, lines, required, meanings)
    positions = _positions(path, header_line, header, columns, meanings)
    for number, line in enumerate(lines[: header_line - 1], 1):
        cells = _names(line, delimiter) + [""] * len(header)
        amounts = [cells[positions[column]] for column in numeric if column in required]
        if len(amounts) > 1 and all(_AMOUNT.fullmatch(amount) for amount in amounts):
            raise FileError(path, number, "is a row above the header; move the header to the top")

    absent = dict.fromkeys(optional, "")
    unused = set(range(len(header))) - set(positions.values())
    records = {}
    ignored: set[int] = set()
    for number, cells in _records(path, lines, header_line, delimiter):
        if any(cells[len(header) :]):
            problem = f"has more cells than the header's {len(header)}"
            raise FileError(path, number, f"{problem}; quote any value that holds {delimiter!r}")
        if len(cells) == 1 < len(required):
            problem = f"{quoted(cells[0])} is not a row of cells split by {delimiter!r}"
            raise FileError(path, number, f"{problem}; mend it or remove it")
        cells += [""] * (len(header) - len(cells))
        records[number] = absent | {column: cells[index] for column, index in positions.items()}
        ignored.update(index for index in unused if cells[index])
    currency = _take_off_currency(path, records, money) if money else ""
    numbers = (record[column] for record in records.values() for column in numeric)
    notation = Notation(numbers, delimiter)
    rows = [Row(path, number, record, notation) for number, record in records.items()]
    names = [header[index] or f"column {index + 1}" for index in sorted(ignored)]
    return Table(rows, names, bool(legacy), currency)


def folded(name: str) -> str:
    """So that min_qty, Min Qty and MinQty are one name."""
    return re.sub(r"[\s_-]", "", name.lower())


def _find_header(
    path: Path, lines: list[str], required: Sequence[str], meanings: Mapping[str, str]
) -> tuple[int, str, list[str]]:
    """Return the line, the delimiter and the names of the first row with every required name."""
    delimiters = DELIMITERS
    closest_line, fewest_missing = None, list(required)
    for number, line in enumerate(lines[: MAX_LINES_ABOVE_HEADER + 1], 1):
        if declared := _DECLARED_DELIMITER.fullmatch(line):
            delimiters = declared[1]
            continue
        for delimiter in delimiters:
            names = _names(line, delimiter)
            found = {meanings.get(folded(name)) for name in names}
            missing = [name for name in required if name not in found]
            if not missing:
                return number, delimiter, names
            if len(missing) < len(fewest_missing):
                closest_line, fewest_missing = number, missing
    problem = f"the header lacks {', '.join(fewest_missing)}" if closest_line else "has no header"
    raise FileError(path, closest_line, f"{problem}; start the file with {','.join(required)}")


def _names(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    names = [cell.strip().lower() for cell in cells]
    while names and not names[-1]:
        names.pop()
    return names


def _positions(
    path: Path, line: int, header: list[str], columns: list[str], meanings: Mapping[str, str]
) -> dict[str, int]:
    """A column's own name comes before a synonym."""
    positions = {}
    for column in columns:
        found = [at for at, name in enumerate(header) if meanings.get(folded(name)) == column]
        found = [at for at in found if header[at] == column] or found
        if len(found) > 1:
            names = " and ".join(dict.fromkeys(header[at] for at in found))
            how = "twice" if names == column else f"for {column}"
            raise FileError(path, line, f"the header has {names} {how}; keep one")
        if found:
            positions[column] = found[0]
    absent = [column for column in columns if column not in positions]
    for name in header:
        # A slip for an optional column would change the result.
        if folded(name) not in meanings and (meant := nearest(name, absent, alike=0.75)):
            raise FileError(path, line, f"unknown column {quoted(name)}; did you mean {meant}?")
    return positions


def _take_off_currency(path: Path, records: dict[int, dict[str, str]], column: str) -> str:
    currency = ""
    for line, record in records.items():
        if signed := _AMOUNT_OF_MONEY.fullmatch(record[column]):
            sign, record[column] = signed[1] or signed[4], signed[2] or signed[3]
            if sign != (currency := currency or sign):
                raise FileError(
                    path, line, f"{column} is in {sign}, and an earlier one in {currency}"
                )
    return currency


def _records(
    path: Path, lines: list[str], header_line: int, delimiter: str
) -> Iterator[tuple[int, list[str]]]:
    """Yield each row below the header that is not blank, with the line on which it starts."""
    body = (line.rstrip(" \n") + "\n" for line in lines[header_line:])
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = header_line + 1
    try:
        for cells in reader:
            if any(trimmed := [cell.strip() for cell in cells]):
                yield line, trimmed
            line = header_line + reader.line_num + 1
    except csv.Error as error:
        raise FileError(path, line, f"is not valid CSV ({error}); check its quotes") from None
