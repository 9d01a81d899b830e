"""One auction laid open: its curves, its sweeps, and why each order got what it did."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate

from venue.core.events import AuctionHeld
from venue.core.order import Order
from venue.core.publication import Publication
from venue.core.quotes import Quote
from venue.core.risk import has_limit
from venue.core.units import Units
from venue.records.auction import Auction, accepts, need, rank, taking_part
from venue.records.prices import due
from venue.records.replay import Settled
from venue.records.rules import fills_by_order
from venue.records.shares import Share, shares
from venue.records.text import decoded, time_text


@dataclass
class CurvePoint:
    price: str
    bid: str
    demand: str  # At this price or above.
    ask: str
    supply: str  # At this price or below.


@dataclass
class AwayAmount:
    market: str
    side: str
    price: str
    quantity: str


@dataclass
class OrderShare:
    order_id: str
    client_id: str
    side: str
    limit: str | None
    batch: int  # 0 is the auction's own batch, -1 the one before it, and so on.
    open: str
    filled: str
    rebate: str
    rule: str
    why: str


@dataclass
class Explanation:
    symbol: str
    close: str
    record: int
    price_rule: str
    last_price: str | None  # The reference price.
    seed: str
    price: str | None
    quantity: str
    obstacle: str | None
    surplus: str
    remainder: str
    traded_through: bool
    curves: list[CurvePoint]  # Highest price first.
    quotes: list[AwayAmount]
    sweeps_sent: list[AwayAmount]
    sweeps_filled: list[AwayAmount]
    orders: list[OrderShare]
    rules: int
    priced_by: str  # The market's price rule, unless a market order was the last to trade.
    approximate: bool
    unrouted_sweeps: list[str]  # Each as its market and the reason.
    venues_left_out: list[str]
    busted: str | None = None  # When.


def explain(settled: Settled, published: Publication, record: int) -> Explanation:
    auction, held, _ = settled
    units, away = auction.units, auction.away

    def amounts(side: str, quotes: Sequence[Quote]) -> list[AwayAmount]:
        return [
            AwayAmount(
                one.market, side, units.price_text(one.price), units.quantity_text(one.quantity)
            )
            for one in quotes
        ]

    return Explanation(
        symbol=held.symbol,
        close=time_text(held.close_ms),
        record=record,
        price_rule=auction.settings.price_rule,
        last_price=units.price_text(auction.reference) if auction.reference else None,
        seed=auction.close.seed.hex(),
        price=held.price,
        quantity=held.quantity,
        obstacle=held.obstacle or None,
        surplus=held.surplus,
        remainder=held.remainder,
        traded_through=held.traded_through,
        curves=_curves(published, units),
        quotes=amounts("bid", away.bids) + amounts("ask", away.asks),
        sweeps_sent=amounts(auction.sweep_side, auction.sweeps_ordered),
        sweeps_filled=amounts(auction.sweep_side, held.swept),
        orders=list(_Reasons(settled).of_every_order()),
        rules=auction.rules,
        priced_by=_priced_by(auction, held),
        approximate=held.approximate,
        unrouted_sweeps=[
            f"{sweep.quote.market}: {decoded(sweep.unrouted)}"
            for sweep in auction.sweeps.values()
            if sweep.quote in held.unrouted
        ],
        venues_left_out=held.left_out,
    )


def _priced_by(auction: Auction, held: AuctionHeld) -> str:
    fills = fills_by_order(auction, held)
    found = due(auction, taking_part(auction.bids, fills), taking_part(auction.asks, fills))
    return found.rule if found else auction.settings.price_rule


def _curves(published: Publication, units: Units) -> list[CurvePoint]:
    bids, asks = published.bids.seen, published.asks.seen
    prices = sorted(bids.keys() | asks.keys(), reverse=True)
    demand = accumulate(bids.get(price, 0) for price in prices)
    supply = reversed(list(accumulate(asks.get(price, 0) for price in reversed(prices))))
    return [
        CurvePoint(
            units.price_text(price),
            *map(units.quantity_text, (bids.get(price, 0), wanted, asks.get(price, 0), offered)),
        )
        for price, wanted, offered in zip(prices, demand, supply, strict=True)
    ]


class _Reasons:
    def __init__(self, settled: Settled) -> None:
        self._auction, self._held = auction, held = settled.auction, settled.held
        self._units = auction.units
        self._price = None if held.price is None else auction.units.printed_price(held.price)
        self._fills = fills_by_order(auction, held)
        self._rebates = {fill.order.order_id: fill.rebate for fill in settled.fills}

    def of_every_order(self) -> Iterator[OrderShare]:
        auction = self._auction
        yield from self._of_side(auction.bids, auction.asks)
        yield from self._of_side(auction.asks, auction.bids)
        for order, why in auction.barred.items():
            yield self._row(order, "barred", why)

    def _of_side(self, side: list[Order], opposite: list[Order]) -> Iterator[OrderShare]:
        fills = self._fills
        present = taking_part(side, fills)
        lots = sum(fills.get(order, 0) for order in present)
        owed = {share.order: share for share in shares(self._auction, present, lots)}
        last_filled = max((rank(order) for order in side if order in fills), default=None)
        unfilled = next((one for one in opposite if fills.get(one, 0) < one.leaves), None)
        for order in side:
            meets = unfilled is not None and accepts(order, unfilled.price)
            had_turn = last_filled is not None and rank(order) <= last_filled
            if self._held.obstacle:
                reason = "barred", self._held.obstacle
            elif order in fills or (had_turn and order in owed):
                reason = self._in_turn(owed[order])
            elif order.minimum and (had_turn or meets):
                minimum = self._units.quantity_text(need(order))
                reason = "minimum", f"it sat out, since its minimum of {minimum} was not assured"
            else:
                reason = self._passed_over(order, last_filled, meets=meets)
            yield self._row(order, *reason)

    def _in_turn(self, share: Share) -> tuple[str, str]:
        got = self._fills.get(share.order, 0)
        if share.exact is None:
            if share.rule == "batch":
                return "batch", "in full, as an older batch goes first at its price"
            return "price", "in full, as there was enough for every order at its price"
        if got != share.lots:
            return "pro-rata", "in proportion, among orders of which one had a minimum"
        if share.exact.denominator == 1:
            return "pro-rata", "its exact share of what was left for its price and batch"
        whole, part = divmod(share.exact, 1)
        exact = f"{whole} {part}" if whole else str(part)
        rounded = f"its share, {exact} lots, was rounded {'up' if got > share.exact else 'down'}"
        if share.rule == "lottery":
            return "lottery", f"{rounded}: it {'won' if got > share.exact else 'lost'} a tie"
        if share.rule == "remainder" and self._auction.is_fair_play:
            return "remainder", f"{rounded}: leftover lots go to firms by their summed remainders"
        if share.rule == "remainder":
            return "remainder", f"{rounded}: the largest remainders get the leftover lots"
        return "pro-rata", rounded

    def _passed_over(
        self, order: Order, last_filled: tuple[int, int] | None, *, meets: bool
    ) -> tuple[str, str]:
        price = self._price
        if price is not None and not accepts(order, price):
            return "price", "its limit did not reach the auction's price"
        if last_filled is not None and last_filled[0] == rank(order)[0]:
            return "batch", "older batches at its price took all that there was"
        if last_filled is not None:
            return "price", "orders with better prices took all that there was"
        if self._auction.sweeps_ordered:
            return "price", "away markets had better prices, or their sweep fell short"
        if meets:
            return "minimum", "the orders that it met sat out for their minimums"
        return "price", "no order on the other side met its limit"

    def _row(self, order: Order, rule: str, why: str) -> OrderShare:
        units = self._units
        return OrderShare(
            order.order_id,
            decoded(order.client_id),
            order.side,
            units.price_text(order.price) if has_limit(order) else None,
            order.batch - self._auction.batch,
            units.quantity_text(order.leaves),
            units.quantity_text(self._fills.get(order, 0)),
            units.value_text(self._rebates.get(order.order_id, 0)),
            rule,
            why,
        )
