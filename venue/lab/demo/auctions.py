"""What a market data subscriber knows: each market's auctions, as the venue published them."""

from collections import deque
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from fix import tags
from sessions.client import Message

MAX_PRINTS = 50

_BID, _OFFER, _TRADE, _VOLUME = "0", "1", "2", "B"


class Level(NamedTuple):
    price: Decimal
    quantity: Decimal


class Auction(NamedTuple):
    symbol: str
    time: str  # The close, as HH:MM:SS.sss in UTC.
    bids: list[Level]
    asks: list[Level]
    price: Decimal | None
    quantity: Decimal


def read_auction(message: Message) -> Auction | None:
    """The auction in a full refresh. The snapshot from before the first auction holds none."""
    if message.msg_type != "W":
        return None
    entries: dict[str, list[Message]] = {_BID: [], _OFFER: [], _TRADE: [], _VOLUME: []}
    for entry in message.group(tags.NO_MD_ENTRIES):
        entries.setdefault(entry[tags.MD_ENTRY_TYPE], []).append(entry)
    if not entries[_VOLUME]:
        return None
    bids, asks, trades = (
        [
            Level(entry.decimal(tags.MD_ENTRY_PX), entry.decimal(tags.MD_ENTRY_SIZE))
            for entry in entries[kind]
        ]
        for kind in (_BID, _OFFER, _TRADE)
    )
    volume = entries[_VOLUME][0]
    price, quantity = trades[0].price if trades else None, volume.decimal(tags.MD_ENTRY_SIZE)
    return Auction(message[tags.SYMBOL], volume[tags.MD_ENTRY_TIME], bids, asks, price, quantity)


@dataclass
class AuctionHistory:
    """One market's running totals, latest auction and latest prints, newest first."""

    auctions: int = 0
    auctions_with_trade: int = 0
    volume: Decimal = Decimal(0)
    halted: bool = False
    latest: Auction | None = None
    prints: deque[Auction] = field(default_factory=lambda: deque(maxlen=MAX_PRINTS))

    def add(self, auction: Auction) -> None:
        self.auctions += 1
        self.latest = auction
        if auction.price is not None:
            self.auctions_with_trade += 1
            self.volume += auction.quantity
            self.prints.appendleft(auction)
