"""The auction rules followed to the letter: a lot at a time, in fractions, with no shortcuts."""

from collections import Counter
from fractions import Fraction
from math import floor
from typing import NamedTuple

from venue.core.lottery import Lottery


class Outcome(NamedTuple):
    price: Fraction
    quantity: int
    fills: dict  # Lots by client id.
    swept: Counter  # Lots by market and price.


def auction(orders, rule, last_price, seed, away):
    """The outcome if every sweep fills, or None for no trade. Each session is a firm."""
    if away.stale or (away.bids and away.asks and away.bids[0].price > away.asks[0].price):
        return None
    bids, asks = line_up(orders, [], 1), line_up(orders, [], -1)
    quantity, price = _cross(bids, asks, rule, last_price)
    if not quantity:
        return None
    if away.asks and price > away.asks[0].price:
        asks = line_up(orders, away.asks, -1)
        quantity, price = _cross(bids, asks, rule, last_price)
        price = max([price, *(bid.price for bid in away.bids)])
    elif away.bids and price < away.bids[0].price:
        bids = line_up(orders, away.bids, 1)
        quantity, price = _cross(bids, asks, rule, last_price)
        price = min([price, *(ask.price for ask in away.asks)])

    swept = Counter(
        (lot.market, lot.price) for lot in bids[:quantity] + asks[:quantity] if _away(lot)
    )
    fills = _allocate(bids, quantity, seed) | _allocate(asks, quantity, seed)
    return Outcome(price, quantity, fills, swept)


def line_up(orders, quotes, direction):
    """One entry for each lot, best first. The direction is 1 for bids and -1 for asks."""
    side = [order for order in orders if (order.side == "buy") == (direction == 1)]
    lots = [order for order in sorted(side, key=_rank) for _ in range(order.leaves)]
    lots += [quote for quote in quotes for _ in range(quote.quantity)]
    return sorted(lots, key=lambda lot: -direction * lot.price)


def _away(lot):
    return hasattr(lot, "market")


def _rank(order):
    return order.price, order.batch


def _cross(bids, asks, rule, last_price):
    b, s = [lot.price for lot in bids], [lot.price for lot in asks]
    k = max((k for k in range(1, min(len(b), len(s)) + 1) if b[k - 1] >= s[k - 1]), default=0)
    if not k:
        return 0, None
    low, high = max([s[k - 1], *b[k : k + 1]]), min([b[k - 1], *s[k : k + 1]])
    if rule == "average":
        return k, Fraction(b[k - 1] + s[k - 1], 2)
    if rule == "last_trade" and last_price is not None:
        return k, sorted([low, last_price, high])[1]
    return k, Fraction(low + high, 2)


def _allocate(lots, quantity, seed):
    """Each price and batch shares out the lots that it has among the first `quantity`."""
    fills = {}
    for rank, available in Counter(_rank(lot) for lot in lots[:quantity] if not _away(lot)).items():
        members = [lot for lot in lots if not _away(lot) and _rank(lot) == rank]
        exact = {order: Fraction(order.leaves * available, len(members)) for order in members}
        lottery, claims = Lottery(seed), Counter()
        for order, share in exact.items():
            claims[order.session] += share
        for firm, due in _apportion(claims, available, lottery.firm_ticket).items():
            own = {order: share for order, share in exact.items() if order.session == firm}
            for order, got in _apportion(own, due, lottery.order_ticket).items():
                fills[order.client_id] = got
    return {name: lots for name, lots in fills.items() if lots}


def _apportion(shares, lots, draw):
    by_remainder = sorted(shares, key=lambda one: (-(shares[one] % 1), draw(one)))
    leftover = lots - sum(map(floor, shares.values()))
    return {one: floor(shares[one]) + (place < leftover) for place, one in enumerate(by_remainder)}
