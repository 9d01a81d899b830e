"""One view of one market's auctions, encoded once for all who subscribe to it."""

from functools import lru_cache
from typing import NamedTuple

from fix.timestamps import format_timestamp
from venue.core.market import Market
from venue.core.publication import PublicSide
from venue.core.units import Units

BID, OFFER, TRADE, VOLUME = "0", "1", "2", "B"

Levels = dict[str, str]  # Quantity by price, best first, as they are sent.


class View(NamedTuple):
    symbol: str
    entry_types: frozenset[str]
    depth: int
    residual: bool
    incremental: bool


class Feed:
    """Holds the curves as last published, which is where every subscriber stands."""

    def __init__(self, view: View, market: Market) -> None:
        self.view = view
        self._market = market
        self._curves = self._read_curves(market)
        self._entries: str | None = None  # Encoded when a W needs them.

    def full_refresh(self, market: Market, close_ms: int) -> str:
        """The entries of a W, with their count."""
        if self._entries is None:
            self._entries = _curve_entries(self._curves)
        count = sum(map(len, self._curves.values()))
        trades = self._trade_entries(market, close_ms, "269={}\x01") if close_ms else []
        return f"268={count + len(trades)}\x01{self._entries}{''.join(trades)}"

    def advance(self, market: Market, close_ms: int, *, repeated: bool) -> tuple[str, bool]:
        """The entries for a new auction, and whether it traded or changed the curves."""
        before = self._curves
        # A new tick or lot makes a new market, whose first auction repeats nothing.
        repeated, self._market = repeated and market is self._market, market
        if not repeated:
            self._curves = self._read_curves(market)
        moved = not repeated and self._curves != before
        if moved:
            self._entries = None
        changed = moved or market.publication.price is not None
        if not self.view.incremental:
            return self.full_refresh(market, close_ms), changed
        symbol = f"55={self.view.symbol}\x01"
        entries = _differences(before, self._curves, symbol) if moved else []
        opening = "279=0\x01269={}\x01" + symbol.replace("{", "{{").replace("}", "}}")
        entries += self._trade_entries(market, close_ms, opening)
        return f"268={len(entries)}\x01{''.join(entries)}", changed

    def _read_curves(self, market: Market) -> dict[str, Levels]:
        public = market.publication
        return {
            entry_type: self._levels(side, market.units)
            for entry_type, side in ((BID, public.bids), (OFFER, public.asks))
            if entry_type in self.view.entry_types
        }

    def _levels(self, side: PublicSide, units: Units) -> Levels:
        price_text, quantity_text = units.price_text, units.quantity_text
        levels = side.levels(self.view.depth, residual=self.view.residual)
        return {price_text(price): quantity_text(quantity) for price, quantity in levels}

    def _trade_entries(self, market: Market, close_ms: int, opening: str) -> list[str]:
        public, units, wanted = market.publication, market.units, self.view.entry_types
        size = f"271={units.quantity_text(public.quantity)}\x01{_entry_time(close_ms)}"
        entries = []
        if public.price is not None and TRADE in wanted:
            entries.append(f"{opening.format(TRADE)}270={units.price_text(public.price)}\x01{size}")
        if VOLUME in wanted:
            entries.append(opening.format(VOLUME) + size)
        return entries


@lru_cache(maxsize=64)
def _entry_time(close_ms: int) -> str:
    day, _, time_of_day = format_timestamp(close_ms).partition("-")
    return f"272={day}\x01273={time_of_day}\x01"


def _curve_entries(curves: dict[str, Levels]) -> str:
    return "".join(
        [
            f"269={entry_type}\x01270={price}\x01271={quantity}\x01"
            for entry_type, levels in curves.items()
            for price, quantity in levels.items()
        ]
    )


def _differences(before: dict[str, Levels], after: dict[str, Levels], symbol: str) -> list[str]:
    """Deletions lead, so that a book of limited depth never overflows."""
    entries = [
        f"279=2\x01269={entry_type}\x01{symbol}270={price}\x01"
        for entry_type, levels in before.items()
        for price in levels
        if price not in after[entry_type]
    ]
    for entry_type, levels in after.items():
        former = before[entry_type]
        entries += [
            f"279={int(price in former)}\x01269={entry_type}\x01{symbol}"
            f"270={price}\x01271={quantity}\x01"
            for price, quantity in levels.items()
            if former.get(price) != quantity
        ]
    return entries
