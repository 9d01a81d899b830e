"""New orders."""

from venue.core import risk
from venue.core.accounts import Account
from venue.core.commands import InvalidOrder, NewOrder, Refusal
from venue.core.events import Accepted, Event, OrderRejected
from venue.core.order import Order
from venue.core.self_trades import prevent_self_trade
from venue.core.state import State

DUPLICATE = Refusal("duplicate_id", "this id has already been used today; send a new one")


def unknown_symbol(symbol: str) -> Refusal:
    return Refusal("unknown_symbol", f"{symbol} is not traded here; ask for the security list")


def new_order(state: State, command: NewOrder) -> list[Event]:
    account = state.accounts[command.session]
    client_id = command.client_id
    if client_id in account.ids:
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
        if command.type == "market" and time_in_force != "fok":
            time_in_force = "ioc"
    quantity = command.quantity
    order = Order(
        account.settings.session,
        account.order_count + 1,
        client_id,
        client_id,
        market.symbol,
        command.side,
        price,
        quantity,
        quantity,
        market.batch,
        command.type,
        time_in_force,
        command.expire_ms if time_in_force == "gtd" else 0,
        quantity if time_in_force == "fok" else command.minimum,
        price,
        command.echo,
    )
    firm = account.firm
    if firm.limited or order.type == "peg":
        order.risk_price = risk.risk_price(market, order)
    refusal = risk.entry_refusal(account, market, order)
    if refusal is None and time_in_force == "gtd":
        refusal = risk.deadline_refusal(market, order.expire_ms, command.time_ms)
    if refusal is not None:
        return _reject(account, command, refusal)

    account.order_count = order.number
    account.execution_count += 1
    account.ids[client_id] = account.open[client_id] = order
    state.rest(account, market, order)
    accepted = Accepted(order, account.execution_count)
    if firm.prevents_self_trades:
        return prevent_self_trade(state, firm, market, accepted)
    return [accepted]


def invalid_order(state: State, command: InvalidOrder) -> list[Event]:
    return _reject(state.accounts[command.session], command, command.refusal)


def _reject(account: Account, command: NewOrder | InvalidOrder, refusal: Refusal) -> list[Event]:
    execution = account.next_execution()
    if account.has_used(command.client_id):
        return [OrderRejected(command, execution, DUPLICATE, account.find(command.client_id))]
    account.spend(command.client_id)
    return [OrderRejected(command, execution, refusal)]
