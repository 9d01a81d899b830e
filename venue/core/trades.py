"""The day's auctions that traded, kept so that one can be busted."""

from bisect import bisect_left
from collections import deque
from itertools import islice
from operator import attrgetter

import msgspec
from msgspec import Struct

from venue.core.market import Reference
from venue.core.quotes import Quote

# Past this the oldest go, and can no longer be busted. A fill takes about 15 bytes.
MAX_BYTES = 256 * 2**20
_BYTES_A_TRADE = 320


class Details(Struct, array_like=True):
    fills: list[tuple[str, int, int]]  # As AuctionHeld has them.
    # By session: its firm, and the execution number of its last fill. The others led up to it.
    sessions: dict[str, tuple[str, int]]
    swept: list[Quote]
    buys_away: bool


class Trade(Struct, array_like=True, gc=False):
    close_ms: int
    price: int
    quantity: int
    last_price_before: int | None
    reference_before: Reference
    packed: bytes
    busted: bool = False

    @property
    def details(self) -> Details:
        return msgspec.msgpack.decode(self.packed, type=Details)


pack = msgspec.msgpack.Encoder().encode


class Trades:
    def __init__(self) -> None:
        self.by_symbol: dict[str, deque[Trade]] = {}  # Oldest first, and none empty.
        self._bytes = 0

    def add(self, symbol: str, trade: Trade) -> None:
        by_symbol = self.by_symbol
        if symbol not in by_symbol:
            by_symbol[symbol] = deque()
        by_symbol[symbol].append(trade)
        self._bytes += _size(trade)
        while self._bytes > MAX_BYTES:
            _, oldest = min((trades[0].close_ms, name) for name, trades in by_symbol.items())
            self._bytes -= _size(by_symbol[oldest].popleft())
            if not by_symbol[oldest]:
                del by_symbol[oldest]

    def find(self, symbol: str, close_ms: int) -> Trade | None:
        trades = self.by_symbol.get(symbol, deque())
        index = bisect_left(trades, close_ms, key=attrgetter("close_ms"))
        return trades[index] if index < len(trades) and trades[index].close_ms == close_ms else None

    def recent(self, symbol: str, count: int) -> list[Trade]:
        """Newest first."""
        return list(islice(reversed(self.by_symbol.get(symbol, ())), count))

    def forget(self, symbol: str) -> None:
        self._bytes -= sum(map(_size, self.by_symbol.pop(symbol, ())))


def _size(trade: Trade) -> int:
    return _BYTES_A_TRADE + len(trade.packed)
