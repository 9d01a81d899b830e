"""Away quotes and sweeps. FIX market data shows neither, so they come from the console's API."""

from collections import deque
from decimal import Decimal
from http.client import HTTPConnection, HTTPException
from typing import Literal
from urllib.parse import urlencode, urlsplit

import msgspec
from msgspec import Struct

from venue.errors import VenueError
from venue.lab.demo.auctions import MAX_PRINTS

_TIMEOUT_S = 30
_AUCTIONS_A_FETCH = 40


class Quote(Struct):
    market: str
    price: Decimal
    quantity: Decimal


class AwayQuotes(Struct):
    bids: list[Quote]
    asks: list[Quote]
    obstacle: str | None


class Sweep(Struct):
    side: Literal["buy", "sell"]
    ordered: list[Quote]
    filled: list[Quote]
    surplus: Decimal

    @property
    def quantity(self) -> Decimal:
        return sum((quote.quantity for quote in self.filled), Decimal(0))

    @property
    def shortfall(self) -> Decimal:
        return sum((quote.quantity for quote in self.ordered), Decimal(0)) - self.quantity


class _Auction(Struct):
    sequence: int
    away: AwayQuotes | None
    sweep: Sweep | None


class _Auctions(Struct):
    auctions: list[_Auction]


class Sweeps:
    """One market's running totals, latest away quotes and latest sweeps, newest first."""

    def __init__(self, console_url: str, symbol: str) -> None:
        self.quotes: AwayQuotes | None = None
        self.latest: deque[Sweep] = deque(maxlen=MAX_PRINTS)
        self.count = self.short_count = 0
        self.bought = self.sold = self.surplus = Decimal(0)
        self._console = urlsplit(console_url).netloc
        self._symbol = symbol
        self._sequence = 0

    def update(self) -> list[Sweep]:
        """Return the sweeps since the last call."""
        unseen = [each for each in self._fetch() if each.sequence > self._sequence]
        if unseen:
            self._sequence, self.quotes = unseen[-1].sequence, unseen[-1].away
        sweeps = [auction.sweep for auction in unseen if auction.sweep]
        for sweep in sweeps:
            self.latest.appendleft(sweep)
            self.count += 1
            self.short_count += sweep.shortfall > 0
            self.surplus += sweep.surplus
            if sweep.side == "buy":
                self.bought += sweep.quantity
            else:
                self.sold += sweep.quantity
        return sweeps

    def _fetch(self) -> list[_Auction]:
        query = urlencode({"symbol": self._symbol, "limit": _AUCTIONS_A_FETCH})
        connection = HTTPConnection(self._console, timeout=_TIMEOUT_S)
        try:
            connection.request("GET", f"/api/auctions?{query}")
            return msgspec.json.decode(connection.getresponse().read(), type=_Auctions).auctions
        except (OSError, HTTPException, msgspec.DecodeError) as error:
            raise VenueError(f"the demo cannot read its venue's console: {error}") from None
        finally:
            connection.close()
