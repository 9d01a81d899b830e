"""The engine's state as bytes, and back. Indexes are rebuilt and not stored.

The journal keeps each day's opening state in this form. So a field is only ever added, with a
default, and equal states give equal bytes however they were reached.
"""

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from venue.core.accounts import Account, Firm
from venue.core.commands import Phase, SweepFill
from venue.core.endings import await_reports, hold_loose
from venue.core.ids import Ids, SavedIds
from venue.core.market import Market, Position, Reference
from venue.core.order import Order, Status, entry_order, scoped
from venue.core.publication import Publication, PublicSide
from venue.core.rules import rules_of
from venue.core.settings import FirmSettings, MarketSettings, SessionSettings
from venue.core.state import State
from venue.core.trades import Trade
from venue.core.unreported import Ending


class _Market(Struct):
    settings: MarketSettings
    orders: list[Order]
    touched: list[list[int]]
    batch: int
    last_price: int | None
    reference: Reference
    phase: Phase
    halted: bool
    extended_until_ms: int
    pushers: list[tuple[str, int]]
    barred_until_ms: list[tuple[str, int]]
    positions: list[tuple[str, Position]]
    publication: Publication
    trades: list[Trade]


class _Account(Struct):
    settings: SessionSettings
    order_count: int
    execution_count: int
    id_count: int
    clients: list[str]
    unscoped_through: int
    forgotten_through: list[tuple[str, int]]


class _Ending(Struct):
    session: str
    status: Status
    cause: str
    orders: list[Order]
    of_earlier_day: bool
    unsorted: int = 0


class _Body(Struct):
    time_ms: int
    rules: int
    markets: list[_Market]
    firms: list[tuple[FirmSettings, bool, int]]
    accounts: list[_Account]
    endings: list[_Ending]
    ended_at_once: tuple[int, int]
    sweep_count: int
    away_executions: list[tuple[str, str]]
    error_positions: dict[str, tuple[str, str]]
    recent_stray_fills: list[SweepFill]


class _Snapshot(Struct):
    body: bytes  # JSON, which holds integers of any size.
    ids: dict[str, SavedIds]  # MessagePack, which holds bytes as they are.


def dump(state: State) -> bytes:
    """No auction may be waiting for a sweep."""
    if state.sweeping:
        raise ValueError("an auction is waiting for a sweep")
    body = _Body(
        state.time_ms,
        state.rules.version,
        [_dump_market(state, market) for market in state.markets.values()],
        [(firm.settings, firm.killed, firm.filled_value) for firm in state.firms.values()],
        [_dump_account(account) for account in state.accounts.values()],
        [_dump_ending(ending) for ending in state.endings],
        state.ended_at_once,
        state.sweep_count,
        sorted(state.away_executions),
        state.error_positions,
        state.recent_stray_fills,
    )
    ids = {session: account.ids.saved() for session, account in state.accounts.items()}
    return msgspec.msgpack.encode(_Snapshot(msgspec.json.encode(body), ids))


def _dump_market(state: State, market: Market) -> _Market:
    public = market.publication
    return _Market(
        market.settings,
        list(market.orders()),
        [sorted(side.touched) for side in market.sides],
        market.batch,
        market.last_price,
        market.reference,
        market.phase,
        market.halted,
        market.extended_until_ms,
        sorted(map(entry_order, market.pushers)),
        sorted(market.barred_until_ms.items()),
        sorted(market.positions.items()),
        replace(public, bids=_in_order(public.bids), asks=_in_order(public.asks)),
        list(state.trades.by_symbol.get(market.symbol, ())),
    )


def _in_order(side: PublicSide) -> PublicSide:
    return replace(side, seen=dict(sorted(side.seen.items())), gone=dict(sorted(side.gone.items())))


def _dump_account(account: Account) -> _Account:
    return _Account(
        account.settings,
        account.order_count,
        account.execution_count,
        account.id_count,
        sorted(account.clients),
        account.unscoped_through,
        sorted(account.forgotten_through.items()),
    )


def _dump_ending(ending: Ending) -> _Ending:
    terms = ending.session, ending.status, ending.cause
    return _Ending(*terms, sorted(ending, key=entry_order), ending.of_earlier_day, ending.unsorted)


def load(data: bytes | memoryview) -> State:
    """Raises msgspec.DecodeError if the data is not a snapshot, or UnknownRulesError."""
    snapshot = msgspec.msgpack.decode(data, type=_Snapshot)
    body = msgspec.json.decode(snapshot.body, type=_Body)
    state = State()
    state.time_ms, state.sweep_count = body.time_ms, body.sweep_count
    state.rules, state.ended_at_once = rules_of(body.rules), body.ended_at_once
    state.away_executions = set(body.away_executions)
    state.error_positions, state.recent_stray_fills = body.error_positions, body.recent_stray_fills
    for firm_settings, killed, filled_value in body.firms:
        firm = state.firms[firm_settings.firm] = Firm(firm_settings)
        firm.killed, firm.filled_value = killed, filled_value
    for account in body.accounts:
        _load_account(state, account, snapshot.ids[account.settings.session])
    for market in body.markets:
        _load_market(state, market)
    for ending in body.endings:
        _load_ending(state, ending)
    _load_names(state, body)
    return state


def _load_account(state: State, saved: _Account, ids: SavedIds) -> None:
    settings = saved.settings
    account = state.accounts[settings.session] = Account(settings, state.firms[settings.firm])
    state.firm_names[settings.session] = settings.firm
    account.order_count, account.execution_count = saved.order_count, saved.execution_count
    account.ids, account.id_count = Ids.restored(ids), saved.id_count
    account.clients, account.unscoped_through = set(saved.clients), saved.unscoped_through
    account.forgotten_through = dict(saved.forgotten_through)


def _load_market(state: State, saved: _Market) -> None:
    market = state.markets[saved.settings.symbol] = Market(saved.settings, state.rules)
    market.batch, market.last_price = saved.batch, saved.last_price
    market.set_reference(saved.reference)
    market.phase, market.halted = saved.phase, saved.halted
    market.extended_until_ms, market.publication = saved.extended_until_ms, saved.publication
    market.barred_until_ms = dict(saved.barred_until_ms)
    market.positions.update(saved.positions)
    for order in saved.orders:
        account = state.accounts[order.session]
        # Share the strings that decoding has copied for each order.
        order.session, order.symbol = account.settings.session, market.symbol
        if order.client_id == order.first_id:
            order.client_id = order.first_id
        state.rest(account, market, order)
    for side, touched in zip(market.sides, saved.touched, strict=True):
        side.touched = set(touched)
    if pushers := set(saved.pushers):
        market.pushers = {order for order in saved.orders if entry_order(order) in pushers}
    for trade in saved.trades:
        state.trades.add(market.symbol, trade)


def _load_ending(state: State, saved: _Ending) -> None:
    ending = Ending(saved.session, saved.status, saved.cause)
    orders = {order.number: order for order in saved.orders}
    await_reports(state, ending, [hold_loose(state, saved.session, orders)])
    while ending.unsorted:
        ending.sort_some()
    ending.of_earlier_day, ending.unsorted = saved.of_earlier_day, saved.unsorted


def _load_names(state: State, body: _Body) -> None:
    """An order of an earlier day that awaits its last report answers only to its first id."""
    stale = {order for one in body.endings if one.of_earlier_day for order in one.orders}
    groups: list[_Market | _Ending] = [*body.markets, *body.endings]
    for order in sorted((order for one in groups for order in one.orders), key=entry_order):
        account, key = state.accounts[order.session], scoped(order.client_id, order.on_behalf_of)
        account.open[order.first_id] = order
        if key != order.first_id and order not in stale:
            account.renamed[key] = order
