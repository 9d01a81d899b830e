"""The trading day, operator actions, disconnects and restarts."""

from venue.core.commands import (
    Disconnect,
    EndDay,
    ExpireOrders,
    OperatorCancel,
    Restart,
    SetHalted,
    SetKilled,
    SetPhase,
)
from venue.core.events import Event, StatusChanged
from venue.core.order import IMMEDIATE, Order
from venue.core.state import State
from venue.core.sweeps import settle_pending


def expire_orders(state: State, command: ExpireOrders) -> list[Event]:
    return state.expire_through(command.time_ms)


def set_phase(state: State, command: SetPhase) -> list[Event]:
    market = state.markets[command.symbol]
    if market.phase == command.phase:
        return []
    market.phase = command.phase
    events: list[Event] = []
    if command.phase == "closed":
        market.extended_until_ms = 0
        market.open_next_batch()
        lifetimes = {"day", *IMMEDIATE}
        ending = [order for order in market.orders() if order.time_in_force in lifetimes]
        events = state.end(ending, "expired", "the market has closed")
    return [*events, StatusChanged(market.symbol, market.status)]


def end_day(state: State, _: EndDay) -> list[Event]:
    """Day orders expire where no schedule does it, and what was kept for the day is released."""
    ending = [
        order
        for market in state.markets.values()
        if not market.settings.scheduled
        for order in market.orders()
        if order.time_in_force == "day"
    ]
    events = state.end(ending, "expired", "the day has ended")
    for account in state.accounts.values():
        account.forget_day()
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
    return state.end(_open_orders(state, command.firm), "canceled", "the firm's kill switch")


def operator_cancel(state: State, command: OperatorCancel) -> list[Event]:
    orders = [
        order
        for order in _open_orders(state, command.firm, command.session)
        if command.symbol in (None, order.symbol) and command.number in (None, order.number)
    ]
    return state.end(orders, "canceled", "canceled by the venue's operator")


def disconnect(state: State, command: Disconnect) -> list[Event]:
    account = state.accounts[command.session]
    if not account.settings.cancel_on_disconnect:
        return []
    return state.end(account.open.values(), "canceled", "cancel on disconnect")


def restart(state: State, command: Restart) -> list[Event]:
    events: list[Event] = []
    for market in state.markets.values():
        events += settle_pending(state, market)
        interval_ms = market.settings.interval_ms
        if (
            market.status == "open"
            and command.time_ms // interval_ms > state.time_ms // interval_ms
        ):
            market.open_next_batch()  # Its close went by during the outage.
    for session in state.accounts:
        events += disconnect(state, Disconnect(command.time_ms, session))
    return events + state.expire_through(command.time_ms)


def _open_orders(state: State, firm: str | None, session: str | None = None) -> list[Order]:
    return [
        order
        for name, account in state.accounts.items()
        if firm in (None, account.settings.firm) and session in (None, name)
        for order in account.open.values()
    ]
