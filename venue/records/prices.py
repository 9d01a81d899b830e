"""The price that the rules give an auction, worked out from their words and not by the engine."""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate

from venue.core.quotes import Quote
from venue.records.book import Auction

Offer = tuple[int, int]  # Price and lots.


class _Line:
    """One side's lots in a line, best first, numbered from 1."""

    def __init__(self, offers: list[Offer], *, buying: bool) -> None:
        self._offers = sorted(offers, reverse=buying)
        self.ends = list(accumulate(lots for _, lots in self._offers))
        self.length = self.ends[-1] if offers else 0

    def __getitem__(self, lot: int) -> int:
        return self._offers[bisect_left(self.ends, lot)][0]


def due_price(auction: Auction, swept: Sequence[Quote] | None = None) -> int | None:
    """None for no trade. `swept` stands in for the quotes when an auction clears again."""
    bids = [(order.price, order.leaves) for order in auction.bids]
    asks = [(order.price, order.leaves) for order in auction.asks]
    price = _price(auction, bids, asks)
    away_bid, away_ask = auction.best_away_bid, auction.best_away_ask
    if price is not None and away_ask is not None and price > away_ask:
        price = _price(auction, bids, asks + _offers(auction.away.asks if swept is None else swept))
        return price and max(price, away_bid or price)
    if price is not None and away_bid is not None and price < away_bid:
        price = _price(auction, bids + _offers(auction.away.bids if swept is None else swept), asks)
        return price and min(price, away_ask or price)
    return price


def _offers(quotes: Sequence[Quote]) -> list[Offer]:
    return [(quote.price, quote.quantity) for quote in quotes]


def _price(auction: Auction, bids: list[Offer], asks: list[Offer]) -> int | None:
    b, s = _Line(bids, buying=True), _Line(asks, buying=False)
    shorter = min(b.length, s.length)
    k = max((lot for lot in b.ends + s.ends if lot <= shorter and b[lot] >= s[lot]), default=0)
    if not k:
        return None
    low = max(s[k], b[k + 1]) if k < b.length else s[k]
    high = min(b[k], s[k + 1]) if k < s.length else b[k]
    rule, last_price = auction.settings.price_rule, auction.last_price
    if rule == "average":
        return (b[k] + s[k]) // 2
    if rule == "last_trade" and last_price is not None:
        return min(max(last_price, low), high)
    return (low + high) // 2
