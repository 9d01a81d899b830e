"""Decoding text files: UTF-8, UTF-16 or UTF-32, with or without a BOM, with any line ending.

A legacy code page cannot be told from its bytes, so it is never guessed. What does not decode
becomes U+FFFD, which is harmless in a comment or a title; `require_decoded` refuses it in a value.
"""

import codecs
import io
from collections.abc import Iterator
from pathlib import Path

from venue.errors import VenueError

MAX_LINE_CHARACTERS = 65_536

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_BINARY_FORMATS = {
    b"PK\x03\x04": "a workbook or a zip archive; save it as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "an Office document; save it as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
}


class FileError(VenueError):
    """Something is wrong in a user's file. Prints as `path:line: problem`."""

    def __init__(self, path: Path, line: int | None, problem: str) -> None:
        super().__init__(f"{path}:{line}: {problem}" if line else f"{path}: {problem}")


def read_lines(path: Path, max_characters: int | None = None) -> Iterator[str]:
    """Yield a file's lines in constant memory, each ending in a line feed but perhaps the last.

    Raises FileError if the file is unreadable, is not text, or passes a size bound.
    """
    try:
        with path.open("rb") as raw:
            encoding = _detect_encoding(path, raw.peek(4))
            with io.TextIOWrapper(raw, encoding, errors="replace") as text:
                yield from _bounded_lines(path, text, max_characters)
    except OSError as error:
        raise FileError(path, None, f"cannot be read: {error.strerror}") from None


def require_decoded(value: str) -> str:
    """Return `value`, or raise ValueError if part of it was in an unknown encoding."""
    if "\N{REPLACEMENT CHARACTER}" in value:
        raise ValueError("holds a character in a legacy code page; save the file as UTF-8")
    return value


def _detect_encoding(path: Path, start: bytes) -> str:
    for magic, description in _BINARY_FORMATS.items():
        if start.startswith(magic):
            raise FileError(path, None, f"is not text but {description}")
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows itself by the zero byte beside its first ASCII character.
    if start[1:2] == b"\0":
        return "utf-16-le"
    return "utf-16-be" if start[:1] == b"\0" else "utf-8"


def _bounded_lines(path: Path, text: io.TextIOBase, max_characters: int | None) -> Iterator[str]:
    characters = 0
    for number, line in enumerate(iter(lambda: text.readline(MAX_LINE_CHARACTERS + 1), ""), 1):
        characters += len(line)
        if "\0" in line:
            raise FileError(path, number, "holds a zero byte, so this is not a text file")
        if len(line) > MAX_LINE_CHARACTERS:
            raise FileError(path, number, f"is longer than {MAX_LINE_CHARACTERS:,} characters")
        if max_characters is not None and characters > max_characters:
            raise FileError(path, None, f"is larger than {max_characters:,} characters")
        # Joining files leaves a BOM in the middle, and `copy` on Windows a Ctrl-Z at the end.
        yield line.lstrip("\N{BYTE ORDER MARK}").removesuffix("\x1a")
