"""A second order book, kept from what brokers were told. It shares no logic with the engine's."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from copy import copy
from decimal import Decimal
from functools import partial
from heapq import merge
from itertools import groupby

from msgspec.structs import replace
from sortedcontainers import SortedDict

from venue.core.commands import CloseAuction
from venue.core.events import MarketStatus
from venue.core.market import Market
from venue.core.order import IMMEDIATE, Order
from venue.core.quotes import Quote
from venue.core.settings import MarketSettings
from venue.core.units import AmountError, shared_units
from venue.records.auction import FAIR_PLAY, Auction, Name, accepts, need, rank
from venue.records.minimums import EXACT_ORDERS
from venue.records.reference import Reference


class Book:
    """An order here is a copy that is replaced and never changed, so an Auction stays true."""

    def __init__(self, settings: MarketSettings) -> None:
        self.settings = settings
        self.units = shared_units(settings.tick_size, settings.lot_size)
        self.status: MarketStatus = "open"
        self.batch = 1
        self.reference = Reference(settings, self.units)
        self.published_bid: int | None = None
        self.orders: dict[Name, Order] = {}
        self._immediates: dict[Name, None] = {}
        self._minimums: set[Name] = set()
        # Pegs have no price, and at-the-close orders no batch, until a close gives them one.
        self._pegs: dict[Name, Order] = {}
        self._closing: dict[Name, Order] = {}
        # By whether they buy, and then by the first part of their rank.
        self._levels: dict[bool, SortedDict[int, dict[Name, Order]]] = {
            True: SortedDict(),
            False: SortedDict(),
        }

    @classmethod
    def of(cls, market: Market) -> "Book":
        """To go on from a day's opening state."""
        book = cls(market.settings)
        book.status, book.batch = market.status, market.batch
        book.reference.fix(market.reference.price)
        book.note_published(market)
        for order in sorted(market.orders(), key=rank):
            book.put(copy(order))
        return book

    def note_published(self, market: Market) -> None:
        """Take the engine's word for an auction that was not read under these rules."""
        self.published_bid = next((price for price, _ in market.publication.bids.levels(1)), None)

    def reconfigured(self, settings: MarketSettings, rules: int) -> "Book":
        """This book or, for a new tick or lot, an empty one that succeeds it."""
        book = Book(settings)
        if (book.units.tick_size, book.units.lot_size) == (
            self.units.tick_size,
            self.units.lot_size,
        ):
            book = self
        else:
            book.status = "open" if self.status == "extended" else self.status
            with suppress(AmountError):  # There may be no price, or it may not fit.
                price = self.units.price_text(self.reference.earned or 0)
                book.reference.fix(book.units.fine_price(price))
        before, after = (Decimal(one.reference_price or 0) for one in (self.settings, settings))
        book.reference.configure(
            settings, takes_effect=rules >= FAIR_PLAY and after not in (0, before)
        )
        book.settings = settings
        return book

    def add(self, order: Order, leaves: int) -> None:
        self.put(replace(order, leaves=leaves, batch=self.batch))

    def amend(self, order: Order, rules: int) -> bool:
        """Returns whether the order has moved to the open batch."""
        before = self.orders[order.session, order.number]
        leaves = before.leaves + order.quantity - before.quantity
        after = replace(order, leaves=leaves, batch=before.batch)
        eased = rules >= FAIR_PLAY and (
            after.minimum < before.minimum or need(after) < need(before)
        )
        if 0 < leaves <= before.leaves and after.price == before.price and not eased:
            self.put(after)
            return False
        self.remove(before)
        if leaves > 0:
            self.add(order, leaves)
        return leaves > 0

    def fill(self, order: Order, lots: int) -> None:
        before = self.orders[order.session, order.number]
        if lots < before.leaves:
            self.put(replace(before, leaves=before.leaves - lots))
        else:
            self.remove(before)

    def bust(self, order: Order, lots: int) -> None:
        """Busted lots do not return to the book: the order shrinks by them."""
        if before := self.orders.get((order.session, order.number)):
            self.put(replace(before, quantity=before.quantity - lots))

    def put(self, order: Order) -> None:
        """Behind the others at its price, or in the place of its former self."""
        name = order.session, order.number
        self.orders[name] = order
        if order.time_in_force in IMMEDIATE:
            self._immediates[name] = None
        (self._minimums.add if order.minimum else self._minimums.discard)(name)
        if order.time_in_force == "closing":
            self._closing[name] = order
        elif order.type == "peg":
            self._pegs[name] = order
        else:
            self._levels[order.side == "buy"].setdefault(rank(order)[0], {})[name] = order

    def remove(self, order: Order) -> None:
        name = order.session, order.number
        order = self.orders.pop(name)
        self._immediates.pop(name, None)
        self._minimums.discard(name)
        if self._closing.pop(name, None) or self._pegs.pop(name, None):
            return
        levels, level = self._levels[order.side == "buy"], rank(order)[0]
        del levels[level][name]
        if not levels[level]:
            del levels[level]

    def at_close(
        self, close: CloseAuction, rules: int, firm_of: Mapping[str, str], *, whole: bool
    ) -> Auction:
        """With every order if `whole`, or else with all that can bear on the outcome."""
        terms = rules, self.settings, self.units, firm_of, self.batch, self.reference.price
        auction = Auction(close, *terms, list(self._immediates))
        placed = sorted(self._placed(auction), key=rank)
        bids, asks = (partial(self._ranked, auction, placed, buying=side) for side in (True, False))
        if whole:
            auction.bids, auction.asks = list(bids()), list(asks())
        else:
            # Enough to tell whether the search among minimums had to be exact.
            at_least = EXACT_ORDERS + 1 if self._minimums else 0
            auction.bids = _contenders(bids(), asks(), auction.away.asks, at_least)
            auction.asks = _contenders(asks(), bids(), auction.away.bids, at_least)
        return auction

    def _ranked(self, auction: Auction, placed: list[Order], *, buying: bool) -> Iterator[Order]:
        levels = self._levels[buying]
        orders: Iterable[Order] = (order for level in levels for order in levels[level].values())
        if placed:
            orders = merge(
                orders, (one for one in placed if (one.side == "buy") == buying), key=rank
            )
        for order in orders:
            if 0 < order.expire_ms < auction.close.close_ms:
                auction.barred[order] = "its deadline had passed"
            else:
                yield order

    def _placed(self, auction: Auction) -> Iterator[Order]:
        waiting = list(self._pegs.values())
        next_close_ms = auction.close.close_ms + self.settings.interval_ms
        for name, order in self._closing.items():
            if order.expire_ms < next_close_ms:
                waiting.append(replace(order, batch=self.batch))
                auction.immediates.append(name)
            else:
                auction.barred[order] = "it waits for the closing auction"
        bid, ask = auction.best_away_bid, auction.best_away_ask
        for order in waiting:
            if order.type != "peg":
                yield order
            elif bid is None or ask is None or not auction.may_trade:
                auction.barred[order] = "the away quotes gave no midpoint to peg to"
            else:
                within_limit = min if order.side == "buy" else max
                yield replace(order, price=within_limit((bid + ask) // 2, order.price))


def _contenders(
    ranked: Iterator[Order], opposite: Iterator[Order], quotes: tuple[Quote, ...], at_least: int
) -> list[Order]:
    """Every order that might trade, and after those, enough to bound the price.

    Given `at_least`, there are that many, and the last price level is whole.
    """
    orders: list[Order] = []
    # Opposite lots that the orders so far cannot be sure to take, and the last order they reach.
    spare, facing = sum(quote.quantity for quote in quotes), None
    in_reach, bounded = True, False
    for _, equals in groupby(ranked, rank):
        for index, order in enumerate(equals):
            if in_reach and not index:
                while spare <= 0 and (facing := next(opposite, None)):
                    spare += facing.leaves
                in_reach = spare > 0 and (facing is None or accepts(order, facing.price))
            if bounded and (
                not at_least or (len(orders) >= at_least and order.price != orders[-1].price)
            ):
                return orders
            orders.append(order)
            if in_reach:
                spare -= 0 if order.minimum else order.leaves
            elif not order.minimum and order.type != "market":
                bounded = True
    return orders
