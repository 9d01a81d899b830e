"""One auction's price, fills and sweeps, worked out from its curves. Changes no order."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from heapq import merge
from operator import itemgetter
from typing import Literal, NamedTuple

from venue.core.allocation import Fill, allocate
from venue.core.curve import Curve
from venue.core.lottery import Lottery
from venue.core.minimums import place_minimums
from venue.core.order import Order
from venue.core.pricing import Crossing, PriceRule, cross
from venue.core.quotes import NO_QUOTES, AwayBook, Quote, surplus_of
from venue.core.rules import LATEST, Rules
from venue.core.units import UNLIMITED_PRICE

Shortfall = Literal["ration", "reclear"]

# How often `_excluding_minimums` may clear again.
MAX_ROUNDS = 16


class Terms(NamedTuple):
    rule: PriceRule
    reference: int | None
    lottery: Lottery
    away: AwayBook = NO_QUOTES
    rules: Rules = LATEST


class Clearing(NamedTuple):
    price: int
    quantity: int  # Counts what is swept, which one side's fills do not.
    buys: list[Fill]
    sells: list[Fill]
    sweeps: Sequence[Quote] = ()
    buys_away: bool = False  # The direction of the sweeps.
    nearest: int = 0  # The nearest price that clears the market, if `price` may not.

    @property
    def surplus(self) -> int:
        return surplus_of(self.sweeps, self.price)


class Outcome(NamedTuple):
    clearing: Clearing | None  # None for no trade.
    approximate: bool = False  # The search for minimums could not finish.


def clear(bids: Curve, asks: Curve, terms: Terms) -> Clearing | None:
    return work_out(bids, asks, terms).clearing


def work_out(bids: Curve, asks: Curve, terms: Terms) -> Outcome:
    """The auction's outcome if every sweep fills. It leaves the curves as they are to be shown."""
    attempt = partial(_clear_once, bids, asks, terms)
    if terms.away.obstacle:
        for curve in (bids, asks) if terms.rules.hides_minimums else ():
            curve.hold_back_minimums(terms.lottery)
        return Outcome(None)
    if not terms.rules.hides_minimums:
        return Outcome(_excluding_minimums(bids, asks, terms, attempt))

    def are_met(count: int) -> bool:
        clearing = attempt()
        if clearing is None or _unmet(clearing):
            return False
        return count == sum(1 for order, _ in clearing.buys + clearing.sells if order.minimum)

    is_exact = place_minimums(bids, asks, terms.lottery, are_met)
    return Outcome(attempt(), not is_exact)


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
        price = _price_with_quotes(bids, asks, crossing, terms, swept, buying=buying)
        outline = Clearing(price, crossing.quantity, [], [], swept, buying)
        return _allocated(bids, asks, terms, outline)

    reclearing = rule == "reclear" and _total(swept) < _total(plan.sweeps)
    attempt = recleared if reclearing else rationed
    clearing = _excluding_minimums(bids, asks, terms, attempt)
    while terms.rules.hides_minimums and _exclude_unfilled_minimums(bids, asks, clearing):
        clearing = _excluding_minimums(bids, asks, terms, attempt)
    return clearing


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
    rule, away = _rule_for(bids, asks, crossing, terms), terms.away
    price = crossing.price(rule, terms.reference)
    above = bool(away.asks) and price > away.asks[0].price
    below = bool(away.bids) and price < away.bids[0].price
    if not (above or below):
        crossing = _without_collars(bids, asks, crossing, terms)
        price = crossing.price(rule, terms.reference)
        price = max(price, away.bids[0].price) if away.bids else price
        price = min(price, away.asks[0].price) if away.asks else price
        outline = Clearing(price, crossing.quantity, [], [], nearest=crossing.nearest(price))
        return _allocated(bids, asks, terms, outline)

    quotes = away.offered_to(buying=above)
    crossing = _cross_with(bids, asks, quotes, buying=above) or crossing
    price = _price_with_quotes(bids, asks, crossing, terms, quotes, buying=above)
    sweeps = _quotes_used(asks if above else bids, quotes, crossing.quantity)
    return _allocated(bids, asks, terms, Clearing(price, crossing.quantity, [], [], sweeps, above))


def _rule_for(bids: Curve, asks: Curve, crossing: Crossing, terms: Terms) -> PriceRule:
    """Any other rule would take a market order's collar for a price that someone had named."""
    if terms.rules.ignores_collars and (
        crossing.last_bid in bids.market_lots or crossing.last_ask in asks.market_lots
    ):
        return "last_trade"
    return terms.rule


def _without_collars(
    bids: Curve,
    asks: Curve,
    crossing: Crossing,
    terms: Terms,
    bid_quotes: Sequence[Quote] = (),
    ask_quotes: Sequence[Quote] = (),
) -> Crossing:
    """What a market order leaves unfilled does not bound the price; the next limit does."""
    if not (terms.rules.ignores_collars and (bids.market_lots or asks.market_lots)):
        return crossing

    def next_limit(curve: Curve, quotes: Sequence[Quote], otherwise: int) -> int:
        market_lots, reached = curve.market_lots, 0
        for price, lots, quote in _with_quotes(curve, quotes):
            reached += lots
            if reached > crossing.quantity and (quote or lots != market_lots.get(price)):
                return price
        return otherwise

    return crossing._replace(
        low=max(crossing.last_ask, next_limit(bids, bid_quotes, crossing.last_ask)),
        high=min(crossing.last_bid, next_limit(asks, ask_quotes, crossing.last_bid)),
    )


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


def _price_with_quotes(
    bids: Curve,
    asks: Curve,
    crossing: Crossing,
    terms: Terms,
    quotes: Sequence[Quote],
    *,
    buying: bool,
) -> int:
    """Adding away asks can pull the price under the away bid, which would trade through it."""
    sides = ((), quotes) if buying else (quotes, ())
    crossing = _without_collars(bids, asks, crossing, terms, *sides)
    price = crossing.price(_rule_for(bids, asks, crossing, terms), terms.reference)
    opposite = terms.away.offered_to(buying=not buying)
    if not opposite:
        return price
    if buying:
        return min(max(price, opposite[0].price), crossing.high)
    return max(min(price, opposite[0].price), crossing.low)


def _allocated(bids: Curve, asks: Curve, terms: Terms, outline: Clearing) -> Clearing:
    own = outline.quantity - _total(outline.sweeps)
    bought, sold = (outline.quantity, own) if outline.buys_away else (own, outline.quantity)
    share = partial(allocate, lottery=terms.lottery, by_firm=terms.rules.rounds_by_firm)
    return outline._replace(buys=share(bids, bought), sells=share(asks, sold))


def _total(quotes: Sequence[Quote]) -> int:
    return sum(quote.quantity for quote in quotes)


def _excluding_minimums(
    bids: Curve, asks: Curve, terms: Terms, attempt: Callable[[], Clearing | None]
) -> Clearing | None:
    """Clear, and while minimums go unmet, leave out the more demanding half and clear again.

    This is the whole rule in version 1. Later it serves only when a sweep has fallen short.
    """
    for _ in range(MAX_ROUNDS):
        clearing = attempt()
        unmet = _unmet(clearing) if clearing else []
        if not unmet:
            return clearing
        unmet.sort(key=lambda order: (-order.need, terms.lottery.order_ticket(order)))
        for order in unmet[: (len(unmet) + 1) // 2]:
            (bids if order.side == "buy" else asks).exclude(order)

    for curve, reach in zip((bids, asks), reaches(bids, asks, terms.away), strict=True):
        prices = [price for price, _ in curve.levels_through(reach)]
        for order in [order for price in prices for order in curve.orders_at(price)]:
            if order.minimum:
                curve.exclude(order)
    return attempt()


def _exclude_unfilled_minimums(bids: Curve, asks: Curve, clearing: Clearing | None) -> bool:
    """Of detached curves. True if there were any."""
    filled = dict(clearing.buys + clearing.sells) if clearing else {}
    unfilled = [
        (curve, order)
        for curve in (bids, asks)
        for order in curve.placed()
        if order.minimum and order not in filled and curve.shown_at(order) is not None
    ]
    for curve, order in unfilled:
        curve.exclude(order)
    return bool(unfilled)


def _unmet(clearing: Clearing) -> list[Order]:
    unmet = []
    for fills, buying in ((clearing.buys, True), (clearing.sells, False)):
        # A sweep may fall short, so no minimum can be promised to the side that relies on it.
        unsure = bool(clearing.sweeps) and buying == clearing.buys_away
        unmet += [order for order, lots in fills if order.minimum and (unsure or lots < order.need)]
    return unmet
