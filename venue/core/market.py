"""One market's book, phase and last auction."""

from collections.abc import Iterator

from venue.core.book import BookSide
from venue.core.commands import Phase
from venue.core.events import MarketStatus
from venue.core.order import Order
from venue.core.pending import PendingAuction
from venue.core.publication import Publication
from venue.core.settings import MarketSettings
from venue.core.units import shared_units


class Market:
    def __init__(self, settings: MarketSettings) -> None:
        self.symbol = settings.symbol
        self.bids = BookSide(buying=True)
        self.asks = BookSide(buying=False)
        # Ordered sets. A peg has no price until the close, so it stays out of the book.
        self.pegs: dict[Order, None] = {}
        self.immediates: dict[Order, None] = {}
        # For each firm that prevents self-trades, its own orders by whether they buy.
        self.own_sides: dict[tuple[str, bool], BookSide] = {}
        self.batch = 1
        self.last_price: int | None = None
        self.phase: Phase = "open"
        self.halted = False
        self.extended_until_ms = 0
        self.pending: PendingAuction | None = None
        self.publication = Publication.empty()
        self.configure(settings)

    def configure(self, settings: MarketSettings) -> None:
        self.settings = settings
        self.units = units = shared_units(settings.tick_size, settings.lot_size)
        reference, most = settings.reference_price, settings.max_order_quantity
        self._first_reference = units.fine_price(reference) if reference else None
        self.max_order_quantity = units.quantity(most) if most else None
        self.limited = bool(most or settings.collar_basis_points)

    @property
    def reference_price(self) -> int | None:
        return self.last_price or self._first_reference

    @property
    def status(self) -> MarketStatus:
        if self.phase == "closed":
            return "closed"
        if self.halted:
            return "halted"
        return "extended" if self.extended_until_ms else self.phase

    def orders(self) -> Iterator[Order]:
        yield from self.bids
        yield from self.asks
        yield from self.pegs

    def holds_auction_at(self, close_ms: int) -> bool:
        return self.phase == "open" and not self.halted and close_ms >= self.extended_until_ms

    def open_next_batch(self) -> None:
        self.batch += 1
        for side in self.own_sides.values():
            side.touched.clear()  # Nothing reads these.

    def is_idle(self) -> bool:
        """Whether the next auction could only repeat the last one's curves and "no trade".

        An IOC, like any order of the open batch, has touched its side. Away quotes cannot make an
        uncrossed book trade; they only move pegs.
        """
        if self.bids.touched or self.asks.touched or self.pegs or self.extended_until_ms:
            return False
        public = self.publication
        if self.pending or public.quantity or public.bids.gone or public.asks.gone:
            return False
        return not self._is_crossed() and not (public.bids.overlaid or public.asks.overlaid)

    def _is_crossed(self) -> bool:
        best_bid, best_ask = next(self.bids.prices(), None), next(self.asks.prices(), None)
        return best_bid is not None and best_ask is not None and best_bid >= best_ask

    def own_side(self, firm: str, *, buying: bool) -> BookSide:
        side = self.own_sides.get((firm, buying))
        if side is None:
            side = self.own_sides[firm, buying] = BookSide(buying=buying)
        return side
