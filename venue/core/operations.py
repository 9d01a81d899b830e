"""The trading day, operator actions, disconnects and restarts."""

from venue.core.accounts import Account
from venue.core.commands import (
    Disconnect,
    EndDay,
    ExpireOrders,
    OperatorCancel,
    Restart,
    SetHalted,
    SetKilled,
    SetPhase,
    SetReference,
)
from venue.core.endings import end, expire_through
from venue.core.events import Event, StatusChanged
from venue.core.market import Reference
from venue.core.order import IMMEDIATE
from venue.core.state import State
from venue.core.sweeps import abandon_pending
from venue.core.trades import Trades


def expire_orders(state: State, command: ExpireOrders) -> list[Event]:
    return expire_through(state, command.time_ms)


def set_phase(state: State, command: SetPhase) -> list[Event]:
    market = state.markets[command.symbol]
    if market.phase == command.phase:
        return []
    market.phase = command.phase
    events: list[Event] = []
    if command.phase == "closed":
        market.extended_until_ms, market.pushers = 0, set()
        market.open_next_batch()
        holdings = market.holdings_for(["day", "closing", *IMMEDIATE])
        events = end(state, "expired", "the market has closed", holdings=holdings)
    return [*events, StatusChanged(market.symbol, market.status)]


def end_day(state: State, _: EndDay) -> list[Event]:
    """Day orders expire where no schedule does it, and what was kept for the day is released."""
    state.garbage.clear()
    unscheduled = [market for market in state.markets.values() if not market.settings.scheduled]
    holdings = [holding for market in unscheduled for holding in market.holdings_for(["day"])]
    events = end(state, "expired", "the day has ended", holdings=holdings)
    for account in state.accounts.values():
        account.forget_day(state.garbage)
        for holding in [holding for holding in account.holdings.values() if not holding.orders]:
            state.drop_holding(holding)
    for market in state.markets.values():
        market.positions.clear()
        barred = market.barred_until_ms.items()
        market.barred_until_ms = {firm: until for firm, until in barred if until > state.time_ms}
    state.garbage += state.trades.by_symbol.values()
    state.trades = Trades()
    for firm in state.firms.values():
        firm.filled_value = 0
    state.away_executions.clear()
    return events


def set_halted(state: State, command: SetHalted) -> list[Event]:
    market = state.markets[command.symbol]
    if market.halted == command.halted:
        return []
    market.halted = command.halted
    return [StatusChanged(market.symbol, market.status)]


def set_killed(state: State, command: SetKilled) -> list[Event]:
    state.firms[command.firm].killed = command.killed
    if not command.killed:
        return []
    holdings = [one for account in _accounts(state, command.firm) for one in account.holdings_of()]
    return end(state, "canceled", "the firm's kill switch", holdings=holdings)


def set_reference(state: State, command: SetReference) -> list[Event]:
    state.markets[command.symbol].set_reference(Reference(command.price))
    return []


def operator_cancel(state: State, command: OperatorCancel) -> list[Event]:
    accounts, number = _accounts(state, command.firm, command.session), command.number
    holdings = [holding for account in accounts for holding in account.holdings_of(command.symbol)]
    cause = "canceled by the venue's operator"
    if number is None:
        return end(state, "canceled", cause, holdings=holdings)
    orders = [holding.orders[number] for holding in holdings if number in holding.orders]
    return end(state, "canceled", cause, orders)


def disconnect(state: State, command: Disconnect) -> list[Event]:
    account = state.accounts[command.session]
    holdings = account.holdings_of() if account.settings.cancel_on_disconnect else []
    return end(state, "canceled", "cancel on disconnect", holdings=holdings, by_firm=True)


def restart(state: State, command: Restart) -> list[Event]:
    events: list[Event] = []
    for market in state.markets.values():
        market.pushers = set()  # What ends now is not their firms' doing.
        events += abandon_pending(state, market)
        interval_ms = market.settings.interval_ms
        missed_close = command.time_ms // interval_ms > state.previous_ms // interval_ms
        if market.status == "open" and missed_close:
            market.open_next_batch()
    for session in state.accounts:
        events += disconnect(state, Disconnect(command.time_ms, session))
    return events + expire_through(state, command.time_ms)


def _accounts(state: State, firm: str | None, session: str | None = None) -> list[Account]:
    return [
        account
        for name, account in state.accounts.items()
        if firm in (None, account.settings.firm) and session in (None, name)
    ]
