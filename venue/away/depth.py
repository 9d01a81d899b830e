"""One symbol's quotes at one away venue, kept up from its market-data messages."""

from collections import deque
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from fix import tags
from fix.encoding import tag_of
from fix.fields import Fields
from venue.away import entries
from venue.away.entries import BID, EMPTY_BOOK, OFFER, FeedError, Refresh, Size, exact, named
from venue.away.side import NO_ID, Side
from venue.away.updates import ORDER_COUNT, Style, Updater, id_of, ids_named
from venue.core.quotes import Quote
from venue.core.units import MAX_LOTS, Units

MAX_RECALLED_OTHER_IDS = 100

_ACTIONS = (entries.NEW, entries.CHANGE, entries.DELETE, entries.OVERLAY)
_BOOK_TYPE, _RPT_SEQ = tag_of("MDBookType"), tag_of("RptSeq")
_TOP_OF_BOOK, _PRICE_DEPTH, _ORDER_DEPTH = "1", "2", "3"
_QUOTERS = tag_of("MDMkt"), tag_of("MDEntryOriginator")


class Listing(NamedTuple):
    """What one of this venue's markets wants of an away venue."""

    venue: str
    symbol_there: str
    units: Units
    levels: int  # That are protected.
    levels_asked: int  # MarketDepth(264). 0 is the whole book.
    round_lot: str
    stale_after_ms: int = 3000
    compare_every_ms: int = 60_000
    incremental: bool = True
    updates_past_depth: bool = False
    ids_are_levels: bool = False


class Depth:
    """Starts from a snapshot. After a FeedError or an AmountError it must be thrown away."""

    def __init__(self, listing: Listing, style: Style, snapshot: Refresh) -> None:
        self._listing = listing
        self._style = style
        self._sides = {BID: Side(buying=True), OFFER: Side(buying=False)}
        self._other_ids: deque[str] = deque(maxlen=MAX_RECALLED_OTHER_IDS)  # Trades', for one.
        self._quoters: set[tuple[str | None, ...]] = set()
        style.by_order |= snapshot.heading.get(_BOOK_TYPE) == _ORDER_DEPTH
        style.ids_are_levels |= snapshot.heading.get(_BOOK_TYPE) in (_TOP_OF_BOOK, _PRICE_DEPTH)
        for entry in snapshot.entries:
            if side := self._sides.get(entry[tags.MD_ENTRY_TYPE]):
                self._add(side, entry)
        self._window = self._find_window(snapshot.heading)
        self._updaters = {
            kind: Updater(side, style, self._window, listing.units)
            for kind, side in self._sides.items()
        }
        numbers = {_number(part, _RPT_SEQ) for part in (snapshot.heading, *snapshot.entries)}
        numbers.discard(None)
        self._snapshot_sequence = self._sequence = numbers.pop() if len(numbers) == 1 else None

    @cached_property
    def quotes(self) -> tuple[list[Quote], list[Quote]]:
        """The best firm bids and asks, in round lots."""
        return self._quotes(self._sides[BID]), self._quotes(self._sides[OFFER])

    @cached_property
    def fault(self) -> str:
        """What a later message may mend, and otherwise a new snapshot must."""
        bid, ask = (
            next((level.price for level in side.levels if level.firm), None)
            for side in self._sides.values()
        )
        if bid and ask and bid > ask:
            price_text = self._listing.units.price_text
            return f"its own book is crossed, at {price_text(bid)} x {price_text(ask)}"
        needed = min(self._listing.levels, self._listing.levels_asked or self._listing.levels)
        if self._style.past_depth and any(
            side.horizon is not None and len(side.levels) < needed for side in self._sides.values()
        ):
            return "it does not resend levels that move up into the depth; raise market_data.depth"
        return ""

    @property
    def problem(self) -> str:
        """Why the quotes cannot be used now; empty if they can."""
        if self.fault:
            return self.fault
        for side, quotes in zip(self._sides.values(), self.quotes, strict=True):
            if not quotes and len(side.levels) == self._window:
                return "no level within the depth is a firm round lot; raise market_data.depth"
        return ""

    @property
    def is_empty(self) -> bool:
        return not any(side.levels for side in self._sides.values())

    def holds(self, entry: Fields) -> bool:
        """Whether an update names, by id, something in this book."""
        return bool(self._holders(entry))

    def update(self, refresh: Refresh) -> None:
        """A whole incremental refresh, since a book may be crossed or too deep halfway through."""
        self.__dict__.pop("quotes", None)
        self.__dict__.pop("fault", None)
        for entry in refresh.entries:
            if self._is_new(_number(entry if _RPT_SEQ in entry else refresh.heading, _RPT_SEQ)):
                self._update(entry)
        for updater in self._updaters.values():
            updater.finish()
        for side in self._sides.values() if self._style.past_depth else ():
            side.drop_past_horizon()

    def _quotes(self, side: Side) -> list[Quote]:
        listing = self._listing
        round_lot, lot = exact(listing.round_lot), exact(listing.units.lot_size)
        quotes = (
            Quote(listing.venue, level.price, min(lots, MAX_LOTS))
            for level in side.levels
            if (lots := level.firm // round_lot * round_lot // lot)
        )
        return list(islice(quotes, listing.levels))

    def _add(self, side: Side, entry: Fields) -> None:
        if entry.get(tags.MD_ENTRY_SIZE) is None and entry.get(ORDER_COUNT) == "0":
            return  # So some venues show an empty side.
        size = entries.size_of(entry, None)
        if not size.shown:
            return
        if tags.MD_ENTRY_PX not in entry:
            raise FeedError("an entry has no MDEntryPx(270)")
        price = self._listing.units.fine_price(entry[tags.MD_ENTRY_PX])
        entry_id = NO_ID if id_of(entry) in side.by_id else id_of(entry)
        if level := side.find(price)[1]:
            self._style.by_order = True
            if same := level.sizes.get(entry_id):
                size = Size(size.shown + same.shown, size.firm + same.firm)
        side.put(price, entry_id, size)
        self._note_quoter(entry)

    def _find_window(self, heading: Fields) -> int | None:
        """How many levels the feed keeps up to date. A side that fills them may have more."""
        window = _number(heading, tags.MARKET_DEPTH) or self._listing.levels_asked
        if heading.get(_BOOK_TYPE) == _TOP_OF_BOOK:
            window = 1
        if not window:
            return None
        deepest = max(len(side.levels) for side in self._sides.values())
        self._style.past_depth |= deepest > window
        for side in self._sides.values():
            if len(side.levels) >= window:
                side.note_horizon()
        return max(window, deepest)

    def _is_new(self, sequence: int | None) -> bool:
        """False for an update that the snapshot already holds."""
        last = self._sequence
        if sequence is None:
            return True
        if last is not None and last == self._snapshot_sequence and sequence <= last:
            return False
        if last is not None and sequence not in (last, last + 1):
            raise FeedError(f"RptSeq(83) went from {last} to {sequence}")
        self._sequence = sequence
        return True

    def _update(self, entry: Fields) -> None:
        kind, action = entry.get(tags.MD_ENTRY_TYPE), entry[tags.MD_UPDATE_ACTION]
        if tags.MARKET_DEPTH in entry and _number(entry, tags.MARKET_DEPTH) != (self._window or 0):
            raise FeedError(f"an update changes MarketDepth(264) to {entry[tags.MARKET_DEPTH]}")
        if kind == EMPTY_BOOK:
            for side in self._sides.values():
                side.drop(0)
                side.horizon = None
        elif kind is not None and kind not in self._sides:
            self._other_ids.append(id_of(entry)[:200])
        elif action not in _ACTIONS:
            raise FeedError(f"MDUpdateAction(279) {action} is not supported")
        elif kind := kind or self._kind_named(entry):
            self._note_quoter(entry)
            if len(self._quoters) > 1 and not id_of(entry):
                tag_names = " or ".join(map(named, _QUOTERS))
                raise FeedError(f"an update has no id, and the quotes differ in {tag_names}")
            self._updaters[kind].apply(entry)

    def _kind_named(self, entry: Fields) -> str | None:
        """The side of an entry that gives only its id. None if it is nothing that is kept."""
        holders, entry_id = self._holders(entry), id_of(entry)
        if len(holders) == 1:
            return holders[0]
        if entry_id and not holders:
            is_deleted = entry[tags.MD_UPDATE_ACTION] == entries.DELETE
            all_have_ids = not any(side.lacks_ids for side in self._sides.values())
            if entry_id in self._other_ids or (is_deleted and all_have_ids):
                return None
        raise FeedError("an entry has no MDEntryType(269), and no id that tells its side")

    def _holders(self, entry: Fields) -> list[str]:
        ids = ids_named(entry)
        return [kind for kind, side in self._sides.items() if not side.by_id.keys().isdisjoint(ids)]

    def _note_quoter(self, entry: Fields) -> None:
        """Without ids, a quote may replace its market maker's last, or the one at its price."""
        quoter = entry.get(_QUOTERS[0]), entry.get(_QUOTERS[1])
        if any(quoter) and len(self._quoters) < 2:
            self._quoters.add(quoter)


def _number(fields: Fields, tag: str) -> int | None:
    text = fields.get(tag)
    if text is not None and not (text.isascii() and text.isdecimal() and len(text) < 20):
        raise FeedError(f"{named(tag)} {text} is not a whole number")
    return None if text is None else int(text)
