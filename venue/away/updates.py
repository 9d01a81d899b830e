"""Applying an incremental refresh to one side of a book: by id, by price or by position.

An entry that could mean two different books raises FeedError.
"""

from dataclasses import dataclass
from functools import lru_cache

from fix import tags
from fix.encoding import tag_of
from fix.fields import Fields
from venue.away.entries import CHANGE, DELETE, NEW, OVERLAY, FeedError, Size, exact, size_of
from venue.away.side import NO_ID, Level, Side
from venue.core.units import Units

ORDER_COUNT = tag_of("NumberOfOrders")
_ENTRY_REF_ID = tag_of("MDEntryRefID")
_NOTHING = Size(0, 0)
_fine_price = lru_cache(maxsize=8192)(Units.fine_price)


@dataclass
class Style:
    """What a feed has shown of itself. It outlasts any one snapshot."""

    by_order: bool = False  # A price can have several entries.
    ids_are_levels: bool = False  # An id stands for all that is at its price.
    # It updates levels past the depth asked for, so it will not resend those that move up into it.
    past_depth: bool = False


def id_of(entry: Fields) -> str:
    return entry.get(tags.MD_ENTRY_ID) or entry.get(tags.ORDER_ID) or NO_ID


def ids_named(entry: Fields) -> list[str]:
    """The ids by which an update may know an entry. On a New, MDEntryRefID only lends a symbol."""
    if entry[tags.MD_UPDATE_ACTION] == NEW:
        return [entry_id] if (entry_id := id_of(entry)) else []
    return [entry[tag] for tag in (_ENTRY_REF_ID, tags.MD_ENTRY_ID, tags.ORDER_ID) if tag in entry]


class Updater:
    """Call `apply` for each entry of a message, and then `finish`.

    `window` is how many levels the feed keeps up to date; None for all.
    """

    def __init__(self, side: Side, style: Style, window: int | None, units: Units) -> None:
        self.side = side
        self._style = style
        self._window = window
        self._units = units
        self._has_shown_depth = len(side.levels) > 1
        # In this message: levels set outside the window, and levels that a position pushed out.
        self._set_outside: list[Level] = []
        self._pushed_out: list[Level] = []

    def apply(self, entry: Fields) -> None:
        side, action, ids = self.side, entry[tags.MD_UPDATE_ACTION], ids_named(entry)
        price = self._price(entry)
        position = _position(entry)
        if held := next(filter(side.by_id.__contains__, ids), None):
            if action == NEW and position and price != side.by_id[held].price:
                raise FeedError("a new entry has the id of one at another price")
            self._replace(side.by_id[held], held, entry, price)
        elif self._window == 1 and position <= 1 and not self._style.past_depth:
            self._apply_to_top(entry, action, ids, price)
        elif position and not (ids and price):
            self._apply_at(position - 1, entry, action, price)
        else:
            self._apply_by_price(entry, action, ids, price)

    def finish(self) -> None:
        side, window = self.side, self._window
        side.check_order()
        self._has_shown_depth |= len(side.levels) > 1
        if window and (dropped := side.drop(window)):
            side.note_horizon()
            # A feed of single orders that leaves some past the depth is likely to send them all.
            is_past = self._style.by_order or any(level in dropped for level in self._set_outside)
            self._style.past_depth |= is_past
        if self._pushed_out and any(level in side.levels for level in self._pushed_out):
            raise FeedError("a level left the depth and came back in one message, unrestated")
        self._set_outside.clear()
        self._pushed_out.clear()

    def _price(self, entry: Fields) -> int | None:
        """Some venues write a price of zero on a delete."""
        text = entry.get(tags.MD_ENTRY_PX, "")
        return _fine_price(self._units, text) if text.strip("0.") else None

    def _replace(self, level: Level, held: str, entry: Fields, price: int | None) -> None:
        is_deleted = entry[tags.MD_UPDATE_ACTION] == DELETE
        size = _NOTHING if is_deleted else size_of(entry, level.sizes[held])
        entry_id = id_of(entry) or held
        if size.shown and entry_id == held and price in (None, level.price):
            level.sizes[held] = size
        else:
            self.side.remove(level, held)
            self._put(price or level.price, entry_id, size)

    def _put(self, price: int, entry_id: str, size: Size) -> None:
        if size.shown:
            index, level = self.side.put(price, entry_id, size)
            self._style.by_order |= len(level.sizes) > 1
            self._note_index(index, level)

    def _note_index(self, index: int, level: Level) -> None:
        if self._window and index >= self._window:
            self._set_outside.append(level)

    def _apply_to_top(self, entry: Fields, action: str, ids: list[str], price: int | None) -> None:
        """The feed shows only the best quote, so one at another price replaces it."""
        top = self.side.levels[0] if self.side.levels else None
        if top and price is None and (not ids or NO_ID in top.sizes):
            price = top.price
        if top and price == top.price:
            self._apply_by_price(entry, action, ids, price)
        elif action != DELETE:
            size = size_of(entry, None)
            if price is None and size.shown:
                raise FeedError("an entry has no MDEntryPx(270), and no known id")
            if price and size.shown:
                self.side.drop(0)
                self._put(price, id_of(entry), size)

    def _apply_by_price(
        self, entry: Fields, action: str, ids: list[str], price: int | None
    ) -> None:
        """None of its ids, if it has any, is known."""
        side = self.side
        level = side.find(price)[1] if price else None
        if level is not None and (held := self._entry_meant(level, entry, action, ids)) is not None:
            self._replace(level, held, entry, price)
        elif action == DELETE:
            # Otherwise it is for something already out of sight.
            if price is None and (not ids or side.lacks_ids):
                raise FeedError("a delete has no MDEntryPx(270), and no known id")
        elif price is None:
            raise FeedError("an entry has no MDEntryPx(270), and no known id")
        else:
            if action != NEW:
                self._check_nothing_moved(ids)
            self._put(price, id_of(entry), size_of(entry, None))

    def _entry_meant(self, level: Level, entry: Fields, action: str, ids: list[str]) -> str | None:
        """The id under which the level holds the entry; None if that is another entry."""
        style = self._style
        if not ids:
            if style.by_order:
                raise FeedError("an update has no id, though a price can have several entries")
            return next(iter(level.sizes))
        if NO_ID not in level.sizes:
            if action != NEW and not style.by_order:
                raise FeedError("an update has an unknown id, at a price that is in the book")
            return None
        # Before FIX 5.0, a snapshot cannot carry the ids that its updates will.
        style.by_order |= action == NEW and not style.ids_are_levels
        size = exact(entry.get(tags.MD_ENTRY_SIZE, "0"))
        is_whole = action == DELETE and size == level.sizes[NO_ID].shown
        if style.by_order or not (is_whole or style.ids_are_levels or ORDER_COUNT in entry):
            raise FeedError(
                "an update has an id and the snapshot had none, so it may be one order of a level; "
                "if it never is, set market_data.ids_are_levels"
            )
        return NO_ID

    def _check_nothing_moved(self, ids: list[str]) -> None:
        """A change at a price that is not in the book adds it, unless it may have left another."""
        side = self.side
        if ids and (side.lacks_ids or (side.levels and side.horizon is None)):
            raise FeedError("a change has an unknown id, so its old price cannot be told")
        if not ids and side.levels and not (self._has_shown_depth or self._style.past_depth):
            raise FeedError(
                "a change is for a price that is not in the book; "
                "if the venue sends only its best quote, set market_data.depth to 1"
            )

    def _apply_at(self, index: int, entry: Fields, action: str, price: int | None) -> None:
        """A new level moves the worse ones down, and a delete moves them up."""
        side, window = self.side, self._window
        if self._style.by_order:
            raise FeedError("an update is by position, though a price can have several entries")
        held = side.levels[index] if index < len(side.levels) else None
        former = next(iter(held.sizes.values())) if held and action != NEW else None
        size = _NOTHING if action == DELETE else size_of(entry, former)
        if size.shown:
            self._set_at(index, held if action != NEW else None, price, size)
            if action == NEW and window:
                self._pushed_out += side.levels[window:]
        elif action == OVERLAY:
            side.drop(index)  # An empty place has none after it.
        elif held is None or action == NEW:
            if action == DELETE and side.horizon is None:
                raise FeedError(f"a delete is for position {index + 1}, which is empty")
        elif price not in (None, held.price):
            raise FeedError(f"a delete's price is not the one at position {index + 1}")
        elif action == CHANGE and price is None and held is not side.levels[-1]:
            raise FeedError("a size of zero does not say whether the worse levels move up")
        else:
            side.drop(index, index + 1)

    def _set_at(self, index: int, held: Level | None, price: int | None, size: Size) -> None:
        side = self.side
        price = price or (held.price if held else None)
        if price is not None and index <= len(side.levels):
            side.drop(index, index + (held is not None))
            self._note_index(index, side.insert_at(index, price, size))
        elif self._window and index >= self._window and side.horizon is not None:
            self._style.past_depth = True
        elif not (self._style.past_depth and side.horizon is not None and held is None):
            raise FeedError(f"an update is for position {index + 1}, which is empty")


def _position(entry: Fields) -> int:
    """From 1, or 0 if it states none."""
    text = entry.get(tags.MD_PRICE_LEVEL) or entry.get(tags.MD_ENTRY_POSITION_NO)
    if text is None:
        return 0
    if not (text.isascii() and text.isdecimal() and len(text) < 10 and int(text)):
        raise FeedError(f"position {text} is not a number from 1")
    return int(text)
