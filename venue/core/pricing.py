"""Where demand and supply cross, and the price that each rule picks there."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from venue.core.curve import Level

PriceRule = Literal["midpoint", "last_trade", "average"]

_EXHAUSTED: Level = (0, 0)


class Crossing(NamedTuple):
    quantity: int
    last_bid: int  # The lowest bid that trades.
    last_ask: int  # The highest ask that trades.
    low: int  # Every price from low to high clears the market.
    high: int

    def price(self, rule: PriceRule, reference: int | None) -> int:
        if rule == "average":
            return (self.last_bid + self.last_ask) // 2
        if rule == "last_trade" and reference is not None:
            return self.nearest(reference)
        return (self.low + self.high) // 2

    def nearest(self, price: int) -> int:
        """Of the prices that clear the market."""
        return min(max(price, self.low), self.high)


def cross(bids: Iterator[Level], asks: Iterator[Level]) -> Crossing | None:
    """Pair off the best bids with the best asks while they meet. None if none do."""
    bid, demand = next(bids, _EXHAUSTED)
    ask, supply = next(asks, _EXHAUSTED)
    quantity = last_bid = last_ask = 0
    while demand and supply and bid >= ask:
        lots = min(demand, supply)
        quantity += lots
        demand -= lots
        supply -= lots
        last_bid, last_ask = bid, ask
        if not demand:
            bid, demand = next(bids, _EXHAUSTED)
        if not supply:
            ask, supply = next(asks, _EXHAUSTED)
    if not quantity:
        return None
    low = max(last_ask, bid) if demand else last_ask
    high = min(last_bid, ask) if supply else last_bid
    return Crossing(quantity, last_bid, last_ask, low, high)
