"""Where a log's hashes and entries are served: c2sp.org/tlog-tiles."""

import re
from collections.abc import Iterable
from typing import NamedTuple, Self

HEIGHT = 8
WIDTH = 1 << HEIGHT
MAX_LEVEL = 63

_LENGTH_BYTES = 2
_PATH = re.compile(r"tile/(entries|[0-9]{1,2})/((?:x[0-9]{3}/){0,6}[0-9]{3})(?:\.p/([0-9]{1,3}))?")


class Tile(NamedTuple):
    level: int | None  # None for a bundle of entries.
    number: int
    width: int = WIDTH

    @classmethod
    def holding(cls, level: int | None, index: int, size: int) -> Self:
        """The tile with that level's hash at `index`, in a tree of `size` entries."""
        number = index // WIDTH
        return cls(level, number, min((size >> HEIGHT * (level or 0)) - number * WIDTH, WIDTH))

    @classmethod
    def at(cls, path: str) -> Self | None:
        """None unless `path` is the one way to write a tile's."""
        match = _PATH.fullmatch(path)
        if match is None:
            return None
        level = None if match[1] == "entries" else int(match[1])
        tile = cls(level, int(re.sub("[x/]", "", match[2])), int(match[3] or WIDTH))
        is_possible = 0 < tile.width <= WIDTH and (level or 0) <= MAX_LEVEL
        return tile if is_possible and tile.path == path else None

    @property
    def path(self) -> str:
        *leading, last = (group.zfill(3) for group in f"{self.number:,}".split(","))
        name = "".join(f"x{group}/" for group in leading) + last
        partial = f".p/{self.width}" if self.width < WIDTH else ""
        return f"tile/{'entries' if self.level is None else self.level}/{name}{partial}"

    @property
    def indexes(self) -> range:
        return range(self.number * WIDTH, self.number * WIDTH + self.width)

    @property
    def height(self) -> int:
        return HEIGHT * (self.level or 0)

    def is_within(self, size: int) -> bool:
        return self.indexes.stop << self.height <= size


def bundle(entries: Iterable[bytes]) -> bytes:
    return b"".join(len(entry).to_bytes(_LENGTH_BYTES) + entry for entry in entries)


def unbundle(data: bytes) -> list[bytes]:
    entries, end = [], 0
    while end < len(data):
        start = end + _LENGTH_BYTES
        end = start + int.from_bytes(data[end:start])
        entries.append(data[start:end])
    return entries
