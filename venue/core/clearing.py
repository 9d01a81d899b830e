"""One auction's price, fills and sweeps, worked out from its curves. Changes no order."""

from collections.abc import Callable, Iterator, Sequence
from heapq import merge
from operator import itemgetter
from typing import Literal, NamedTuple

from venue.core.allocation import Fill, allocate, ticket
from venue.core.curve import Curve
from venue.core.order import Order
from venue.core.pricing import Crossing, PriceRule, cross
from venue.core.quotes import NO_QUOTES, AwayBook, Quote
from venue.core.units import UNLIMITED_PRICE

Shortfall = Literal["ration", "reclear"]

# How often an auction may clear again to honour minimum quantities.
MAX_ROUNDS = 16


class Terms(NamedTuple):
    rule: PriceRule
    last_price: int | None
    seed: bytes
    away: AwayBook = NO_QUOTES


class Clearing(NamedTuple):
    price: int
    quantity: int  # Counts what is swept, which one side's fills do not.
    buys: list[Fill]
    sells: list[Fill]
    sweeps: Sequence[Quote] = ()
    buys_away: bool = False  # The direction of the sweeps.

    @property
    def surplus(self) -> int:
        """What sweeping gains over the auction's price, in steps times lots."""
        return sum(abs(self.price - sweep.price) * sweep.quantity for sweep in self.sweeps)


def clear(bids: Curve, asks: Curve, terms: Terms) -> Clearing | None:
    """The auction's outcome if every sweep fills; None for no trade.

    Orders whose minimum cannot be met are excluded from the curves.
    """
    if terms.away.obstacle:
        return None
    return _honouring_minimums(bids, asks, terms, lambda: _clear_once(bids, asks, terms))


def clear_after_sweep(
    bids: Curve, asks: Curve, terms: Terms, plan: Clearing, swept: Sequence[Quote], rule: Shortfall
) -> Clearing | None:
    """The outcome once `swept` has been obtained toward `plan`. All of it is allocated."""
    buying = plan.buys_away
    swept = sorted(swept, key=lambda quote: quote.price, reverse=not buying)

    def rationed() -> Clearing | None:
        demand, supply = (
            sum(quantity for _, quantity in curve.levels_through(plan.price))
            for curve in (bids, asks)
        )
        extra = _total(swept)
        quantity = min(demand, supply + extra) if buying else min(demand + extra, supply)
        if not quantity:
            return None
        return _allocated(bids, asks, terms, Clearing(plan.price, quantity, [], [], swept, buying))

    def recleared() -> Clearing | None:
        crossing = _cross_with(bids, asks, swept, buying=buying)
        if crossing is None:
            return None
        price = _price_within_opposite_quote(crossing, terms, buying=buying)
        outline = Clearing(price, crossing.quantity, [], [], swept, buying)
        return _allocated(bids, asks, terms, outline)

    reclearing = rule == "reclear" and _total(swept) < _total(plan.sweeps)
    return _honouring_minimums(bids, asks, terms, recleared if reclearing else rationed)


def reaches(bids: Curve, asks: Curve, away: AwayBook) -> tuple[int, int]:
    """The lowest price at which a bid could trade, and the highest at which an ask could."""
    return (
        next(_with_quotes(asks, away.asks), (UNLIMITED_PRICE,))[0],
        next(_with_quotes(bids, away.bids), (0,))[0],
    )


def _clear_once(bids: Curve, asks: Curve, terms: Terms) -> Clearing | None:
    crossing = cross(bids.levels(), asks.levels())
    if crossing is None:
        return None
    price = crossing.price(terms.rule, terms.last_price)
    away = terms.away
    above = bool(away.asks) and price > away.asks[0].price
    below = bool(away.bids) and price < away.bids[0].price
    if not (above or below):
        return _allocated(bids, asks, terms, Clearing(price, crossing.quantity, [], []))

    quotes = away.offered_to(buying=above)
    crossing = _cross_with(bids, asks, quotes, buying=above) or crossing
    price = _price_within_opposite_quote(crossing, terms, buying=above)
    sweeps = _quotes_used(asks if above else bids, quotes, crossing.quantity)
    return _allocated(bids, asks, terms, Clearing(price, crossing.quantity, [], [], sweeps, above))


def _with_quotes(curve: Curve, quotes: Sequence[Quote]) -> Iterator[tuple[int, int, Quote | None]]:
    """Levels and quotes in one line. At one price the batch leads, so the least is swept."""
    own = ((price, quantity, None) for price, quantity in curve.levels())
    away = ((quote.price, quote.quantity, quote) for quote in quotes)
    return merge(own, away, key=itemgetter(0), reverse=curve.buying)


def _cross_with(
    bids: Curve, asks: Curve, quotes: Sequence[Quote], *, buying: bool
) -> Crossing | None:
    levels = (entry[:2] for entry in _with_quotes(asks if buying else bids, quotes))
    return cross(bids.levels(), levels) if buying else cross(levels, asks.levels())


def _quotes_used(curve: Curve, quotes: Sequence[Quote], quantity: int) -> list[Quote]:
    used = []
    for price, available, quote in _with_quotes(curve, quotes):
        if quantity <= 0:
            break
        if quote is not None:
            used.append(Quote(quote.market, price, min(available, quantity)))
        quantity -= available
    return used


def _price_within_opposite_quote(crossing: Crossing, terms: Terms, *, buying: bool) -> int:
    """Adding away asks can pull the price under the away bid, which would trade through it."""
    price = crossing.price(terms.rule, terms.last_price)
    opposite = terms.away.offered_to(buying=not buying)
    if not opposite:
        return price
    if buying:
        return min(max(price, opposite[0].price), crossing.high)
    return max(min(price, opposite[0].price), crossing.low)


def _allocated(bids: Curve, asks: Curve, terms: Terms, outline: Clearing) -> Clearing:
    own = outline.quantity - _total(outline.sweeps)
    bought, sold = (outline.quantity, own) if outline.buys_away else (own, outline.quantity)
    return outline._replace(
        buys=allocate(bids, bought, terms.seed), sells=allocate(asks, sold, terms.seed)
    )


def _total(quotes: Sequence[Quote]) -> int:
    return sum(quote.quantity for quote in quotes)


def _honouring_minimums(
    bids: Curve, asks: Curve, terms: Terms, attempt: Callable[[], Clearing | None]
) -> Clearing | None:
    """Clear, and while minimums go unmet, leave out the more demanding half and clear again."""
    for _ in range(MAX_ROUNDS):
        clearing = attempt()
        unmet = _unmet(clearing) if clearing else []
        if not unmet:
            return clearing
        unmet.sort(key=lambda order: (-min(order.minimum, order.leaves), ticket(terms.seed, order)))
        for order in unmet[: (len(unmet) + 1) // 2]:
            (bids if order.side == "buy" else asks).exclude(order)

    for curve, reach in zip((bids, asks), reaches(bids, asks, terms.away), strict=True):
        prices = [price for price, _ in curve.levels_through(reach)]
        for order in [order for price in prices for order in curve.orders_at(price)]:
            if order.minimum:
                curve.exclude(order)
    return attempt()


def _unmet(clearing: Clearing) -> list[Order]:
    unmet = []
    for fills, buying in ((clearing.buys, True), (clearing.sells, False)):
        # A sweep may fall short, so no minimum can be promised to the side that relies on it.
        unsure = bool(clearing.sweeps) and buying == clearing.buys_away
        unmet += [
            order
            for order, lots in fills
            if order.minimum and (unsure or lots < min(order.minimum, order.leaves))
        ]
    return unmet
