"""What away markets answer to a sweep, and the settlement that follows."""

from itertools import groupby

from venue.core.auction import settle
from venue.core.changes import resume
from venue.core.clearing import clear_after_sweep
from venue.core.commands import SweepEnded, SweepFill, SweepTimeout
from venue.core.curve import Curve
from venue.core.endings import end
from venue.core.events import AuctionHeld, Event, StrayFill, frozen
from venue.core.market import Market
from venue.core.pending import PendingAuction, SideAtClose, Sweep
from venue.core.quotes import Quote
from venue.core.state import State
from venue.core.units import AmountError

MAX_RECENT_STRAY_FILLS = 100


def sweep_fill(state: State, fill: SweepFill) -> list[Event]:
    """A repeated fill does nothing. Price and quantity must be plain decimals."""
    # A market may reuse an execution id in another symbol, or after its own day's end.
    execution = fill.market, f"{fill.sweep_id} {fill.execution_id}"
    if execution in state.away_executions:
        return []
    state.away_executions.add(execution)
    market = state.sweeping.get(fill.symbol)
    pending = market.pending if market else None
    sweep = pending.sweeps.get(fill.sweep_id) if pending else None
    if market is None or pending is None or sweep is None:
        return _to_error_account(state, fill, "it came after its auction had settled")
    taken = _usable(market, sweep, fill, buying=pending.plan.buys_away)
    if isinstance(taken, str):
        return _to_error_account(state, fill, taken)
    sweep.fills.append(taken)
    return _settle_if_answered(state, market)


def sweep_ended(state: State, command: SweepEnded) -> list[Event]:
    market = state.sweeping.get(command.symbol)
    sweep = market.pending.sweeps.get(command.sweep_id) if market and market.pending else None
    if market is None or sweep is None:
        return []
    sweep.ended = True
    sweep.unrouted |= command.unrouted
    return _settle_if_answered(state, market)


def sweep_timeout(state: State, command: SweepTimeout) -> list[Event]:
    """Does nothing if that auction has already settled."""
    market = state.sweeping.get(command.symbol)
    if market and market.pending and market.pending.closed.close_ms == command.close_ms:
        return settle_pending(state, market)
    return []


def settle_pending(state: State, market: Market) -> list[Event]:
    """Settle with what has been swept so far, then do what had to wait."""
    pending = market.pending
    if pending is None:
        return []
    market.pending = None
    del state.sweeping[market.symbol]
    closed = pending.closed
    swept = [fill for sweep in pending.sweeps.values() for fill in sweep.fills]
    rule = market.settings.shortfall or "ration"
    clearing = clear_after_sweep(closed.bids, closed.asks, closed.terms, pending.plan, swept, rule)
    if closed.terms.rules.hides_minimums:
        bids, asks = closed.sides
        closed = closed._replace(sides=(_less(bids, closed.bids), _less(asks, closed.asks)))
        for order in closed.shown:
            if order.minimum:
                curve = closed.bids if order.side == "buy" else closed.asks
                closed.shown[order] = curve.shown_at(order)
    events = frozen(settle(state, market, closed, clearing))
    if isinstance(held := events[-1], AuctionHeld):
        _flag(held, pending, clearing.price if clearing else None)

    for (status, cause), doomed in groupby(pending.doomed, pending.doomed.__getitem__):
        orders = [one for one in doomed if state.is_in_book(one)]
        for some in [orders] if state.rules.reports_in_slices else [[one] for one in orders]:
            events += frozen(end(state, status, cause, some))
    for command in pending.deferred:
        events += frozen(resume(state, command))
    return events


def abandon_pending(state: State, market: Market) -> list[Event]:
    """Settle after a restart, when nothing shows that an unanswered sweep ever left."""
    for sweep in market.pending.sweeps.values() if market.pending else ():
        sweep.unrouted |= not sweep.ended
    return settle_pending(state, market)


def _less(side: SideAtClose, curve: Curve) -> SideAtClose:
    """Without the orders whose minimums a short sweep has left unmet."""
    for price, lots in curve.exclusions():
        side.changes[price] -= lots
    if side.changes.get(side.best) == 0:
        return side._replace(best=next(curve.levels(), (0, 0))[0])
    return side


def _flag(held: AuctionHeld, pending: PendingAuction, price: int | None) -> None:
    """At the planned price every better quote was swept, which is all that the rule asks."""
    if pending.closed.terms.rules.checks_routing:
        held.unrouted = pending.unrouted()
    if price is None:
        return
    direction = 1 if pending.plan.buys_away else -1
    held.traded_through = any((price - quote.price) * direction > 0 for quote in held.unrouted) or (
        price != pending.plan.price and pending.traded_through(price)
    )


def _settle_if_answered(state: State, market: Market) -> list[Event]:
    sweeps = market.pending.sweeps.values() if market.pending else ()
    if all(sweep.ended or not sweep.unfilled for sweep in sweeps):
        return settle_pending(state, market)
    return []


def _usable(market: Market, sweep: Sweep, fill: SweepFill, *, buying: bool) -> Quote | str:
    """The fill in the market's units, or why the auction cannot use it."""
    if fill.market != sweep.quote.market or (fill.side == "buy") != buying:
        return "its market or side is not the sweep's"
    try:
        price, lots = market.units.fine_price(fill.price), market.units.quantity(fill.quantity)
    except AmountError as error:
        return str(error)
    if price > sweep.quote.price if buying else price < sweep.quote.price:
        return "its price is worse than the sweep's limit"
    if lots > sweep.unfilled:
        return "it is for more than the sweep asked"
    return Quote(fill.market, price, lots)


def _to_error_account(state: State, fill: SweepFill, cause: str) -> list[Event]:
    state.book_error(fill.symbol, fill.quantity, fill.price, buying=fill.side == "buy")
    state.recent_stray_fills = [*state.recent_stray_fills, fill][-MAX_RECENT_STRAY_FILLS:]
    return [StrayFill(fill, cause)]
