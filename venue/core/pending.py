"""An auction that has closed, and waits to hear from the away markets that it swept."""

from dataclasses import dataclass, field
from typing import NamedTuple

from venue.core.clearing import Clearing, Terms
from venue.core.commands import Change
from venue.core.curve import Curve
from venue.core.holdings import Holding
from venue.core.order import IMMEDIATE, Order, Status
from venue.core.quotes import Quote

MAX_DEFERRED_CHANGES = 100_000


class SideAtClose(NamedTuple):
    """How one side's public curve changes once the auction is published."""

    changes: dict[int, int]
    overlaid: list[int]
    best: int


class ClosedAuction(NamedTuple):
    close_ms: int
    batch: int
    bids: Curve
    asks: Curve
    terms: Terms
    sides: tuple[SideAtClose, SideAtClose]
    # The orders that end with it, where their holdings do not tell what the public curve shows
    # of them. Each has its price on that curve, if it is there.
    shown: dict[Order, int | None]
    approximate: bool

    def ends(self, order: Order) -> bool:
        """Whether what the order leaves unfilled is canceled."""
        is_immediate = order.time_in_force in IMMEDIATE and order.batch <= self.batch
        return is_immediate or order in self.shown

    def ends_holding(self, holding: Holding) -> bool:
        return 0 < holding.kind.batch <= self.batch


@dataclass
class Sweep:
    quote: Quote
    fills: list[Quote] = field(default_factory=list)
    ended: bool = False
    unrouted: bool = False  # It never left, or was rejected.

    @property
    def unfilled(self) -> int:
        return self.quote.quantity - sum(fill.quantity for fill in self.fills)


@dataclass
class PendingAuction:
    closed: ClosedAuction
    plan: Clearing
    sweeps: dict[str, Sweep]
    # Cancels and replaces of caught orders, and the ids that they will bring into use.
    deferred: list[Change] = field(default_factory=list)
    deferred_ids: set[tuple[str, str]] = field(default_factory=set)
    # Caught orders that the venue will end as soon as it can: with what status, and why.
    doomed: dict[Order, tuple[Status, str]] = field(default_factory=dict)

    def has_caught(self, order: Order) -> bool:
        closed = self.closed
        curve = closed.bids if order.side == "buy" else closed.asks
        return order in curve.placed() or closed.ends(order)

    def caught(self) -> set[Order]:
        """All but those of the holdings that end with the auction."""
        return {*self.closed.bids.placed(), *self.closed.asks.placed(), *self.closed.shown}

    def unrouted(self) -> list[Quote]:
        """The quotes that no sweep is known to have reached."""
        return [one.quote for one in self.sweeps.values() if one.unrouted and not one.fills]

    def traded_through(self, price: int) -> bool:
        """Whether any quote better than the price was left standing."""
        taken = {
            (sweep.quote.market, sweep.quote.price): sweep.quote.quantity - sweep.unfilled
            for sweep in self.sweeps.values()
        }
        away = self.closed.terms.away
        better = [ask for ask in away.asks if ask.price < price]
        better += [bid for bid in away.bids if bid.price > price]
        return any(taken.get((quote.market, quote.price), 0) < quote.quantity for quote in better)
