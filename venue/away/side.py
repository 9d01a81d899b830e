"""The bids or the offers of an away venue's book, and how far they are known."""

from bisect import bisect_left
from dataclasses import dataclass, field
from itertools import pairwise
from operator import attrgetter

from venue.away.entries import FeedError, Size

MAX_ENTRIES = 10_000
MAX_ENTRY_ID_CHARACTERS = 128
NO_ID = ""

_RANK = attrgetter("rank")


@dataclass(slots=True, eq=False)
class Level:
    price: int
    rank: int  # Lower is better.
    sizes: dict[str, Size] = field(default_factory=dict)  # By entry id.

    @property
    def firm(self) -> int:
        return sum(size.firm for size in self.sizes.values())


class Side:
    """Levels, best first. Changes by position may disorder them until `check_order`."""

    def __init__(self, *, buying: bool) -> None:
        self.levels: list[Level] = []
        self.by_id: dict[str, Level] = {}
        # Levels that rank past this were once out of sight. None while all have been in sight.
        self.horizon: int | None = None
        self._sign = -1 if buying else 1
        self._may_be_disordered = False

    @property
    def lacks_ids(self) -> bool:
        return any(NO_ID in level.sizes for level in self.levels)

    def find(self, price: int) -> tuple[int, Level | None]:
        """The index that a price has or would have, and its level if there is one."""
        self.check_order()
        index = bisect_left(self.levels, price * self._sign, key=_RANK)
        found = index < len(self.levels) and self.levels[index].price == price
        return index, self.levels[index] if found else None

    def put(self, price: int, entry_id: str, size: Size) -> tuple[int, Level]:
        """Add an entry, or replace the one with this id at this price."""
        if len(entry_id) > MAX_ENTRY_ID_CHARACTERS:
            raise FeedError(f"an entry's id has over {MAX_ENTRY_ID_CHARACTERS} characters")
        index, level = self.find(price)
        if level is None:
            self.levels.insert(index, level := Level(price, price * self._sign))
        level.sizes[entry_id] = size
        if entry_id:
            self.by_id[entry_id] = level
        self._check_bound()
        return index, level

    def remove(self, level: Level, entry_id: str) -> None:
        del level.sizes[entry_id]
        self.by_id.pop(entry_id, None)
        if not level.sizes:
            del self.levels[self.find(level.price)[0]]

    def insert_at(self, index: int, price: int, size: Size) -> Level:
        self.levels.insert(index, level := Level(price, price * self._sign, {NO_ID: size}))
        self._may_be_disordered = True
        self._check_bound()
        return level

    def drop(self, start: int, stop: int | None = None) -> list[Level]:
        """Remove a slice of the levels, and return it."""
        dropped = self.levels[start:stop]
        del self.levels[start:stop]
        for level in dropped:
            for entry_id in level.sizes:
                self.by_id.pop(entry_id, None)
        return dropped

    def note_horizon(self) -> None:
        """There may be levels past the last, of which the feed has said nothing."""
        rank = self.levels[-1].rank
        self.horizon = rank if self.horizon is None else min(rank, self.horizon)

    def drop_past_horizon(self) -> None:
        if self.horizon is not None:
            self.drop(bisect_left(self.levels, self.horizon + 1, key=_RANK))

    def check_order(self) -> None:
        if self._may_be_disordered:
            self._may_be_disordered = False
            if any(better.rank >= worse.rank for better, worse in pairwise(self.levels)):
                raise FeedError("updates by position leave the prices out of order")

    def _check_bound(self) -> None:
        if len(self.levels) > MAX_ENTRIES or len(self.by_id) > MAX_ENTRIES:
            raise FeedError(f"a side of the book has over {MAX_ENTRIES} entries")
