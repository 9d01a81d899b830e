"""Evidence and exports are JSON Lines, whose first line says which of the two the file is."""

import codecs
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import msgspec

from venue.proofs.commitment import encode
from venue.proofs.errors import ProofError
from venue.text.decoding import FileError

MAX_LINE_BYTES = 1 << 30  # One line holds all that happened in one auction.


def decode_line(line: bytes, kind: Any) -> Any:
    try:
        return msgspec.json.decode(line, type=kind)
    except (msgspec.DecodeError, UnicodeError) as error:
        raise ProofError(f"a line cannot be read: {error}") from None


def read_json_lines(path: Path, heading: str, kind: Any) -> Iterator[Any]:
    with path.open("rb") as file:
        lines = iter(partial(file.readline, MAX_LINE_BYTES), b"")
        if next(lines, b"").removeprefix(codecs.BOM_UTF8).strip() != encode(heading):
            raise FileError(
                path, 1, f'must be "{heading}", in UTF-8; use the file as it was written'
            )
        for number, line in enumerate(lines, 2):
            try:
                if line.strip():
                    yield decode_line(line, kind)
            except ProofError as error:
                raise FileError(path, number, str(error)) from None


class LineWriter:
    def __init__(self, file: BinaryIO, heading: str) -> None:
        self._file = file
        self.write(heading)

    def write(self, line: object) -> None:
        self._file.write(encode(line) + b"\n")
