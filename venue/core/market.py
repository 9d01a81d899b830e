"""One market's book, phase, reference price and last auction."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain

from msgspec import Struct

from venue.core.book import BookSide, HiddenSide, OrderSet
from venue.core.clearing import Clearing
from venue.core.commands import Phase
from venue.core.events import MarketStatus
from venue.core.holdings import Holding
from venue.core.ladder import Ladder
from venue.core.order import Order, TimeInForce
from venue.core.pegs import IndexedPegs, Pegs
from venue.core.pending import PendingAuction
from venue.core.publication import Publication
from venue.core.rules import Rules
from venue.core.settings import MarketSettings
from venue.core.ticks import Ticks
from venue.core.units import MAX_TICKS, STEPS_PER_TICK, UNLIMITED_PRICE, shared_units

# How far a market order may reach where the market sets no collar.
DEFAULT_COLLAR_BASIS_POINTS = 500


class Reference(Struct, array_like=True, frozen=True, gc=False):
    """What has taken the place of the configured reference price."""

    price: int | None = None
    close_ms: int = 0  # Of the auction that set it, if one did.


class Position(Struct, array_like=True, gc=False):
    """A firm's trades of the day."""

    bought: int = 0
    sold: int = 0
    cash: int = 0  # In steps times lots, before rebates.


class Market:
    def __init__(self, settings: MarketSettings, rules: Rules) -> None:
        self.symbol = settings.symbol
        self.bids = BookSide(buying=True)
        self.asks = BookSide(buying=False)
        self.hidden_bids = HiddenSide(buying=True)
        self.hidden_asks = HiddenSide(buying=False)
        self.pegs = Pegs()
        self.at_close = OrderSet()
        self.sides = self.bids, self.asks, self.hidden_bids, self.hidden_asks
        # For each firm that prevents self-trades, its own holdings by whether they buy.
        self.own_sides: dict[tuple[str, bool], Ladder[dict[Holding, None]]] = {}
        self.holdings: defaultdict[TimeInForce, dict[Holding, None]] = defaultdict(dict)
        self.batch = 1
        self.last_price: int | None = None
        self.reference = Reference()
        self.phase: Phase = "open"
        self.halted = False
        self.extended_until_ms = 0
        self.pushers: set[Order] = set()  # The orders that caused the extension under way.
        self.barred_until_ms: dict[str, int] = {}  # By firm, for prices beyond the band.
        self.positions: defaultdict[str, Position] = defaultdict(Position)
        self.pending: PendingAuction | None = None
        self.publication = Publication.empty()
        self.configure(settings, rules)

    def configure(self, settings: MarketSettings, rules: Rules) -> None:
        self.settings, self.rules = settings, rules
        if rules.hides_minimums and not isinstance(self.pegs, IndexedPegs):
            self.pegs = IndexedPegs(self.pegs)
        self.places: tuple[BookSide | OrderSet, ...] = *self.sides, self.pegs, self.at_close
        self.units = units = shared_units(settings.tick_size, settings.lot_size)
        self.ticks = Ticks(units, settings.tick_bands)
        reference, most = settings.reference_price, settings.max_order_quantity
        least = settings.reference_quantity
        self._configured_reference = units.fine_price(reference) if reference else None
        self.reference_quantity = units.quantity(least) if least else 0
        self.max_order_quantity = units.quantity(most) if most else None
        self.set_reference(self.reference)

    def set_reference(self, reference: Reference) -> None:
        self.reference = reference
        self.reference_price = price = reference.price or self._configured_reference
        width = self.settings.collar_basis_points or DEFAULT_COLLAR_BASIS_POINTS
        capped = self.rules.ignores_collars
        ceiling = self.units.highest_price if capped else MAX_TICKS * STEPS_PER_TICK
        # The limits of a market sell and a market buy, and with `price_collar` of any order.
        self.collar = None if price is None else self.ticks.collar(price, width, ceiling)
        prices = (self.settings.collar_basis_points and self.collar) or (0, UNLIMITED_PRICE)
        lots = 0 if self.settings.tick_bands else self.max_order_quantity or UNLIMITED_PRICE
        # An order within these prices, and of no more lots, passes the market's checks.
        self.sure_bounds = *prices, lots

    def takes_reference_from(self, clearing: Clearing, firms: Mapping[str, str]) -> bool:
        """Whether enough trades between different firms. `firms` is by session."""
        if not self.reference_quantity:
            return True
        bought, sold = Counter[str](), Counter[str]()
        for by_firm, fills in ((bought, clearing.buys), (sold, clearing.sells)):
            for order, lots in fills:
                by_firm[firms[order.session]] += lots
        return clearing.quantity - (bought & sold).total() >= self.reference_quantity

    @property
    def status(self) -> MarketStatus:
        if self.phase == "closed":
            return "closed"
        if self.halted:
            return "halted"
        return "extended" if self.extended_until_ms else self.phase

    def place_of(self, order: Order) -> BookSide | OrderSet:
        if order.type == "peg":
            return self.pegs
        if order.time_in_force == "closing":
            return self.at_close
        if order.minimum and self.rules.hides_minimums:
            return self.hidden_bids if order.side == "buy" else self.hidden_asks
        return self.bids if order.side == "buy" else self.asks

    def own_side(self, firm: str, *, buying: bool) -> Ladder[dict[Holding, None]]:
        side = self.own_sides.get((firm, buying))
        if side is None:
            side = self.own_sides[firm, buying] = Ladder(buying=buying)
        return side

    def note_own(self, holding: Holding) -> None:
        if (price := holding.kind.price) is not None:
            side = self.own_side(holding.firm, buying=holding.kind.buying)
            (side.queues.get(price) or side.add_level(price, {}))[holding] = None

    def forget_own(self, holding: Holding) -> None:
        if (price := holding.kind.price) is not None:
            side = self.own_sides[holding.firm, holding.kind.buying]
            del side.queues[price][holding]
            if not side.queues[price]:
                side.drop_level(price)

    def orders(self) -> Iterator[Order]:
        return chain(*self.places)

    def holdings_for(self, lifetimes: Iterable[TimeInForce]) -> list[Holding]:
        return [holding for one in lifetimes for holding in self.holdings.get(one, ())]

    def closing_at(self, close_ms: int) -> list[Holding]:
        """The at-the-close orders for which this is the last auction."""
        return [
            holding
            for holding in self.holdings.get("closing", ())
            if 0 <= holding.kind.deadline_ms - close_ms < self.settings.interval_ms
        ]

    def holds_auction_at(self, close_ms: int) -> bool:
        return self.phase == "open" and not self.halted and close_ms >= self.extended_until_ms

    def open_next_batch(self) -> None:
        self.batch += 1
        for side in (self.hidden_bids, self.hidden_asks):
            side.touched.clear()  # No publication reads these.

    def is_idle(self) -> bool:
        """Whether the next auction could only repeat the last one's curves and "no trade".

        An IOC, like any order of the open batch, has touched its side. Away quotes cannot make an
        uncrossed book trade; they only move pegs.
        """
        if self.bids.touched or self.asks.touched or self.pegs or self.extended_until_ms:
            return False
        if self.hidden_bids.touched or self.hidden_asks.touched:
            return False
        public = self.publication
        if self.pending or public.quantity or public.bids.gone or public.asks.gone:
            return False
        return not self._is_crossed() and not (public.bids.overlaid or public.asks.overlaid)

    def _is_crossed(self) -> bool:
        bids = [next(side.prices()) for side in (self.bids, self.hidden_bids) if side.queues]
        asks = [next(side.prices()) for side in (self.asks, self.hidden_asks) if side.queues]
        return bool(bids and asks) and max(bids) >= min(asks)
