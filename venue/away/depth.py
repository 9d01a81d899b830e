"""One symbol's quotes at one away venue, kept up from its market-data messages."""

from collections import Counter
from functools import cached_property
from heapq import nlargest, nsmallest
from typing import NamedTuple

from fix import tags
from fix.fields import Fields, Pairs
from venue.core.quotes import Quote
from venue.core.units import MAX_LOTS, Units

MAX_ENTRIES = 10_000
MAX_ENTRY_ID_CHARACTERS = 128

UPDATE_ACTION = "279"
_NO_ENTRIES, _ENTRY_ID, _ENTRY_REF_ID = "268", "278", "280"
_BID, _OFFER, _EMPTY_BOOK = "0", "1", "J"
_DELETE = "2"
_SETTING_ACTIONS = ("0", "1", "5")  # New, change and overlay.


class FeedError(ValueError):
    """The quotes can no longer be trusted."""


class _Entry(NamedTuple):
    side: str
    price: int
    lots: int


def entries_of(pairs: Pairs, first_tag: str) -> list[Fields]:
    """The members of a message's MDEntries group, each of which begins with `first_tag`."""
    entries: list[Fields] = []
    for tag, value in pairs:
        if tag == first_tag:
            entries.append({})
        if entries:
            entries[-1].setdefault(tag, value)
    stated = next((value for tag, value in pairs if tag == _NO_ENTRIES), str(len(entries)))
    if stated.lstrip("0") != str(len(entries)).lstrip("0"):
        raise FeedError("a message does not hold the NoMDEntries(268) that it states")
    return entries


class Depth:
    """Starts from a snapshot. An entry is known by its MDEntryID, or else by side and price.

    It raises FeedError or AmountError, after which it must be thrown away.
    """

    def __init__(self, venue: str, units: Units, levels: int, snapshot: list[Fields]) -> None:
        self._venue = venue
        self._units = units
        self._levels = levels
        self._entries: dict[str | tuple[str, int], _Entry] = {}
        for fields in snapshot:
            if fields[tags.MD_ENTRY_TYPE] in (_BID, _OFFER):
                entry = self._read(fields, None)
                same = None if _ENTRY_ID in fields else self._entries.get(entry[:2])
                self._keep(fields, entry._replace(lots=entry.lots + same.lots) if same else entry)

    @cached_property
    def quotes(self) -> tuple[list[Quote], list[Quote]]:
        """The best bids and asks, in whole lots. An odd lot is not protected."""
        totals = {_BID: Counter[int](), _OFFER: Counter[int]()}
        for side, price, lots in self._entries.values():
            if lots:
                totals[side][price] += lots
        bids, asks = (
            [
                Quote(self._venue, price, min(lots, MAX_LOTS))
                for price, lots in best(self._levels, totals[side].items())
            ]
            for side, best in ((_BID, nlargest), (_OFFER, nsmallest))
        )
        return bids, asks

    def update(self, fields: Fields) -> None:
        """One entry of an incremental refresh."""
        self.__dict__.pop("quotes", None)
        side, action = fields.get(tags.MD_ENTRY_TYPE), fields[UPDATE_ACTION]
        if side == _EMPTY_BOOK:
            self._entries.clear()
        if side not in (_BID, _OFFER, None):
            return
        former = self._entries.pop(fields.get(_ENTRY_REF_ID) or fields.get(_ENTRY_ID, ""), None)
        if former is None and side is None and _ENTRY_ID in fields:
            return  # It names a trade, or some other entry that is not kept.
        if former is None:
            # Before FIX 5.0, a snapshot cannot carry the ids that its updates will.
            former = self._entries.pop(self._place(fields, None), None)
        if action in _SETTING_ACTIONS:
            self._keep(fields, self._read(fields, former))
        elif action != _DELETE:
            raise FeedError(f"MDUpdateAction(279) {action} is not supported")

    def _place(self, fields: Fields, former: _Entry | None) -> tuple[str, int]:
        side, price = fields.get(tags.MD_ENTRY_TYPE), fields.get(tags.MD_ENTRY_PX)
        if former is not None:
            return side or former.side, self._units.fine_price(price) if price else former.price
        if not side or not price:
            raise FeedError("an entry has no side or no price, and no known MDEntryID(278)")
        return side, self._units.fine_price(price)

    def _read(self, fields: Fields, former: _Entry | None) -> _Entry:
        side, price = self._place(fields, former)
        size = fields.get(tags.MD_ENTRY_SIZE)
        if size:
            return _Entry(side, price, self._units.whole_lots(size)[0] if size.strip("0.") else 0)
        if former is None:
            raise FeedError("an entry has no MDEntrySize(271)")
        return _Entry(side, price, former.lots)

    def _keep(self, fields: Fields, entry: _Entry) -> None:
        entry_id = fields.get(_ENTRY_ID, "")
        if len(entry_id) > MAX_ENTRY_ID_CHARACTERS:
            raise FeedError(f"an MDEntryID(278) has over {MAX_ENTRY_ID_CHARACTERS} characters")
        if entry.lots or entry_id:
            self._entries[entry_id or entry[:2]] = entry
        if len(self._entries) > MAX_ENTRIES:
            raise FeedError(f"the book has over {MAX_ENTRIES} entries")
