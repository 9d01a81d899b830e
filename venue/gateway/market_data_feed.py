"""One view of one market's auctions, encoded once for all who subscribe to it."""

from typing import NamedTuple

from fix import tags
from fix.encoding import encode
from fix.timestamps import format_timestamp
from venue.core.events import AuctionBusted
from venue.core.market import Market
from venue.core.publication import PublicSide
from venue.core.units import Units

BID, OFFER, TRADE, VOLUME = "0", "1", "2", "B"
NEW, CHANGE, DELETE = "0", "1", "2"  # MDUpdateAction(279).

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
        trades = self._last_trade(market, close_ms) if close_ms else []
        return encode(NoMDEntries=count + len(trades)) + self._entries + "".join(trades)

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
        entries = _differences(before, self._curves, self.view.symbol) if moved else []
        entries += self._last_trade(market, close_ms, NEW)
        return encode(NoMDEntries=len(entries)) + "".join(entries), changed

    def withdrawal(self, bust: AuctionBusted) -> str:
        """The entries of an X that deletes an auction's print. Empty if the view had none."""
        entries = self._trade_entries(bust.close_ms, bust.price, bust.quantity, DELETE)
        return encode(NoMDEntries=len(entries) or None) + "".join(entries)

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

    def _last_trade(self, market: Market, close_ms: int, action: str = "") -> list[str]:
        public, units = market.publication, market.units
        price = units.price_text(public.price) if public.price else None
        return self._trade_entries(close_ms, price, units.quantity_text(public.quantity), action)

    def _trade_entries(self, close_ms: int, price: str | None, size: str, action: str) -> list[str]:
        """The print and the volume: with an action for an X, and without for a W."""
        day, _, time_of_day = format_timestamp(close_ms).partition("-")
        return [
            encode(
                MDUpdateAction=action,
                MDEntryType=entry_type,
                Symbol=action and self.view.symbol,
                MDEntryPx=price if entry_type == TRADE else None,
                MDEntrySize=size,
                MDEntryDate=day,
                MDEntryTime=time_of_day,
            )
            for entry_type in ((TRADE, VOLUME) if price else (VOLUME,))
            if entry_type in self.view.entry_types
        ]


def _curve_entries(curves: dict[str, Levels]) -> str:
    return "".join(
        [
            f"{opening}{tags.MD_ENTRY_PX}={price}\x01{tags.MD_ENTRY_SIZE}={quantity}\x01"
            for entry_type, levels in curves.items()
            for opening in [encode(MDEntryType=entry_type)]
            for price, quantity in levels.items()
        ]
    )


def _differences(before: dict[str, Levels], after: dict[str, Levels], symbol: str) -> list[str]:
    """Deletions lead, so that a book of limited depth never overflows."""
    deletions, entries = [], []
    for entry_type, levels in after.items():
        former = before[entry_type]
        new, change, delete = (
            encode(MDUpdateAction=action, MDEntryType=entry_type, Symbol=symbol)
            for action in (NEW, CHANGE, DELETE)
        )
        deletions += [f"{delete}{tags.MD_ENTRY_PX}={px}\x01" for px in former if px not in levels]
        entries += [
            f"{change if price in former else new}"
            f"{tags.MD_ENTRY_PX}={price}\x01{tags.MD_ENTRY_SIZE}={quantity}\x01"
            for price, quantity in levels.items()
            if former.get(price) != quantity
        ]
    return deletions + entries
