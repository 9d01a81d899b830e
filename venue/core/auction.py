"""Closing an auction, and carrying out its result."""

from collections import Counter
from copy import copy

from venue.core import endings, volatility
from venue.core.book import BookSide
from venue.core.clearing import Clearing, Terms, reaches, work_out
from venue.core.commands import CloseAuction
from venue.core.curve import Curve
from venue.core.events import AuctionHeld, Event, Filled, StatusChanged, SweepOrdered, frozen
from venue.core.fills import Fills
from venue.core.holdings import Holding
from venue.core.lottery import Lottery
from venue.core.market import Market, Reference
from venue.core.order import IMMEDIATE, Order, entry_order
from venue.core.pegs import pegged_price
from venue.core.pending import ClosedAuction, PendingAuction, SideAtClose, Sweep
from venue.core.publication import Publication, PublicSide
from venue.core.quotes import NO_QUOTES, AwayBook
from venue.core.state import State
from venue.core.trades import Details, Trade, pack

# With the close's 13 digits, a sweep's id then fits the 20 characters that exchanges allow.
_SWEEP_NUMBERS = 100_000


def close_auction(state: State, command: CloseAuction) -> list[Event]:
    """Does nothing to a market that is not trading. The last auction must have settled."""
    market = state.markets[command.symbol]
    if not market.holds_auction_at(command.close_ms):
        return []
    state.garbage.free_some()
    events = endings.expire_through(state, command.close_ms - 1)
    away, lottery = command.away or NO_QUOTES, Lottery(command.seed, state.firm_names)
    terms = Terms(market.settings.price_rule, market.reference_price, lottery, away, state.rules)
    bids, asks, closing = _curves(market, command.close_ms, away)
    clearing, approximate = work_out(bids, asks, terms)

    parked = []
    if market.extended_until_ms:
        parked = volatility.end_extension(state, market, clearing)
        events.append(StatusChanged(market.symbol, market.status))
    elif clearing and volatility.leaves_band(market, clearing.price):
        volatility.extend(state, market, command.close_ms, bids, asks, clearing)
        return [*events, StatusChanged(market.symbol, market.status)]

    public = market.publication
    sides = _seal(market.bids, bids, public.bids), _seal(market.asks, asks, public.asks)
    shown = _shown(market, bids, asks, closing, away.midpoint)
    closed = ClosedAuction(
        command.close_ms, market.batch, bids, asks, terms, sides, shown, approximate
    )
    market.open_next_batch()
    if clearing and clearing.sweeps:
        events += _order_sweeps(state, market, closed, clearing)
    else:
        events += settle(state, market, closed, clearing)
    if parked := [order for order in parked if state.is_in_book(order)]:
        cause = "it is beyond the band, and the firm withdrew from a volatility extension"
        return frozen(events) + endings.end(state, "canceled", cause, parked)
    return events


def _curves(market: Market, close_ms: int, away: AwayBook) -> tuple[Curve, Curve, list[Order]]:
    """The bids, the asks, and the at-the-close orders that take part."""
    bids = Curve(market.bids, market.hidden_bids.reserve)
    asks = Curve(market.asks, market.hidden_asks.reserve)
    midpoint = away.midpoint
    if midpoint is not None:
        market.pegs.place(bids, midpoint)
        market.pegs.place(asks, midpoint)
    closing = [order for one in market.closing_at(close_ms) for order in one.orders.values()]
    for order in sorted(closing, key=entry_order):
        order.batch = market.batch  # It has been at no risk while it waited.
        (bids if order.side == "buy" else asks).place(order, order.price)
    for holding in market.holdings_for(IMMEDIATE) if market.rules.ignores_collars else ():
        if holding.kind.type == "market" and holding.kind.plain:
            (bids if holding.kind.buying else asks).market_lots.update(holding.totals)
    return bids, asks, closing


def _shown(
    market: Market, bids: Curve, asks: Curve, closing: list[Order], midpoint: int | None
) -> dict[Order, int | None]:
    """As ClosedAuction has it."""
    placed = (*bids.placed(), *asks.placed())
    orders = closing + [order for order in placed if order.time_in_force in IMMEDIATE]
    for holding in () if market.rules.hides_minimums else market.holdings_for(IMMEDIATE):
        orders += () if holding.kind.plain else holding.orders.values()
    shown = {one: (bids if one.side == "buy" else asks).shown_at(one) for one in orders}
    for holding in market.holdings_for(IMMEDIATE) if market.pegs else ():
        if holding.kind.type == "peg" and holding.kind.plain and midpoint is not None:
            for peg in holding.orders.values():
                shown[peg] = pegged_price(peg.price, midpoint, buying=holding.kind.buying)
    return shown


def _seal(side: BookSide, curve: Curve, public: PublicSide) -> SideAtClose:
    """Note the curve now, before the next batch can show in it."""
    prices = side.touched.union(public.overlaid, curve.overlay)
    side.touched.clear()
    best, _ = next(curve.levels(), (0, 0))
    return SideAtClose(curve.quantities_at(prices), sorted(curve.overlay), best)


def _order_sweeps(
    state: State, market: Market, closed: ClosedAuction, plan: Clearing
) -> list[Event]:
    lowest, highest = reaches(closed.bids, closed.asks, closed.terms.away)
    closed = closed._replace(bids=closed.bids.detached(lowest), asks=closed.asks.detached(highest))
    sweeps = {}
    for quote in plan.sweeps:
        state.sweep_count += 1
        count = state.sweep_count
        number = count % _SWEEP_NUMBERS if state.rules.checks_routing else count
        sweeps[f"S{closed.close_ms}-{number}"] = Sweep(quote)
    market.pending = PendingAuction(closed, plan, sweeps)
    state.sweeping[market.symbol] = market
    return [
        SweepOrdered(
            market.symbol, closed.close_ms, name, "buy" if plan.buys_away else "sell", sweep.quote
        )
        for name, sweep in sweeps.items()
    ]


def settle(
    state: State, market: Market, closed: ClosedAuction, clearing: Clearing | None
) -> list[Event]:
    """Publish, fill the orders, and end the immediate ones. The last event is AuctionHeld."""
    public = market.publication = Publication(
        market.publication.bids, market.publication.asks, closed.close_ms
    )
    for side, at_close in zip((public.bids, public.asks), closed.sides, strict=True):
        side.update(at_close.changes)
        side.overlaid, side.best, side.gone = at_close.overlaid, at_close.best, {}

    events: list[Event] = []
    immediates = list(filter(closed.ends_holding, market.holdings_for(IMMEDIATE)))
    away = closed.terms.away
    held = AuctionHeld(market.symbol, closed.close_ms, None, "0", [], obstacle=away.obstacle)
    held.left_out, held.approximate = list(away.left_out), closed.approximate
    if clearing is not None:
        public.price, public.quantity = clearing.price, clearing.quantity
        public.bids.note_traded(closed.bids, clearing.buys)
        public.asks.note_traded(closed.asks, clearing.sells)
    if immediates or closed.shown:
        _note_unfilled(market, closed, immediates, clearing)
    state.on_published(market)

    if clearing is not None:
        fills = _trade(state, market, clearing, held)
        events += fills
        for fill in fills if immediates or closed.shown else ():
            if fill.order.leaves and closed.ends(fill.order):
                fill.order = copy(fill.order)  # Its fill is reported before its cancel.
    closing = [one for one in closed.shown if one.leaves and one.time_in_force == "closing"]
    events += endings.end(state, "canceled", "not filled in its auction", closing, immediates)
    return [*events, held]


def _note_unfilled(
    market: Market, closed: ClosedAuction, immediates: list[Holding], clearing: Clearing | None
) -> None:
    """What leaves the public curves untraded. The fills have yet to reach the book."""
    fills = clearing.buys + clearing.sells if clearing else []
    public, filled = market.publication, {one: lots for one, lots in fills if closed.ends(one)}
    unfilled = {True: Counter[int](), False: Counter[int]()}  # By whether they buy, and by price.
    for holding in immediates:
        if holding.kind.plain and holding.kind.type != "peg":
            unfilled[holding.kind.buying].update(holding.totals)
    for order, lots in filled.items():
        if order not in closed.shown:
            unfilled[order.side == "buy"][order.price] -= lots
    for order, shown_at in closed.shown.items():
        if shown_at is not None:
            unfilled[order.side == "buy"][shown_at] += order.leaves - filled.get(order, 0)
    for side in (public.bids, public.asks):
        for price, lots in (+unfilled[side.buying]).items():
            side.note_gone(price, lots)


def book_fills(
    state: State, market: Market, firm: str, price: int, lots: int, *, buying: bool
) -> None:
    """Add to a firm's exposure and position, or with negative lots take back."""
    state.firms[firm].filled_value += price * lots * market.units.money_factor
    position = market.positions[firm]
    if buying:
        position.bought += lots
        position.cash -= price * lots
    else:
        position.sold += lots
        position.cash += price * lots


def _trade(state: State, market: Market, clearing: Clearing, held: AuctionHeld) -> list[Filled]:
    price, close_ms, units = clearing.price, held.close_ms, market.units
    buys, sells = Fills(state, market, price, close_ms), Fills(state, market, price, close_ms)
    buys.take(market.bids, clearing.buys)
    sells.take(market.asks, clearing.sells)
    fills, bought, sold = buys.events + sells.events, buys.lots, sells.lots
    held.price, held.quantity = units.price_text(price), units.quantity_text(clearing.quantity)
    held.fills = [(one.session, one.number, lots) for one, lots in clearing.buys + clearing.sells]
    if clearing.sweeps:
        _share_surplus(held, market, clearing, fills)

    firms, accounts = state.firm_names, state.accounts
    sessions = {name: (firms[name], accounts[name].execution_count) for name in bought | sold}
    details = pack(Details(held.fills, sessions, held.swept, held.buys_away))
    before = market.last_price, market.reference
    state.trades.add(market.symbol, Trade(close_ms, price, clearing.quantity, *before, details))

    market.last_price = price
    for by_session, buying in ((bought, True), (sold, False)):
        for session, lots in by_session.items():
            book_fills(state, market, firms[session], price, lots, buying=buying)
    if not state.rules.guards_reference:
        market.set_reference(Reference(price, close_ms))
    elif market.takes_reference_from(clearing, firms):
        market.set_reference(Reference(clearing.nearest or price, close_ms))
    return fills


def _share_surplus(
    held: AuctionHeld, market: Market, clearing: Clearing, fills: list[Filled]
) -> None:
    surplus = clearing.surplus
    filled_lots = sum(fill.quantity for fill in fills)
    for fill in fills:
        fill.rebate = surplus * fill.quantity // filled_lots
    held.swept, held.buys_away = list(clearing.sweeps), clearing.buys_away
    held.surplus = market.units.value_text(surplus)
    held.remainder = market.units.value_text(surplus - sum(fill.rebate for fill in fills))
