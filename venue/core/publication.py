"""A market as the public may see it: as of its last closed auction, and never later."""

from heapq import nlargest, nsmallest
from operator import itemgetter

from msgspec import Struct

from venue.core.allocation import Fill
from venue.core.curve import Curve, Level


class PublicSide(Struct):
    buying: bool
    # Quantity by price, as the auction saw it.
    seen: dict[int, int] = {}
    # How much of that the auction filled or canceled.
    gone: dict[int, int] = {}
    # Prices at which `seen` differed from the book, to be put right at the next close.
    overlaid: list[int] = []
    best: int = 0  # The first price of `seen`, if it has any.

    def levels(self, depth: int = 0, *, residual: bool = False) -> list[Level]:
        """Best first. A depth of 0 means all; `residual` means what rests after the auction."""
        seen = self.seen
        gone = self.gone if residual else {}
        if depth:
            prices = (nlargest if self.buying else nsmallest)(depth + len(gone), seen)
        else:
            prices = sorted(seen, reverse=self.buying)
        remaining = ((price, seen[price] - gone.get(price, 0)) for price in prices)
        levels = [level for level in remaining if level[1] > 0]
        return levels[:depth] if depth else levels

    def note_traded(self, curve: Curve, fills: list[Fill]) -> None:
        """Call before the fills reach the book."""
        unplaced = sum(map(itemgetter(1), fills))
        for price, quantity in curve.levels():
            if unplaced <= 0:
                break
            self.note_gone(price, min(quantity, unplaced))
            unplaced -= quantity

    def note_gone(self, price: int, lots: int) -> None:
        self.gone[price] = self.gone.get(price, 0) + lots

    def update(self, changes: dict[int, int]) -> None:
        self.seen.update(changes)
        for price in [price for price, quantity in changes.items() if not quantity]:
            del self.seen[price]


class Publication(Struct):
    bids: PublicSide
    asks: PublicSide
    close_ms: int = 0  # Zero before the first auction.
    price: int | None = None
    quantity: int = 0

    @classmethod
    def empty(cls) -> "Publication":
        return cls(PublicSide(buying=True), PublicSide(buying=False))
