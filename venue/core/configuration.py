"""Taking on new settings, or new rules, without stranding an order."""

from contextlib import suppress
from decimal import Decimal

from venue.core.accounts import Account, Firm
from venue.core.commands import Configure, SetRules
from venue.core.events import Event
from venue.core.market import Market, Reference
from venue.core.rules import rules_of
from venue.core.settings import FirmSettings, MarketSettings
from venue.core.state import State
from venue.core.units import AmountError, shared_units


def obstacle(state: State, command: Configure) -> str:
    """Why these settings cannot apply now, with the way out; empty if they can."""
    way_out = "Run with the old config, `venue ctl cancel {}`, and then change it."
    markets = {settings.symbol: settings for settings in command.markets}
    for symbol, market in state.markets.items():
        change = _stranding_change(market, markets.get(symbol))
        if change and (count := _count_orders(state, symbol)):
            return f"{symbol} has {count} resting orders, so {change}. " + way_out.format(
                f"--symbol {symbol}"
            )
    firms = {settings.session: settings.firm for settings in command.sessions}
    for session, account in state.accounts.items():
        if account.open and firms.get(session) != account.settings.firm:
            return (
                f"{session} has {len(account.open)} resting orders, so it must stay an order-entry "
                f"session of {account.settings.firm}. " + way_out.format(f"--session {session}")
            )
    return ""


def _count_orders(state: State, symbol: str) -> int:
    """With those that await their last report, which needs their market."""
    orders = (order for account in state.accounts.values() for order in account.open.values())
    return sum(order.symbol == symbol for order in orders)


def _stranding_change(market: Market, settings: MarketSettings | None) -> str:
    if settings is None:
        return "it cannot be removed"
    if not _same_units(market, settings):
        units = market.units
        return f"its tick_size must stay {units.tick_size} and its lot_size {units.lot_size}"
    if settings.shortfall is None and (market.pegs or market.pending):
        return "it must keep its away markets"
    return ""


def _same_units(market: Market, settings: MarketSettings) -> bool:
    units = shared_units(settings.tick_size, settings.lot_size)
    return (units.tick_size, units.lot_size) == (market.units.tick_size, market.units.lot_size)


def set_rules(state: State, command: SetRules) -> list[Event]:
    """Resting orders keep their batches. Raises UnknownRulesError, with nothing changed."""
    rules = rules_of(command.version)
    if rules == state.rules:
        return []
    for market in state.markets.values():
        moving = [order for side in market.sides for order in side if order.minimum]
        for order in moving:
            state.lift(state.accounts[order.session], market, order)
        market.configure(market.settings, rules)
        for order in moving:
            state.rest(state.accounts[order.session], market, order)
    if rules.records_clients and not state.rules.records_clients:
        for account in state.accounts.values():
            account.unscoped_through = account.order_count
    state.rules = rules
    return []


def configure(state: State, command: Configure) -> list[Event]:
    """There must be no `obstacle`. Sessions that go keep their counters, in case they return."""
    _configure_markets(state, command.markets)
    watched = _watched_firms(state)
    firms = {settings.firm: FirmSettings(settings.firm) for settings in command.sessions}
    firms.update((settings.firm, settings) for settings in command.firms)
    for name, firm_settings in firms.items():
        state.firms.setdefault(name, Firm(firm_settings)).configure(firm_settings)
    for settings in command.sessions:
        firm = state.firms[settings.firm]
        account = state.accounts.setdefault(settings.session, Account(settings, firm))
        account.settings, account.firm = settings, firm
        state.firm_names[settings.session] = settings.firm
    if watched != _watched_firms(state):
        _index_own_sides(state)
    return []


def _configure_markets(state: State, wanted: list[MarketSettings]) -> None:
    former = state.markets
    kept = {
        one.symbol
        for one in wanted
        if one.symbol in former and _same_units(former[one.symbol], one)
    }
    for symbol in former.keys() - kept:
        state.trades.forget(symbol)
        for holding in former[symbol].holdings_for(list(former[symbol].holdings)):
            state.drop_holding(holding)
        for account in state.accounts.values():
            account.forgotten_through[symbol] = account.order_count
    state.markets = {}
    for settings in wanted:
        before = former.get(settings.symbol)
        is_new_reference = before is not None and _changes_reference(before.settings, settings)
        if before is not None and settings.symbol in kept:
            market = before
            market.configure(settings, state.rules)
        else:
            market = _successor(before, Market(settings, state.rules))
        if is_new_reference and state.rules.guards_reference:
            market.set_reference(Reference())
        state.markets[settings.symbol] = market


def _changes_reference(before: MarketSettings, after: MarketSettings) -> bool:
    price = after.reference_price
    return price is not None and Decimal(price) != Decimal(before.reference_price or 0)


def _successor(former: Market | None, market: Market) -> Market:
    def converted(price: int | None) -> int | None:
        if former is not None and price is not None:
            with suppress(AmountError):  # It may not fit the new tick.
                return market.units.fine_price(former.units.price_text(price))
        return None

    if former is not None:
        market.phase, market.halted = former.phase, former.halted
        market.barred_until_ms = former.barred_until_ms
        market.last_price = converted(former.last_price)
        market.set_reference(Reference(converted(former.reference.price)))
    return market


def _watched_firms(state: State) -> set[str]:
    return {name for name, firm in state.firms.items() if firm.prevents_self_trades}


def _index_own_sides(state: State) -> None:
    for market in state.markets.values():
        market.own_sides.clear()
    for account in state.accounts.values():
        if account.firm.prevents_self_trades:
            for holding in account.holdings.values():
                state.markets[holding.kind.symbol].note_own(holding)
            _group_by_price(state, account)


def _group_by_price(state: State, account: Account) -> None:
    for holding in [one for one in account.holdings.values() if one.kind.price is None]:
        market = state.markets[holding.kind.symbol]
        touched = [side.touched for side in market.sides]
        for side in market.sides:
            side.touched = set()  # No total moves, and no snapshot may show the grouping.
        for order in list(holding.orders.values()):
            state.regroup(account, market, order, order.expire_ms)
        for side, prices in zip(market.sides, touched, strict=True):
            side.touched = prices
