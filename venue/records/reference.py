"""A market's reference price, followed from the rules' words."""

from collections import Counter
from decimal import Decimal

from venue.core.events import AuctionHeld
from venue.core.order import Order
from venue.core.settings import MarketSettings
from venue.core.units import Units
from venue.records.auction import Auction, taking_part
from venue.records.prices import due


class Reference:
    def __init__(self, settings: MarketSettings, units: Units) -> None:
        self._units = units
        self._configured: int | None = None
        self._fixed: int | None = None  # What no bust can take back.
        self._moves: dict[int, int] = {}  # Since then, by close.
        self.configure(settings, takes_effect=False)

    @property
    def earned(self) -> int | None:
        """The price, unless the config's only stands in for one."""
        return next(reversed(self._moves.values()), self._fixed)

    @property
    def price(self) -> int | None:
        return self.earned or self._configured

    def configure(self, settings: MarketSettings, *, takes_effect: bool) -> None:
        text = settings.reference_price
        self._configured = self._units.fine_price(text) if text else None
        if takes_effect:
            self.fix(None)

    def fix(self, price: int | None) -> None:
        self._fixed = price
        self._moves.clear()

    def undo(self, close_ms: int) -> None:
        self._moves.pop(close_ms, None)

    def follow(self, auction: Auction, held: AuctionHeld, fills: dict[Order, int]) -> None:
        """Given an auction that traded."""
        price = self._units.printed_price(held.price or "")
        if not auction.is_fair_play:
            self._moves[held.close_ms] = price
            return
        least = auction.settings.reference_quantity
        if least and Decimal(least) > Decimal(_between_firms(auction, fills)):
            return
        if auction.settings.price_rule == "average":
            bids, asks = taking_part(auction.bids, fills), taking_part(auction.asks, fills)
            if clearing := due(auction, bids, asks):
                price = min(max(price, clearing.low), clearing.high)
        self._moves[held.close_ms] = price


def _between_firms(auction: Auction, fills: dict[Order, int]) -> str:
    """All that traded, less what each firm both bought and sold."""
    bought: Counter[str] = Counter()
    sold: Counter[str] = Counter()
    for order, lots in fills.items():
        (bought if order.side == "buy" else sold)[auction.firm_of[order.session]] += lots
    quantity = max(bought.total(), sold.total())
    return auction.units.quantity_text(quantity - (bought & sold).total())
