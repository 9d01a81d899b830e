"""The engine's state as bytes, and back. Indexes are rebuilt and not stored."""

from typing import Any

import msgspec
from msgspec import Struct

from venue.core.accounts import Account, Firm
from venue.core.commands import Phase, SweepFill
from venue.core.market import Market
from venue.core.order import Order, entry_order
from venue.core.publication import Publication
from venue.core.settings import FirmSettings, MarketSettings, SessionSettings
from venue.core.state import State


class _Market(Struct):
    settings: MarketSettings
    orders: list[Order]
    touched: tuple[list[int], list[int]]
    batch: int
    last_price: int | None
    phase: Phase
    halted: bool
    extended_until_ms: int
    publication: Publication


class _Body(Struct):
    time_ms: int
    markets: list[_Market]
    firms: list[tuple[FirmSettings, bool, int]]
    accounts: list[tuple[SessionSettings, int, int]]
    sweep_count: int
    away_executions: list[tuple[str, str]]
    error_positions: dict[str, tuple[str, str]]
    recent_stray_fills: list[SweepFill]


class _Snapshot(Struct):
    body: bytes  # JSON, which holds integers of any size.
    ids: dict[str, dict[str, Any]]  # MessagePack, which tells bytes from text.


def dump(state: State) -> bytes:
    """No auction may be waiting for a sweep."""
    if state.sweeping:
        raise ValueError("an auction is waiting for a sweep")
    body = _Body(
        state.time_ms,
        [_dump_market(market) for market in state.markets.values()],
        [(firm.settings, firm.killed, firm.filled_value) for firm in state.firms.values()],
        [(one.settings, one.order_count, one.execution_count) for one in state.accounts.values()],
        state.sweep_count,
        sorted(state.away_executions),
        state.error_positions,
        state.recent_stray_fills,
    )
    ids = {session: account.packed_ids() for session, account in state.accounts.items()}
    return msgspec.msgpack.encode(_Snapshot(msgspec.json.encode(body), ids))


def _dump_market(market: Market) -> _Market:
    return _Market(
        market.settings,
        list(market.orders()),
        (sorted(market.bids.touched), sorted(market.asks.touched)),
        market.batch,
        market.last_price,
        market.phase,
        market.halted,
        market.extended_until_ms,
        market.publication,
    )


def load(data: bytes | memoryview) -> State:
    """Raises msgspec.DecodeError if the data is not a snapshot of this shape."""
    snapshot = msgspec.msgpack.decode(data, type=_Snapshot)
    body = msgspec.json.decode(snapshot.body, type=_Body)
    state = State()
    state.time_ms, state.sweep_count = body.time_ms, body.sweep_count
    state.away_executions = set(body.away_executions)
    state.error_positions, state.recent_stray_fills = body.error_positions, body.recent_stray_fills
    for firm_settings, killed, filled_value in body.firms:
        firm = state.firms[firm_settings.firm] = Firm(firm_settings)
        firm.killed, firm.filled_value = killed, filled_value
    for settings, order_count, execution_count in body.accounts:
        account = state.accounts[settings.session] = Account(settings, state.firms[settings.firm])
        account.order_count, account.execution_count = order_count, execution_count
        account.ids = snapshot.ids[settings.session]
    for saved in body.markets:
        _load_market(state, saved)
    orders = [order for saved in body.markets for order in saved.orders]
    for order in sorted(orders, key=entry_order):
        account = state.accounts[order.session]
        account.ids[order.first_id] = account.open[order.first_id] = order
    return state


def _load_market(state: State, saved: _Market) -> None:
    market = state.markets[saved.settings.symbol] = Market(saved.settings)
    market.batch, market.last_price = saved.batch, saved.last_price
    market.phase, market.halted = saved.phase, saved.halted
    market.extended_until_ms, market.publication = saved.extended_until_ms, saved.publication
    for order in saved.orders:
        account = state.accounts[order.session]
        # Share the strings that decoding has copied for each order.
        order.session, order.symbol = account.settings.session, market.symbol
        if order.client_id == order.first_id:
            order.client_id = order.first_id
        state.rest(account, market, order)
    market.bids.touched, market.asks.touched = map(set, saved.touched)
