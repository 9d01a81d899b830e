"""New orders."""

from venue.core import risk
from venue.core.accounts import Account
from venue.core.commands import InvalidOrder, NewOrder, Refusal
from venue.core.endings import free_id
from venue.core.events import Accepted, Event, OrderRejected
from venue.core.order import Order, scoped
from venue.core.self_trades import prevent_self_trade
from venue.core.state import State

DUPLICATE = Refusal("duplicate_id", "this id has already been used today; send a new one")


# What a market order may be. With any other time in force it is an IOC.
MARKET_LIFETIMES = frozenset({"ioc", "fok", "opening", "closing"})


def unknown_symbol(symbol: str) -> Refusal:
    return Refusal("unknown_symbol", f"{symbol} is not traded here; ask for the security list")


def new_order(state: State, command: NewOrder) -> list[Event]:
    account = state.accounts[command.session]
    client_id, client, ids = command.client_id, command.on_behalf_of, account.ids
    key = scoped(client_id, client) if client else client_id
    if key in account.open or ids.get(key) is not None:
        if ended := free_id(state, account, key):
            return ended + new_order(state, command)
        return _reject(account, command, DUPLICATE)
    market = state.markets.get(command.symbol)
    if market is None:
        return _reject(account, command, unknown_symbol(command.symbol))

    price, time_in_force = command.price, command.time_in_force
    if price is None or command.type != "limit":
        limit = risk.limit_of(market, command.type, price, buying=command.side == "buy")
        if isinstance(limit, Refusal):
            return _reject(account, command, limit)
        price = limit
        if command.type == "market" and time_in_force not in MARKET_LIFETIMES:
            time_in_force = "ioc"
    quantity = command.quantity
    order = Order(
        account.settings.session,
        account.order_count + 1,
        key,
        client_id,
        market.symbol,
        command.side,
        price,
        quantity,
        quantity,
        market.batch,
        command.type,
        time_in_force,
        command.expire_ms if time_in_force in ("gtd", "closing") else 0,
        quantity if time_in_force == "fok" else command.minimum,
        price,
        command.echo,
        0,
        0,
        "open",
        client,
        command.route,
    )
    firm = account.firm
    if firm.limited or order.type == "peg":
        order.risk_price = risk.risk_price(market, order)
    refusal = risk.entry_refusal(account, market, order, command.time_ms)
    if refusal is None and time_in_force != "day":
        refusal = risk.lifetime_refusal(market, order, command.time_ms)
    if refusal is None and client:
        refusal = risk.client_refusal(account, client)
    if refusal is not None:
        return _reject(account, command, refusal)

    account.order_count = order.number
    account.execution_count += 1
    account.id_count += 1
    account.open[key] = order
    if client:
        account.clients.add(client)
    if len(ids.recent) > ids.room:  # Fills add to it, and an auction has no time for this.
        ids.compact()
    state.rest(account, market, order)
    accepted = Accepted(order, account.execution_count)
    if firm.prevents_self_trades:
        return prevent_self_trade(state, firm, market, accepted)
    return [accepted]


def invalid_order(state: State, command: InvalidOrder) -> list[Event]:
    account = state.accounts[command.session]
    ended = free_id(state, account, scoped(command.client_id, command.on_behalf_of))
    return ended + _reject(account, command, command.refusal)


def _reject(account: Account, command: NewOrder | InvalidOrder, refusal: Refusal) -> list[Event]:
    execution, name = account.next_execution(), (command.client_id, command.on_behalf_of)
    if account.has_used(scoped(*name)):
        return [OrderRejected(command, execution, DUPLICATE, account.find(*name))]
    account.spend(scoped(*name))
    return [OrderRejected(command, execution, refusal)]
