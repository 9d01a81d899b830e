"""A second order book, kept from what brokers were told. It shares no logic with the engine's."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from heapq import merge
from itertools import groupby

from msgspec.structs import replace
from sortedcontainers import SortedDict

from venue.core.commands import CloseAuction
from venue.core.events import MarketStatus
from venue.core.order import IMMEDIATE, Order
from venue.core.quotes import NO_QUOTES, AwayBook, Quote
from venue.core.settings import MarketSettings
from venue.core.units import Units, shared_units

Name = tuple[str, int]  # A session, and an order's number in it.


def rank(order: Order) -> tuple[int, int]:
    """Within one side, lower goes first. Orders of equal rank share pro-rata."""
    return -order.price if order.side == "buy" else order.price, order.batch


@dataclass
class Auction:
    """What an auction had before it when it closed."""

    close: CloseAuction
    settings: MarketSettings
    units: Units
    batch: int
    last_price: int | None
    away: AwayBook
    immediates: list[Name]
    # In rank order, and a peg at its price for this auction.
    bids: list[Order] = field(default_factory=list)
    asks: list[Order] = field(default_factory=list)
    # Open orders that can take no part, and why.
    barred: dict[Order, str] = field(default_factory=dict)
    sweeps_ordered: list[Quote] = field(default_factory=list)
    sweep_side: str = ""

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


class Book:
    """An order here is a copy that is replaced and never changed, so an Auction stays true."""

    def __init__(self, settings: MarketSettings) -> None:
        self.settings = settings
        self.units = shared_units(settings.tick_size, settings.lot_size)
        self.status: MarketStatus = "open"
        self.batch = 1
        self.last_price: int | None = None
        self.orders: dict[Name, Order] = {}
        self._immediates: dict[Name, None] = {}
        self._pegs: dict[Name, Order] = {}
        # By whether they buy, and then by the first part of their rank.
        self._levels: dict[bool, SortedDict[int, dict[Name, Order]]] = {
            True: SortedDict(),
            False: SortedDict(),
        }

    def add(self, order: Order, leaves: int) -> None:
        self._put(replace(order, leaves=leaves, batch=self.batch))

    def amend(self, order: Order) -> None:
        """Only a new price or a larger quantity costs an order its batch."""
        before = self.orders[order.session, order.number]
        leaves = before.leaves + order.quantity - before.quantity
        if leaves > 0 and order.price == before.price and leaves <= before.leaves:
            self._put(replace(order, leaves=leaves, batch=before.batch))
            return
        self.remove(before)
        if leaves > 0:
            self.add(order, leaves)

    def fill(self, order: Order, lots: int) -> None:
        before = self.orders[order.session, order.number]
        if lots < before.leaves:
            self._put(replace(before, leaves=before.leaves - lots))
        else:
            self.remove(before)

    def remove(self, order: Order) -> None:
        name = order.session, order.number
        order = self.orders.pop(name)
        self._immediates.pop(name, None)
        if order.type == "peg":
            del self._pegs[name]
            return
        levels, level = self._levels[order.side == "buy"], rank(order)[0]
        del levels[level][name]
        if not levels[level]:
            del levels[level]

    def at_close(self, close: CloseAuction, *, whole: bool) -> Auction:
        """With every order if `whole`, or else with all that can bear on the outcome."""
        reference = self.settings.reference_price
        last_price = self.last_price or (self.units.fine_price(reference) if reference else None)
        away, immediates = close.away or NO_QUOTES, list(self._immediates)
        auction = Auction(
            close, self.settings, self.units, self.batch, last_price, away, immediates
        )
        bids, asks = self._ranked(auction, buying=True), self._ranked(auction, buying=False)
        if whole:
            auction.bids, auction.asks = list(bids), list(asks)
        else:
            auction.bids, auction.asks = _contenders(bids, asks, away)
        return auction

    def _put(self, order: Order) -> None:
        name = order.session, order.number
        self.orders[name] = order
        if order.time_in_force in IMMEDIATE:
            self._immediates[name] = None
        if order.type == "peg":
            self._pegs[name] = order
        else:
            self._levels[order.side == "buy"].setdefault(rank(order)[0], {})[name] = order

    def _ranked(self, auction: Auction, *, buying: bool) -> Iterator[Order]:
        levels = self._levels[buying]
        orders: Iterable[Order] = (order for level in levels for order in levels[level].values())
        if self._pegs:
            orders = merge(orders, sorted(self._priced_pegs(auction, buying), key=rank), key=rank)
        for order in orders:
            if 0 < order.expire_ms < auction.close.close_ms:
                auction.barred[order] = "its deadline had passed"
            else:
                yield order

    def _priced_pegs(self, auction: Auction, buying: bool) -> Iterator[Order]:
        bid, ask = auction.best_away_bid, auction.best_away_ask
        for peg in self._pegs.values():
            if (peg.side == "buy") != buying:
                continue
            if bid is None or ask is None or not auction.may_trade:
                auction.barred[peg] = "the away quotes gave no midpoint to peg to"
            else:
                yield replace(peg, price=(min if buying else max)((bid + ask) // 2, peg.price))


class _Front:
    """The best orders of one side, taken a rank at a time."""

    def __init__(self, ranked: Iterator[Order], quotes: tuple[Quote, ...]) -> None:
        self._ranks = (list(equals) for _, equals in groupby(ranked, rank))
        self.orders: list[Order] = []
        self.sure = 0  # Lots that no minimum can keep out of the auction.
        self.most = sum(quote.quantity for quote in quotes)

    def take(self) -> bool:
        equals = next(self._ranks, [])
        self.orders += equals
        self.sure += sum(order.leaves for order in equals if not order.minimum)
        self.most += sum(order.leaves for order in equals)
        return bool(equals)


def _contenders(
    ranked_bids: Iterator[Order], ranked_asks: Iterator[Order], away: AwayBook
) -> tuple[list[Order], list[Order]]:
    """Each side, until it outweighs the other or has shown a price that meets nothing."""
    bids, asks = _Front(ranked_bids, away.bids), _Front(ranked_asks, away.asks)
    if not (bids.take() & asks.take()):
        return bids.orders, asks.orders
    highest = max([bids.orders[0].price, *(quote.price for quote in away.bids)])
    lowest = min([asks.orders[0].price, *(quote.price for quote in away.asks)])
    while (bids.sure <= asks.most and bids.orders[-1].price >= lowest and bids.take()) or (
        asks.sure <= bids.most and asks.orders[-1].price <= highest and asks.take()
    ):
        pass
    return bids.orders, asks.orders
