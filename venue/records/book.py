"""A second order book, kept from what brokers were told. It shares no logic with the engine's."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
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


def accepts(order: Order, price: int) -> bool:
    return order.price >= price if order.side == "buy" else order.price <= price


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
        bids, asks = (partial(self._ranked, auction, buying=buying) for buying in (True, False))
        if whole:
            auction.bids, auction.asks = list(bids()), list(asks())
        else:
            auction.bids = _contenders(bids(), asks(), away.asks)
            auction.asks = _contenders(asks(), bids(), away.bids)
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


def _contenders(
    ranked: Iterator[Order], opposite: Iterator[Order], quotes: tuple[Quote, ...]
) -> list[Order]:
    """Every order that might trade, and the first that cannot, which may still bound the price."""
    orders: list[Order] = []
    # Opposite lots that the orders so far cannot be sure to take, and the last order they reach.
    spare, facing = sum(quote.quantity for quote in quotes), None
    for _, equals in groupby(ranked, rank):
        first = next(equals)
        while spare <= 0 and (facing := next(opposite, None)):
            spare += facing.leaves
        if spare <= 0 or (facing and not accepts(first, facing.price)):
            return [*orders, first]
        for order in (first, *equals):
            orders.append(order)
            spare -= 0 if order.minimum else order.leaves
    return orders
