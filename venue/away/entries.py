"""Reading a market-data message: its entries, and what each says of a quote."""

from functools import lru_cache
from typing import NamedTuple

from fix import tags
from fix.encoding import tag_of
from fix.fields import Fields, Parsed
from fix.spec import field_name
from venue.core.units import AmountError, money

BID, OFFER, EMPTY_BOOK = "0", "1", "J"
NEW, CHANGE, DELETE, OVERLAY = "0", "1", "2", "5"

_QUOTE_CONDITION, _QUOTE_TYPE = tag_of("QuoteCondition"), tag_of("MDQuoteType")
_ORIGIN_TYPE, _PRICE_TYPE = tag_of("MDOriginType"), tag_of("PriceType")
# Open, best, locked, crossed, depth, fast, outright, implied, resumed, automatic and specialist.
_FIRM_CONDITIONS = frozenset("ACDEFGHJKMNWcdefnpqrx")
# Closed, non-firm, manual, not open, inactive, in rotation, halted and suspended.
_UNFIRM_CONDITIONS = frozenset("BILbghijkz")
_INDICATIVE, _ALL_OR_NONE = "0", "G"
_OFF_BOOK_OR_DARK = ("1", "4")
_PLAIN_PRICES = ("1", "2")  # A percentage of par, or per unit. A yield would rank inversely.
_QUALIFIERS = frozenset({_QUOTE_CONDITION, _QUOTE_TYPE, _ORIGIN_TYPE, _PRICE_TYPE, tags.EXEC_INST})


class FeedError(ValueError):
    """The quotes can no longer be trusted."""


class Refresh(NamedTuple):
    """A snapshot (W) or an incremental refresh (X)."""

    heading: Fields
    entries: list[Fields]


class Size(NamedTuple):
    """In the unit of `exact`."""

    shown: int
    firm: int  # What a sweep can count on.


def named(tag: str) -> str:
    return f"{field_name(tag)}({tag})"


def read_refresh(fields: Parsed) -> Refresh:
    """Raises FeedError unless the entries can be told apart."""
    order, values = fields.layout.tags, fields.in_order
    required = tags.MD_ENTRY_TYPE if fields[tags.MSG_TYPE] == "W" else tags.MD_UPDATE_ACTION
    count = order.count(required)
    if fields.get(tags.NO_MD_ENTRIES, str(count)).lstrip("0") != str(count).lstrip("0"):
        raise FeedError("a message does not hold the NoMDEntries(268) that it states")
    # Some venues begin each entry with another field than the standard's.
    first = order[order.index(tags.NO_MD_ENTRIES) + 1] if tags.NO_MD_ENTRIES in fields else required
    if order.count(first) != count or not count:
        first = required
    entries: list[Fields] = []
    entry: Fields = {}
    heading = entry
    for tag, value in zip(order, values, strict=True):
        if tag == first:
            entries.append(entry := {})
        elif tag in entry and tag in (tags.MD_ENTRY_PX, tags.MD_ENTRY_SIZE, required):
            raise FeedError(f"an entry has {named(tag)} twice")
        entry[tag] = value
    if tags.MD_ENTRY_PX in heading or not all(required in entry for entry in entries):
        raise FeedError(f"the entries do not each begin with {named(required)}")
    return Refresh(heading, entries)


@lru_cache(maxsize=8192)
def exact(quantity: str) -> int:
    """A quantity at a finer scale than any lot, so that odd lots add up. Raises FeedError."""
    try:
        return money(quantity) if quantity.strip("0.") or "0" not in quantity else 0
    except AmountError as error:
        raise FeedError(str(error).replace("amount", "size", 1)) from None


def size_of(entry: Fields, former: Size | None) -> Size:
    """An entry that states no size keeps the one it had. Raises FeedError."""
    stated = entry.get(tags.MD_ENTRY_SIZE)
    if stated is not None:
        former = Size(shown := exact(stated), shown)
    elif former is None:
        raise FeedError("an entry has no MDEntrySize(271)")
    if _QUALIFIERS.isdisjoint(entry):
        return former
    return Size(former.shown, former.shown if _is_firm(entry) else 0)


def _is_firm(entry: Fields) -> bool:
    if (price_type := entry.get(_PRICE_TYPE, "2")) not in _PLAIN_PRICES:
        raise FeedError(f"PriceType(423) {price_type} is not supported")
    conditions = set(entry.get(_QUOTE_CONDITION, "").split())
    if not conditions.isdisjoint(_UNFIRM_CONDITIONS):
        return False
    if unknown := conditions - _FIRM_CONDITIONS:
        raise FeedError(f"QuoteCondition(276) {min(unknown)} does not say if the quote is firm")
    return not (
        entry.get(_QUOTE_TYPE) == _INDICATIVE
        or entry.get(_ORIGIN_TYPE) in _OFF_BOOK_OR_DARK
        or _ALL_OR_NONE in entry.get(tags.EXEC_INST, "").split()
    )
