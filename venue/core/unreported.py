"""Orders that have left the book together, and wait for their reports."""

from collections.abc import Iterator
from itertools import chain

from venue.core.order import Order, Status

# Part of the rules: an ending of more orders spends its first turns on sorting, and reports none.
SORTED_A_TURN = 4096

_PAGE = 1024  # Order numbers.


class Ending:
    """One session's orders, in no particular order. They are sorted a part at a time."""

    def __init__(self, session: str, status: Status, cause: str) -> None:
        self.session, self.status, self.cause = session, status, cause
        self.of_earlier_day = False  # If so, their ids are free.
        self.unsorted = 0  # Counted apart from `_parts`, which a snapshot does not keep.
        self._count = 0
        self._parts: list[dict[int, Order]] = []  # By number, as each page is.
        self._pages: dict[int, dict[int, Order]] = {}
        self._due: list[int] = []  # The numbers of the first page, highest first.

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Order]:
        return chain.from_iterable(map(dict.values, chain(self._parts, self._pages.values())))

    def __contains__(self, order: object) -> bool:
        return any(one is order for one in self)

    def add(self, part: dict[int, Order]) -> None:
        """It takes the dict, and will empty it."""
        self._parts.append(part)
        self._count += len(part)
        self.unsorted += len(part)

    def sort_some(self) -> None:
        parts, pages, left = self._parts, self._pages, SORTED_A_TURN
        self.unsorted = max(self.unsorted - left, 0)
        while parts and left:
            part = parts[-1]
            count = min(len(part), left)
            left -= count
            for _ in range(count):
                number, order = part.popitem()
                if (page := pages.get(number // _PAGE)) is None:
                    page = pages[number // _PAGE] = {}
                page[number] = order
            if not part:
                parts.pop()

    def oldest(self) -> Order:
        """Call only when none is `unsorted`, and remove it before the next call."""
        while True:
            self._due = self._due or sorted(self._pages[min(self._pages)], reverse=True)
            if order := self.find(self._due.pop()):
                return order

    def find(self, number: int) -> Order | None:
        """One that has been sorted, and so has left its part."""
        page = self._pages.get(number // _PAGE)
        return page.get(number) if page else None

    def remove(self, number: int, part: dict[int, Order]) -> None:
        """`part` is the one that it came in."""
        self._count -= 1
        if part.pop(number, None) is None:
            page = self._pages[number // _PAGE]
            del page[number]
            if not page:
                del self._pages[number // _PAGE]
