"""Holds the volatility guard to the rules: it acts when it should, and is no free halt."""

from collections.abc import Mapping

from venue.core.events import AuctionHeld
from venue.core.order import Order
from venue.records.auction import Auction, rank
from venue.records.book import Book
from venue.records.discrepancy import Discrepancy, in_auction
from venue.records.prices import due
from venue.records.text import time_text

BARRED_EXTENSIONS = 20


class Guard:
    """It bars a firm only where the rules leave no doubt; the replay answers for the rest."""

    def __init__(self, firm_of: Mapping[str, str]) -> None:
        self._firm_of = firm_of
        # By symbol: the orders that pushed its price out of the band, and when a bar would end.
        self._pushers: dict[str, tuple[list[Order], int]] = {}
        self._barred_until_ms: dict[tuple[str, str], int] = {}  # By symbol and firm.

    def note_extension(self, auction: Auction) -> None:
        symbol, close_ms, settings = auction.close.symbol, auction.close.close_ms, auction.settings
        self._pushers.pop(symbol, None)  # Those of the last extension.
        if any(order.minimum for order in auction.bids + auction.asks):
            return  # An auction that is not held leaves no record of which of them counted.
        found = due(auction, auction.bids, auction.asks) if auction.may_trade else None
        direction = _beyond_band(auction, found.price) if found else 0
        if not direction:
            raise in_auction(symbol, close_ms, "it was put off, although its price was in the band")
        side = auction.bids if direction > 0 else auction.asks
        pushers = [order for order in side if _beyond_band(auction, order.price) == direction]
        if auction.is_fair_play:
            self._pushers[symbol] = pushers, close_ms + BARRED_EXTENSIONS * settings.extension_ms

    def excuse(self) -> None:
        """The venue may have ended orders itself."""
        self._pushers.clear()

    def forget(self, symbol: str) -> None:
        self._barred_until_ms = {
            k: end for k, end in self._barred_until_ms.items() if k[0] != symbol
        }

    def withdrawing_firms(self, book: Book) -> dict[str, int]:
        """Ask just before the auction that ends an extension. Gives when each one's bar ends."""
        pushers, until_ms = self._pushers.get(book.settings.symbol, ([], 0))
        return {
            self._firm_of[pusher.session]: until_ms
            for pusher in pushers
            if (now := book.orders.get((pusher.session, pusher.number))) is None
            or now.leaves < pusher.leaves
            or (now.type == "limit" and rank(now)[0] > rank(pusher)[0])
        }

    def note_auction(
        self, auction: Auction, held: AuctionHeld, withdrew: dict[str, int] | None
    ) -> None:
        """`withdrew` is None unless it ended an extension."""
        if held.price and _beyond_band(auction, auction.units.printed_price(held.price)):
            if withdrew is None:
                problem = f"it traded at {held.price}, beyond the band, with no extension"
                raise in_auction(held.symbol, held.close_ms, problem)
        elif withdrew:
            self._barred_until_ms.update(
                ((held.symbol, firm), end) for firm, end in withdrew.items()
            )

    def check_entry(self, order: Order, book: Book, time_ms: int) -> None:
        until_ms = self._barred_until_ms.get((order.symbol, self._firm_of[order.session]), 0)
        band = book.settings.band_basis_points
        if (
            time_ms < until_ms
            and order.type == "limit"
            and _side(order.price, book.reference.price, band)
        ):
            raise Discrepancy(
                f"order {order.order_id} is priced beyond the band, although its firm withdrew "
                f"from an extension, which bars that until {time_text(until_ms)}"
            )


def _beyond_band(auction: Auction, price: int) -> int:
    return _side(price, auction.reference, auction.settings.band_basis_points)


def _side(price: int, reference: int | None, basis_points: int | None) -> int:
    """1 above the band, -1 below it, and 0 within it or if there is none."""
    if (
        not reference
        or not basis_points
        or abs(price - reference) * 10_000 <= reference * basis_points
    ):
        return 0
    return 1 if price > reference else -1
