"""The price that the rules give an auction, worked out from their words and not by the engine."""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from venue.core.order import Order
from venue.core.quotes import Quote
from venue.records.auction import Auction


class Due(NamedTuple):
    """What an auction comes to when all of its orders count and all of its sweeps fill."""

    price: int
    rule: str  # The price rule that gave it.
    low: int  # The prices from low to high clear the market.
    high: int
    bought: int  # By the batch's own orders. Away markets make up any difference.
    sold: int


class _Line:
    """One side's lots in a line, best first, numbered from 1. At one price the batch leads."""

    def __init__(self, orders: list[Order], quotes: Sequence[Quote], *, buying: bool) -> None:
        offers = [(order.price, order.leaves, str(order.type)) for order in orders]
        offers += [(quote.price, quote.quantity, "away") for quote in quotes]
        self._offers = sorted(offers, key=lambda offer: offer[0], reverse=buying)
        self.ends = list(accumulate(lots for _, lots, _ in self._offers))
        self.length = self.ends[-1] if offers else 0
        self.collars = {price for price, _, kind in offers if kind == "market"}
        self._limits = {price for price, _, kind in offers if kind != "market"}

    def __getitem__(self, lot: int) -> int:
        return self._offers[bisect_left(self.ends, lot)][0]

    def after(self, lot: int, *, past_collars: bool) -> list[int]:
        """The next lot's price, if there is one."""
        later = (price for price, _, _ in self._offers[bisect_left(self.ends, lot + 1) :])
        return [price for price in later if price in self._limits or not past_collars][:1]

    def own(self, lots: int) -> int:
        """How many of the first lots are the batch's own."""
        return sum(
            max(min(end, lots) - (end - size), 0)
            for end, (_, size, kind) in zip(self.ends, self._offers, strict=True)
            if kind != "away"
        )


def due(
    auction: Auction, bids: list[Order], asks: list[Order], swept: Sequence[Quote] | None = None
) -> Due | None:
    """None for no trade. `swept` stands in for the quotes when an auction clears again."""
    away, away_bid, away_ask = auction.away, auction.best_away_bid, auction.best_away_ask
    demand, supply = _Line(bids, (), buying=True), _Line(asks, (), buying=False)
    alone = _cross(auction, demand, supply, past_collars=False)
    if alone is None:
        return None
    lowest, highest = away_bid, away_ask
    if away_ask is not None and alone.price > away_ask:
        supply, highest = _Line(asks, away.asks if swept is None else swept, buying=False), None
    elif away_bid is not None and alone.price < away_bid:
        demand, lowest = _Line(bids, away.bids if swept is None else swept, buying=True), None
    elif not (demand.collars or supply.collars):
        return alone
    final = _cross(auction, demand, supply, past_collars=auction.is_fair_play) or alone
    price = max(final.price, lowest or final.price)
    return final._replace(price=min(price, highest or price))


def _cross(auction: Auction, b: _Line, s: _Line, *, past_collars: bool) -> Due | None:
    shorter = min(b.length, s.length)
    k = max((lot for lot in b.ends + s.ends if lot <= shorter and b[lot] >= s[lot]), default=0)
    if not k:
        return None
    low = max([s[k], *b.after(k, past_collars=past_collars)])
    high = min([b[k], *s.after(k, past_collars=past_collars)])
    rule = auction.settings.price_rule
    if auction.is_fair_play and (b[k] in b.collars or s[k] in s.collars):
        rule = "last_trade"
    if rule == "average":
        price = (b[k] + s[k]) // 2
    elif rule == "last_trade" and auction.reference is not None:
        price = min(max(auction.reference, low), high)
    else:
        price = (low + high) // 2
    return Due(price, rule, low, high, b.own(k), s.own(k))
