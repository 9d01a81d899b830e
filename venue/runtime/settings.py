"""The part of a config that the engine needs, as a command."""

from decimal import Decimal

from venue.config import MarketConfig, SessionConfig, VenueConfig
from venue.config.session import NULLS
from venue.core.accounts import Account
from venue.core.commands import Configure
from venue.core.settings import FirmSettings, MarketSettings, SessionSettings
from venue.core.state import State


def configure_command(config: VenueConfig, time_ms: int, state: State | None = None) -> Configure:
    """`state` is that of the engine which will take the command, if it has run before."""
    accounts = state.accounts if state else {}
    sessions = [
        _session_settings(one, accounts.get(one.comp_id))
        for one in config.sessions
        if one.role == "order_entry"
    ]
    firms = [
        FirmSettings(
            firm.name,
            firm.self_trade_prevention,
            _text(firm.max_order_notional),
            _text(firm.max_gross_exposure),
        )
        for firm in config.firms
    ]
    return Configure(time_ms, [market_settings(one) for one in config.markets], sessions, firms)


def _session_settings(session: SessionConfig, account: Account | None) -> SessionSettings:
    firm = session.firm
    # Format 1 releases read `firm: null` as a name, and resting orders cannot change firm.
    if session.firm_was_null and account and account.open and account.settings.firm in NULLS:
        firm = account.settings.firm
    limits = session.max_open_orders, session.cancel_on_disconnect, session.max_ids_a_day
    return SessionSettings(session.comp_id, firm, *limits)


def market_settings(market: MarketConfig) -> MarketSettings:
    return MarketSettings(
        symbol=market.symbol,
        interval_ms=market.interval_ms,
        tick_size=f"{market.tick_size:f}",
        lot_size=f"{market.lot_size:f}",
        price_rule=market.price_rule,
        reference_price=_text(market.reference_price),
        max_deadline_ms=market.max_deadline_ms,
        max_order_quantity=_text(market.max_order_quantity),
        collar_basis_points=_basis_points(market.price_collar),
        band_basis_points=_basis_points(market.volatility_band),
        extension_ms=market.volatility_extension_ms,
        scheduled=market.schedule is not None,
        shortfall=market.away.shortfall if market.away else None,
        reference_quantity=_text(market.reference_quantity),
        tick_bands=tuple(
            (f"{band.from_price:f}", f"{band.tick_size:f}") for band in market.tick_bands
        ),
    )


def _text(amount: Decimal | None) -> str | None:
    return None if amount is None else f"{amount:f}"


def _basis_points(fraction: Decimal | None) -> int | None:
    return None if fraction is None else int(fraction * 10_000)
