"""Taking on new settings without stranding an order."""

from contextlib import suppress

from venue.core.accounts import Account, Firm
from venue.core.commands import Configure
from venue.core.events import Event
from venue.core.market import Market
from venue.core.settings import FirmSettings, MarketSettings
from venue.core.state import State
from venue.core.units import AmountError, shared_units


def obstacle(state: State, command: Configure) -> str:
    """Why these settings cannot apply now, with the way out; empty if they can."""
    way_out = "Run with the old config, `venue ctl cancel {}`, and then change it."
    markets = {settings.symbol: settings for settings in command.markets}
    for symbol, market in state.markets.items():
        if change := _stranding_change(market, markets.get(symbol)):
            count = sum(1 for _ in market.orders())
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


def _stranding_change(market: Market, settings: MarketSettings | None) -> str:
    if next(market.orders(), None) is None:
        return ""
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


def configure(state: State, command: Configure) -> list[Event]:
    """There must be no `obstacle`. Sessions that go keep their counters, in case they return."""
    _configure_markets(state, command.markets)
    preventing = {name for name, firm in state.firms.items() if firm.prevents_self_trades}
    firms = {settings.firm: FirmSettings(settings.firm) for settings in command.sessions}
    firms.update((settings.firm, settings) for settings in command.firms)
    for name, firm_settings in firms.items():
        state.firms.setdefault(name, Firm(firm_settings)).configure(firm_settings)
    for settings in command.sessions:
        firm = state.firms[settings.firm]
        account = state.accounts.setdefault(settings.session, Account(settings, firm))
        account.settings, account.firm = settings, firm
    if preventing != {name for name, firm in state.firms.items() if firm.prevents_self_trades}:
        _index_own_orders(state)
    return []


def _configure_markets(state: State, wanted: list[MarketSettings]) -> None:
    former, state.markets = state.markets, {}
    for settings in wanted:
        market = former.get(settings.symbol)
        if market is not None and _same_units(market, settings):
            del former[settings.symbol]
            market.configure(settings)
        else:
            market = _successor(market, settings)
        state.markets[settings.symbol] = market
    if former:
        for account in state.accounts.values():
            account.forget_orders_in(set(former))


def _successor(former: Market | None, settings: MarketSettings) -> Market:
    market = Market(settings)
    if former is not None:
        market.phase, market.halted = former.phase, former.halted
        if former.last_price is not None:
            with suppress(AmountError):  # It may not fit the new tick.
                last_price = former.units.price_text(former.last_price)
                market.last_price = market.units.fine_price(last_price)
    return market


def _index_own_orders(state: State) -> None:
    for market in state.markets.values():
        market.own_sides.clear()
        for order in market.orders():
            firm = state.accounts[order.session].firm
            if firm.prevents_self_trades:
                market.own_side(firm.settings.firm, buying=order.side == "buy").add(order)
