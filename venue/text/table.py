"""CSV tables with a header, as spreadsheets save them."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from venue.text.decoding import FileError, read_lines, require_decoded
from venue.text.notation import Notation
from venue.text.wording import nearest, quoted

MAX_CHARACTERS = 50_000_000
MAX_LINES = 2_000_000
MAX_LINES_ABOVE_HEADER = 50

DELIMITERS = ",;\t|"
_DECLARED_DELIMITER = re.compile(r'"?sep=([^"\n ])"?[,;\s]*', re.IGNORECASE)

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


def read_table(
    path: Path,
    required: Sequence[str],
    *,
    optional: Sequence[str] = (),
    numeric: Sequence[str] = (),
) -> list[Row]:
    """Read the named columns, in any order and case. Raises FileError.

    Lines above the header, blank rows and other columns are passed over. The `numeric` columns
    together decide whether the table's decimal mark is a point or a comma.
    """
    lines = list(read_lines(path, MAX_CHARACTERS))
    if len(lines) > MAX_LINES:
        raise FileError(path, None, f"has more than {MAX_LINES:,} lines")
    header_line, delimiter, header = _find_header(path, lines, required)
    positions = _positions(path, header_line, header, [*required, *optional])
    absent = dict.fromkeys(optional, "")

    records = {}
    for line, cells in _records(path, lines, header_line, delimiter):
        if any(cells[len(header) :]):
            problem = f"has more cells than the header's {len(header)}"
            raise FileError(path, line, f"{problem}; quote any value that holds {delimiter!r}")
        if len(cells) == 1 < len(required):
            problem = f"{quoted(cells[0])} is not a row of cells split by {delimiter!r}"
            raise FileError(path, line, f"{problem}; mend it or remove it")
        cells += [""] * (len(header) - len(cells))
        records[line] = absent | {column: cells[index] for column, index in positions.items()}
    numbers = (record[column] for record in records.values() for column in numeric)
    notation = Notation(numbers, delimiter)
    return [Row(path, line, record, notation) for line, record in records.items()]


def _find_header(
    path: Path, lines: list[str], required: Sequence[str]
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
            missing = [name for name in required if name not in names]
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


def _positions(path: Path, line: int, header: list[str], columns: list[str]) -> dict[str, int]:
    absent = [column for column in columns if column not in header]
    for name in header:
        if name in columns and header.count(name) > 1:
            raise FileError(path, line, f"the header has {name} twice; keep one")
        # Passing over a misspelt optional column would change the result without a word.
        if name not in columns and (meant := nearest(name, absent)):
            raise FileError(path, line, f"unknown column {quoted(name)}; did you mean {meant}?")
    return {column: header.index(column) for column in columns if column in header}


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
