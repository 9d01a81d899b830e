"""What an auction had before it when it closed, as the second order book saw it."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, field

from venue.core.commands import CloseAuction, SweepEnded, SweepFill
from venue.core.order import Order
from venue.core.quotes import NO_QUOTES, AwayBook, Quote
from venue.core.settings import MarketSettings
from venue.core.units import Units

# The version of the rules that brought in fair play.
FAIR_PLAY = 2

Name = tuple[str, int]  # A session, and an order's number in it.


def rank(order: Order) -> tuple[int, int]:
    """Within one side, lower goes first. Orders of equal rank share pro-rata."""
    return -order.price if order.side == "buy" else order.price, order.batch


def accepts(order: Order, price: int) -> bool:
    return order.price >= price if order.side == "buy" else order.price <= price


def need(order: Order) -> int:
    """The least fill that an order takes."""
    return min(order.minimum, order.leaves)


def taking_part(side: list[Order], trading: Container[Order]) -> list[Order]:
    return [order for order in side if order in trading or not order.minimum]


@dataclass
class Sweep:
    quote: Quote
    has_fill: bool = False  # Usable or not.
    has_ended: bool = False
    unrouted: str = ""  # Why it honoured no quote, unless it has a fill.


@dataclass
class Auction:
    close: CloseAuction
    rules: int
    settings: MarketSettings
    units: Units
    firm_of: Mapping[str, str]  # By session.
    batch: int
    reference: int | None
    immediates: list[Name]
    # In rank order, and a peg at its price for this auction.
    bids: list[Order] = field(default_factory=list)
    asks: list[Order] = field(default_factory=list)
    # Open orders that can take no part, and why.
    barred: dict[Order, str] = field(default_factory=dict)
    sweeps: dict[str, Sweep] = field(default_factory=dict)  # By id.
    sweep_side: str = ""

    @property
    def is_fair_play(self) -> bool:
        return self.rules >= FAIR_PLAY

    @property
    def away(self) -> AwayBook:
        return self.close.away or NO_QUOTES

    @property
    def sweeps_ordered(self) -> list[Quote]:
        return [sweep.quote for sweep in self.sweeps.values()]

    @property
    def best_away_bid(self) -> int | None:
        return max((quote.price for quote in self.away.bids), default=None)

    @property
    def best_away_ask(self) -> int | None:
        return min((quote.price for quote in self.away.asks), default=None)

    @property
    def may_trade(self) -> bool:
        bid, ask = self.best_away_bid, self.best_away_ask
        return not self.away.stale and (bid is None or ask is None or bid <= ask)

    def note_answer(self, answer: SweepFill | SweepEnded) -> None:
        if sweep := self.sweeps.get(answer.sweep_id):
            if isinstance(answer, SweepFill):
                sweep.has_fill = True
                return
            sweep.has_ended = True
            if answer.unrouted:
                sweep.unrouted = answer.reason or "not sent"

    def note_restart(self) -> None:
        for sweep in self.sweeps.values():
            if not sweep.has_ended:
                sweep.unrouted = "the venue stopped, and nothing shows that it left"
