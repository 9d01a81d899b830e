"""Cancels and replaces. A session can reach only its own orders."""

from msgspec.structs import replace

from venue.core import risk
from venue.core.accounts import MAX_IDS_A_DAY, Account
from venue.core.commands import Cancel, Change, InvalidChange, MassCancel, Refusal, Replace
from venue.core.entry import DUPLICATE, unknown_symbol
from venue.core.events import ChangeRejected, Ended, Event, MassCanceled, Replaced
from venue.core.market import Market
from venue.core.order import IMMEDIATE, Order
from venue.core.pending import MAX_DEFERRED_CHANGES, PendingAuction
from venue.core.self_trades import prevent_self_trade
from venue.core.state import State

_UNKNOWN = Refusal("unknown_order", "this session has no order with that original id")


def change(state: State, command: Change) -> list[Event]:
    """Answers at once, unless the order is caught in a sweep; then nothing is said yet."""
    account = state.accounts[command.session]
    order = account.open.get(command.original_id) or account.find(command.original_id)
    if command.client_id in account.ids:
        return [ChangeRejected(command, DUPLICATE, order)]
    if order is None:
        pending = _pending_that_names(state, command)
        return _defer(pending, account, command) if pending else _reject(account, command, _UNKNOWN)
    if order.status != "open":
        refusal = Refusal("too_late", f"too late: the order is already {order.status}")
        return _reject(account, command, refusal, order)
    market = state.markets[order.symbol]
    if market.pending is not None and market.pending.has_caught(order):
        return _defer(market.pending, account, command, order)
    if isinstance(command, InvalidChange):
        return _reject(account, command, command.refusal, order)
    if mismatch := _mismatch(command, order):
        return _reject(account, command, mismatch, order)
    if isinstance(command, Replace):
        return _replace(state, account, market, order, command)

    account.spend(command.client_id, order.first_id)
    order.client_id = command.client_id
    state.finish(account, market, order, "canceled")
    account.execution_count += 1
    return [Ended(order, account.execution_count, command.original_id)]


def resume(state: State, command: Change) -> list[Event]:
    """Answer a change that had to wait for a sweep."""
    state.accounts[command.session].release(command.client_id)
    return change(state, command)


def mass_cancel(state: State, command: MassCancel) -> list[Event]:
    account = state.accounts[command.session]
    execution = account.next_execution()
    if account.has_used(command.client_id):
        return [MassCanceled(command, execution, 0, DUPLICATE)]
    account.spend(command.client_id)
    if command.symbol is not None and command.symbol not in state.markets:
        return [MassCanceled(command, execution, 0, unknown_symbol(command.symbol))]
    orders = account.open_orders(command.symbol, command.side)
    canceled = state.end(orders, "canceled", "mass cancel")
    return [MassCanceled(command, execution, len(orders)), *canceled]


def _mismatch(command: Cancel | Replace, order: Order) -> Refusal | None:
    if command.original_id != order.client_id:
        return Refusal("other", f"the order has been replaced; refer to it as {order.client_id}")
    if command.symbol != order.symbol and command.symbol is not None:
        return Refusal("other", f"the symbol must be the order's own, {order.symbol}")
    if (command.side == "buy") != (order.side == "buy") and command.side is not None:
        return Refusal("other", f"the side must be the order's own, {order.side}")
    return None


def _replace(
    state: State, account: Account, market: Market, order: Order, command: Replace
) -> list[Event]:
    wanted = _as_replaced(market, order, command)
    if isinstance(wanted, Refusal):
        return _reject(account, command, wanted, order)
    if len(account.ids) >= MAX_IDS_A_DAY:  # The order could not be found by its new id.
        return _reject(account, command, risk.IDS_USED_UP, order)
    moves = bool(wanted.leaves) and (wanted.price != order.price or wanted.leaves > order.leaves)
    if moves:
        wanted.risk_price = risk.risk_price(market, wanted)
        if refusal := risk.entry_refusal(account, market, wanted, replaces=order):
            return _reject(account, command, refusal, order)

    account.spend(command.client_id, order.first_id)
    order.client_id, order.side, order.echo = command.client_id, wanted.side, wanted.echo
    order.quantity, order.minimum = wanted.quantity, wanted.minimum
    replaced = Replaced(order, account.next_execution(), command.original_id)
    if not wanted.leaves:
        state.finish(account, market, order, "filled" if order.filled else "canceled")
    elif moves:
        state.lift(account, market, order)
        order.price, order.risk_price, order.leaves = wanted.price, wanted.risk_price, wanted.leaves
        order.time_in_force, order.expire_ms = wanted.time_in_force, wanted.expire_ms
        order.batch = market.batch
        state.rest(account, market, order)
        if account.firm.prevents_self_trades:
            return prevent_self_trade(state, account.firm, market, replaced)
    else:
        state.reduce(account, market, order, order.leaves - wanted.leaves)
        state.unwatch_lifetime(market, order)
        order.time_in_force, order.expire_ms = wanted.time_in_force, wanted.expire_ms
        state.watch_lifetime(market, order)
    return [replaced]


def _as_replaced(market: Market, order: Order, command: Replace) -> Order | Refusal:
    """A copy of the order as the command would have it."""
    time_in_force = command.time_in_force or order.time_in_force
    if command.type != order.type:
        return Refusal("unsupported", "a replace cannot change the order type; cancel instead")
    if order.type == "market" and time_in_force != "fok":
        time_in_force = "ioc"
    if time_in_force != order.time_in_force and IMMEDIATE & {time_in_force, order.time_in_force}:
        return Refusal("unsupported", "a replace cannot change to or from IOC or FOK")
    price = command.price
    if price is None or order.type != "limit":
        limit = risk.limit_of(market, order.type, price, buying=order.side == "buy")
        if isinstance(limit, Refusal):
            return limit
        price = limit
    expire_ms = (command.expire_ms or order.expire_ms) if time_in_force == "gtd" else 0
    extended = time_in_force == "gtd" and (expire_ms != order.expire_ms or not expire_ms)
    if extended and (refusal := risk.deadline_refusal(market, expire_ms, command.time_ms)):
        return refusal
    # What has been filled cannot be taken back, so a lower quantity just completes the order.
    quantity = max(command.quantity, order.filled)
    minimum = order.minimum if command.minimum is None else command.minimum
    return replace(
        order,
        side=command.side,
        price=price,
        quantity=quantity,
        leaves=quantity - order.filled,
        time_in_force=time_in_force,
        expire_ms=expire_ms,
        minimum=quantity if time_in_force == "fok" else min(minimum, quantity),
        echo=order.echo if command.echo is None else command.echo,
    )


def _pending_that_names(state: State, command: Change) -> PendingAuction | None:
    """The auction that holds back the replace to which this command refers, if one does."""
    name = command.session, command.original_id
    waiting = (market.pending for market in state.sweeping.values())
    return next((pending for pending in waiting if pending and name in pending.deferred_ids), None)


def _defer(
    pending: PendingAuction, account: Account, command: Change, order: Order | None = None
) -> list[Event]:
    if len(pending.deferred) >= MAX_DEFERRED_CHANGES:
        refusal = Refusal("pending", "too many changes await the auction's sweep; send it again")
        return _reject(account, command, refusal, order)
    account.spend(command.client_id)  # So that no later request takes the id first.
    pending.deferred.append(command)
    pending.deferred_ids.add((command.session, command.client_id))
    return []


def _reject(
    account: Account, command: Change, refusal: Refusal, order: Order | None = None
) -> list[Event]:
    account.spend(command.client_id)
    return [ChangeRejected(command, refusal, order)]
