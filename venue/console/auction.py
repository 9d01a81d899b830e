"""One closed auction as the public may see it. It is cheap to keep, and encoded only if asked."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from operator import neg
from typing import Any, NamedTuple

import msgspec

from venue.core.events import AuctionHeld
from venue.core.quotes import AwayBook, Quote
from venue.core.units import Units

LEVELS_AROUND_PRICE = 20  # Of each curve: this many that would trade, and this many that would not.
MAX_AWAY_QUOTES = 10  # Of each side.

Json = dict[str, Any]


class Steps(NamedTuple):
    """The part of a demand or supply curve that lies near the clearing price, best first."""

    prices: tuple[int, ...]
    quantities: tuple[int, ...]
    ahead: int  # The quantity at better prices, which are left out.

    @classmethod
    def near(cls, price: int | None, levels: dict[int, int], *, buying: bool) -> "Steps":
        prices = sorted(levels, reverse=buying)
        if price is None:
            trading = 0
        else:
            trading = (
                bisect_right(prices, -price, key=neg) if buying else bisect_right(prices, price)
            )
        first = max(trading - LEVELS_AROUND_PRICE, 0)
        kept = tuple(prices[first : trading + LEVELS_AROUND_PRICE])
        quantity_at = levels.__getitem__
        return cls(kept, tuple(map(quantity_at, kept)), sum(map(quantity_at, prices[:first])))

    def rows(self, units: Units) -> list[tuple[str, str, str]]:
        text = units.quantity_text
        levels = zip(self.prices, self.quantities, accumulate(self.quantities), strict=True)
        return [
            (units.price_text(price), text(quantity), text(self.ahead + total))
            for price, quantity, total in levels
        ]


class Outcome(NamedTuple):
    """All of an auction but its time. It holds no fill, order or count of orders."""

    price: str | None
    quantity: str
    demand: Steps
    supply: Steps
    obstacle: str = ""
    sweep: Json | None = None


@dataclass(slots=True)
class Auction:
    symbol: str
    sequence: int
    close_ms: int
    units: Units
    outcome: Outcome
    away: AwayBook | None
    _encoded: bytes = b""

    def encoded(self) -> bytes:
        self._encoded = self._encoded or msgspec.json.encode(self._json())
        return self._encoded

    def _json(self) -> Json:
        outcome, units = self.outcome, self.units
        return {
            "symbol": self.symbol,
            "sequence": self.sequence,
            "close_ms": self.close_ms,
            "price": outcome.price,
            "quantity": outcome.quantity,
            "demand": outcome.demand.rows(units),
            "supply": outcome.supply.rows(units),
            "obstacle": outcome.obstacle or None,
            "away": away_json(self.away, units),
            "sweep": outcome.sweep,
        }


def away_json(book: AwayBook | None, units: Units) -> Json | None:
    if book is None:
        return None
    return {
        "bids": _quotes_json(book.bids[:MAX_AWAY_QUOTES], units),
        "asks": _quotes_json(book.asks[:MAX_AWAY_QUOTES], units),
        "obstacle": book.obstacle or None,
    }


def sweep_json(held: AuctionHeld, side: str, ordered: list[Quote], units: Units) -> Json:
    return {
        "side": side,
        "ordered": _quotes_json(ordered, units),
        "filled": _quotes_json(held.swept, units),
        "surplus": held.surplus,
        "traded_through": held.traded_through,
    }


def _quotes_json(quotes: Sequence[Quote], units: Units) -> list[Json]:
    return [
        {
            "market": quote.market,
            "price": units.price_text(quote.price),
            "quantity": units.quantity_text(quote.quantity),
        }
        for quote in quotes
    ]
