"""Closing an auction, and carrying out its result."""

from copy import copy

from venue.core import risk
from venue.core.book import BookSide
from venue.core.clearing import Clearing, Terms, clear, reaches
from venue.core.commands import CloseAuction
from venue.core.curve import Curve
from venue.core.events import AuctionHeld, Event, Filled, StatusChanged, SweepOrdered
from venue.core.market import Market
from venue.core.pending import ClosedAuction, PendingAuction, SideAtClose, Sweep
from venue.core.publication import Publication, PublicSide
from venue.core.quotes import NO_QUOTES, AwayBook
from venue.core.state import State


def close_auction(state: State, command: CloseAuction) -> list[Event]:
    """Does nothing to a market that is not trading. The last auction must have settled."""
    market = state.markets[command.symbol]
    if not market.holds_auction_at(command.close_ms):
        return []
    events = state.expire_through(command.close_ms - 1)
    away = command.away or NO_QUOTES
    terms = Terms(market.settings.price_rule, market.reference_price, command.seed, away)
    bids, asks = _curves(market, away)
    clearing = clear(bids, asks, terms)

    if market.extended_until_ms:
        market.extended_until_ms = 0
        events.append(StatusChanged(market.symbol, market.status))
    elif clearing and risk.leaves_band(market, clearing.price):
        market.extended_until_ms = command.close_ms + market.settings.extension_ms
        return [*events, StatusChanged(market.symbol, market.status)]

    public = market.publication
    sides = _seal(market.bids, bids, public.bids), _seal(market.asks, asks, public.asks)
    immediates = {
        order: (bids if order.side == "buy" else asks).shown_at(order)
        for order in market.immediates
    }
    closed = ClosedAuction(command.close_ms, bids, asks, terms, sides, immediates)
    market.open_next_batch()
    if clearing and clearing.sweeps:
        return events + _order_sweeps(state, market, closed, clearing)
    return events + settle(state, market, closed, clearing)


def _curves(market: Market, away: AwayBook) -> tuple[Curve, Curve]:
    bids, asks = Curve(market.bids), Curve(market.asks)
    midpoint = away.midpoint
    if midpoint is not None:
        for peg in market.pegs:
            if peg.side == "buy":
                bids.place(peg, min(midpoint, peg.price))
            else:
                asks.place(peg, max(midpoint, peg.price))
    return bids, asks


def _seal(side: BookSide, curve: Curve, public: PublicSide) -> SideAtClose:
    """Note the curve now, before the next batch can show in it."""
    prices = side.touched.union(public.overlaid, curve.overlay)
    side.touched.clear()
    return SideAtClose(curve.quantities_at(prices), list(curve.overlay))


def _order_sweeps(
    state: State, market: Market, closed: ClosedAuction, plan: Clearing
) -> list[Event]:
    lowest, highest = reaches(closed.bids, closed.asks, closed.terms.away)
    closed = closed._replace(bids=closed.bids.detached(lowest), asks=closed.asks.detached(highest))
    sweeps = {}
    for quote in plan.sweeps:
        state.sweep_count += 1
        sweeps[f"S{closed.close_ms}-{state.sweep_count}"] = Sweep(quote)
    market.pending = PendingAuction(closed, plan, sweeps)
    state.sweeping[market.symbol] = market
    return [
        SweepOrdered(
            market.symbol, closed.close_ms, name, "buy" if plan.buys_away else "sell", sweep.quote
        )
        for name, sweep in sweeps.items()
    ]


def settle(
    state: State,
    market: Market,
    closed: ClosedAuction,
    clearing: Clearing | None,
    *,
    traded_through: bool = False,
) -> list[Event]:
    """Fill the orders, end the immediate ones, and publish. The last event is AuctionHeld."""
    public = market.publication = Publication(
        market.publication.bids, market.publication.asks, closed.close_ms
    )
    for side, at_close in zip((public.bids, public.asks), closed.sides, strict=True):
        side.update(at_close.changes)
        side.overlaid, side.gone = at_close.overlaid, {}

    events: list[Event] = []
    held = AuctionHeld(market.symbol, closed.close_ms, None, "0", [])
    held.obstacle = closed.terms.away.obstacle
    if clearing is not None:
        market.last_price = public.price = clearing.price
        public.quantity = clearing.quantity
        public.bids.note_traded(closed.bids, clearing.buys)
        public.asks.note_traded(closed.asks, clearing.sells)
        fills = _fill(state, market, clearing, closed.close_ms)
        events += fills
        _record_trade(held, market, clearing, fills)
        held.traded_through = traded_through
        for fill in fills if closed.immediates else ():
            if fill.order.leaves and fill.order in closed.immediates:
                fill.order = copy(fill.order)  # Its fill is reported before its cancel.

    unfilled = [order for order in closed.immediates if order.status == "open"]
    for order in unfilled:
        if (price := closed.immediates[order]) is not None:
            (public.bids if order.side == "buy" else public.asks).note_gone(price, order.leaves)
    events += state.end(unfilled, "canceled", "not filled in its auction")
    return [*events, held]


def _fill(state: State, market: Market, clearing: Clearing, close_ms: int) -> list[Filled]:
    price = clearing.price
    lot_value = price * market.units.money_factor
    accounts = state.accounts
    fills = []
    for side, allotted in ((market.bids, clearing.buys), (market.asks, clearing.sells)):
        complete = []
        for order, lots in allotted:
            account = accounts[order.session]
            account.firm.filled_value += lot_value * lots
            account.execution_count += 1
            order.filled += lots
            order.notional += price * lots
            if lots < order.leaves:
                state.reduce(account, market, order, lots)
            elif order.type == "peg" or account.firm.prevents_self_trades:
                state.finish(account, market, order, "filled")
            else:
                complete.append(order)
            fills.append(Filled(order, account.execution_count, close_ms, price, lots))
        state.finish_filled(market, side, complete)
    return fills


def _record_trade(
    held: AuctionHeld, market: Market, clearing: Clearing, fills: list[Filled]
) -> None:
    units = market.units
    held.price = units.price_text(clearing.price)
    held.quantity = units.quantity_text(clearing.quantity)
    held.fills = [
        (order.session, order.number, lots) for order, lots in clearing.buys + clearing.sells
    ]
    if not clearing.sweeps:
        return
    surplus = clearing.surplus
    filled_lots = sum(fill.quantity for fill in fills)
    for fill in fills:
        fill.rebate = surplus * fill.quantity // filled_lots
    held.swept, held.buys_away = list(clearing.sweeps), clearing.buys_away
    held.surplus = units.value_text(surplus)
    held.remainder = units.value_text(surplus - sum(fill.rebate for fill in fills))
