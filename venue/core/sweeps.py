"""What away markets answer to a sweep, and the settlement that follows."""

from decimal import Context, Decimal, localcontext

from venue.core.auction import settle
from venue.core.changes import resume
from venue.core.clearing import clear_after_sweep
from venue.core.commands import SweepEnded, SweepFill, SweepTimeout
from venue.core.events import Event, StrayFill, frozen
from venue.core.market import Market
from venue.core.pending import Sweep
from venue.core.quotes import Quote
from venue.core.state import State
from venue.core.units import AmountError

MAX_RECENT_STRAY_FILLS = 100

# Wide enough that sums and products of two 64-character amounts are exact.
_EXACT = Context(prec=300)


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
    # At the planned price every better quote was swept, which is all that the rule asks.
    moved = clearing is not None and clearing.price != pending.plan.price
    through = clearing is not None and moved and pending.traded_through(clearing.price)
    events = frozen(settle(state, market, closed, clearing, traded_through=through))

    for order, (status, cause) in pending.doomed.items():
        if order.status == "open":
            events += state.end([order], status, cause)
    for command in pending.deferred:
        events += frozen(resume(state, command))
    return events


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
    position, cash = map(Decimal, state.error_positions.get(fill.symbol, ("0", "0")))
    with localcontext(_EXACT):
        bought = Decimal(fill.quantity) * (1 if fill.side == "buy" else -1)
        position, cash = position + bought, cash - bought * Decimal(fill.price)
    state.error_positions[fill.symbol] = f"{position:f}", f"{cash:f}"
    state.recent_stray_fills = [*state.recent_stray_fills, fill][-MAX_RECENT_STRAY_FILLS:]
    return [StrayFill(fill, cause)]
