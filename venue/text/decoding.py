"""Decoding text files: UTF-8, UTF-16 or UTF-32, with any line ending, and perhaps gzipped.

A legacy code page cannot be told from its bytes. Unless the caller allows Windows-1252, what does
not decode becomes U+FFFD, which is harmless in a comment or a title; `require_decoded` refuses it
in a value.
"""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Callable, Iterator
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
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it first",
    b"\xfd7zX": "compressed with xz; unpack it first",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it first",
    b"BZh9": "compressed with bzip2; unpack it first",
}
_GZIP = b"\x1f\x8b"
_UNDECODED = re.compile("[\udc80-\udcff]")


class FileError(VenueError):
    """Something is wrong in a user's file. Prints as `path:line: problem`."""

    def __init__(self, path: Path, line: int | None, problem: str) -> None:
        super().__init__(f"{path}:{line}: {problem}" if line else f"{path}: {problem}")


def read_lines(
    path: Path, max_characters: int | None = None, on_legacy: Callable[[], object] | None = None
) -> Iterator[str]:
    """Yield a file's lines in constant memory, each ending in a line feed but perhaps the last.

    With `on_legacy`, a line that is not UTF-8 is read as Windows-1252, after a call to it.
    Raises FileError if the file is unreadable, is not text, or passes a size bound.
    """
    try:
        with path.open("rb") as file:
            raw = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(_GZIP) else file
            encoding = _detect_encoding(path, raw.peek(4))
            errors = "surrogateescape" if on_legacy and encoding == "utf-8" else "replace"
            with io.TextIOWrapper(raw, encoding, errors) as text:
                for line in _bounded_lines(path, text, max_characters):
                    if on_legacy and not line.isascii() and _UNDECODED.search(line):
                        on_legacy()
                        yield line.encode(errors=errors).decode("cp1252", "replace")
                    else:
                        yield line
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise FileError(path, None, "is a gzip file that is damaged or cut short") from None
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
