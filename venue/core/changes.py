"""Cancels and replaces. A session can reach only its own orders."""

from operator import attrgetter

from msgspec.structs import replace

from venue.core import endings, risk
from venue.core.accounts import Account
from venue.core.commands import Cancel, Change, InvalidChange, MassCancel, Refusal, Replace
from venue.core.entry import DUPLICATE, MARKET_LIFETIMES, unknown_symbol
from venue.core.events import ChangeRejected, Ended, Event, MassCanceled, Replaced
from venue.core.market import Market
from venue.core.order import IMMEDIATE, Order, scoped
from venue.core.pending import MAX_DEFERRED_CHANGES, PendingAuction
from venue.core.self_trades import prevent_self_trade
from venue.core.state import State
from venue.core.volatility import note_withdrawal

_UNKNOWN = Refusal("unknown_order", "this session has no order with that original id")
_AMBIGUOUS = Refusal(
    "other", "several clients have an order with that id; send OnBehalfOfCompID(115) or OrderID(37)"
)

_terms = attrgetter("time_in_force", "expire_ms", "minimum", "on_behalf_of")


def change(state: State, command: Change) -> list[Event]:
    """Answers at once, unless the order is caught in a sweep; then nothing is said yet."""
    account, client = state.accounts[command.session], command.on_behalf_of
    key = scoped(command.client_id, client) if client else command.client_id
    original = scoped(command.original_id, client) if client else command.original_id
    order = account.open.get(original) or account.renamed.get(original)
    order = order or account.find(command.original_id, client)
    if account.endings:
        if ended := endings.free_id(state, account, key):
            return ended + change(state, command)
        if order and (ending := account.ending_of(order)):
            return [
                endings.report(state, account, ending, order),
                *_too_late(account, command, order),
            ]
    if key in account.open or account.ids.get(key) is not None:
        return [ChangeRejected(command, DUPLICATE, order)]
    if order is None:
        if pending := _pending_that_names(state, command):
            return _defer(pending, account, command)
        is_shared = account.clients and account.named(command.original_id, client)
        return _reject(account, command, _AMBIGUOUS if is_shared else _UNKNOWN)
    if order.status != "open":
        return _too_late(account, command, order)
    market = state.markets[order.symbol]
    if market.pending is not None and market.pending.has_caught(order):
        return _defer(market.pending, account, command, order)
    if isinstance(command, InvalidChange):
        return _reject(account, command, command.refusal, order)
    if mismatch := _mismatch(account, command, order):
        return _reject(account, command, mismatch, order)
    if isinstance(command, Replace):
        return _replace(state, account, market, order, command, key)

    if market.pushers:
        note_withdrawal(state, market, [order])
        market.pushers.discard(order)
    state.finish(account, market, order, "canceled")
    _rename(account, order, command, key)
    account.execution_count += 1
    return [Ended(order, account.execution_count, command.original_id)]


def resume(state: State, command: Change) -> list[Event]:
    """Answer a change that had to wait for a sweep."""
    state.accounts[command.session].release(_key(command))
    return change(state, command)


def mass_cancel(state: State, command: MassCancel) -> list[Event]:
    account, key = state.accounts[command.session], _key(command)
    if ended := endings.free_id(state, account, key):
        return ended + mass_cancel(state, command)
    execution = account.next_execution()
    if account.has_used(key):
        return [MassCanceled(command, execution, 0, DUPLICATE)]
    account.spend(key)
    if command.symbol is not None and command.symbol not in state.markets:
        return [MassCanceled(command, execution, 0, unknown_symbol(command.symbol))]
    holdings = account.holdings_of(command.symbol, command.side, command.on_behalf_of)
    count = sum(len(holding.orders) for holding in holdings)
    canceled = endings.end(state, "canceled", "mass cancel", holdings=holdings, by_firm=True)
    return [MassCanceled(command, execution, count), *canceled]


def _key(command: Change | MassCancel) -> str:
    return scoped(command.client_id, command.on_behalf_of)


def _rename(account: Account, order: Order, command: Cancel | Replace, key: str) -> None:
    """The order takes the request's id. One from before clients were recorded takes its client."""
    account.spend(key, order.first_id)
    order.client_id = command.client_id
    if command.on_behalf_of != order.on_behalf_of:
        if order.on_behalf_of:  # Its client must be able to name it too.
            account.spend(scoped(order.client_id, order.on_behalf_of), order.first_id)
            return
        order.on_behalf_of = command.on_behalf_of
        account.clients.add(order.on_behalf_of)
    if command.route:
        order.route = command.route


def _mismatch(account: Account, command: Cancel | Replace, order: Order) -> Refusal | None:
    client = order.on_behalf_of
    if (
        client != command.on_behalf_of
        and client
        and account.has_used(scoped(command.client_id, client))
    ):
        return DUPLICATE
    if command.original_id != order.client_id:
        return Refusal("other", f"the order has been replaced; refer to it as {order.client_id}")
    if command.symbol != order.symbol and command.symbol is not None:
        return Refusal("other", f"the symbol must be the order's own, {order.symbol}")
    if (command.side == "buy") != (order.side == "buy") and command.side is not None:
        return Refusal("other", f"the side must be the order's own, {order.side}")
    return None


def _replace(
    state: State, account: Account, market: Market, order: Order, command: Replace, key: str
) -> list[Event]:
    wanted = _as_replaced(market, order, command)
    if isinstance(wanted, Refusal):
        return _reject(account, command, wanted, order)
    if account.id_count >= account.settings.max_ids_a_day:  # Its new id would find no order.
        return _reject(account, command, risk.ids_used_up(account), order)
    moves, refusal = False, None
    if wanted.leaves and (wanted.price != order.price or wanted.leaves > order.leaves):
        moves, wanted.risk_price = True, risk.risk_price(market, wanted)
        refusal = risk.entry_refusal(account, market, wanted, command.time_ms, replaces=order)
    elif order.minimum and state.rules.hides_minimums and _lowers_minimum(order, wanted):
        moves, refusal = True, risk.band_refusal(account, market, wanted, command.time_ms)
    if refusal:
        return _reject(account, command, refusal, order)

    if market.pushers and _weakens(order, wanted):
        note_withdrawal(state, market, [order])
    if order.client_id is not order.first_id:
        account.forget_name(order)
    _rename(account, order, command, key)
    order.side, order.echo, order.quantity = wanted.side, wanted.echo, wanted.quantity
    replaced = Replaced(order, account.next_execution(), command.original_id)
    if not wanted.leaves:
        market.pushers.discard(order)
        state.finish(account, market, order, "filled" if order.filled else "canceled")
        order.minimum = wanted.minimum
        return [replaced]

    account.renamed[scoped(order.client_id, order.on_behalf_of)] = order
    if moves or (wanted.minimum != order.minimum and state.rules.hides_minimums):
        state.lift(account, market, order)
        order.price, order.risk_price, order.leaves = wanted.price, wanted.risk_price, wanted.leaves
        order.time_in_force, order.expire_ms = wanted.time_in_force, wanted.expire_ms
        order.minimum, order.batch = wanted.minimum, market.batch if moves else order.batch
        state.rest(account, market, order)
    else:
        state.reduce(account, market, order, order.leaves - wanted.leaves)
        if _terms(wanted) != _terms(order):
            order.time_in_force, order.minimum = wanted.time_in_force, wanted.minimum
            state.regroup(account, market, order, wanted.expire_ms)
    if moves and account.firm.prevents_self_trades:
        return prevent_self_trade(state, account.firm, market, replaced)
    return [replaced]


def _lowers_minimum(order: Order, wanted: Order) -> bool:
    """Or an order that cannot trade could gain seniority at no risk."""
    return bool(wanted.leaves) and (wanted.minimum < order.minimum or wanted.need < order.need)


def _weakens(order: Order, wanted: Order) -> bool:
    worse = wanted.price < order.price if order.side == "buy" else wanted.price > order.price
    return worse or wanted.leaves < order.leaves or wanted.need > order.need


def _as_replaced(market: Market, order: Order, command: Replace) -> Order | Refusal:
    """A copy of the order as the command would have it."""
    time_in_force = command.time_in_force or order.time_in_force
    if command.type != order.type:
        return Refusal("unsupported", "a replace cannot change the order type; cancel instead")
    if order.type == "market" and time_in_force not in MARKET_LIFETIMES:
        time_in_force = "ioc"
    if time_in_force != order.time_in_force:
        changed = {time_in_force, order.time_in_force}
        if changed & {"opening", "closing"}:
            text = "a replace cannot change to or from at-the-open or at-the-close"
            return Refusal("unsupported", text)
        if changed & IMMEDIATE:
            return Refusal("unsupported", "a replace cannot change to or from IOC or FOK")
    price = command.price
    if price is None or order.type != "limit":
        limit = risk.limit_of(market, order.type, price, buying=order.side == "buy")
        if isinstance(limit, Refusal):
            return limit
        price = limit
    expire_ms = (command.expire_ms or order.expire_ms) if time_in_force == "gtd" else 0
    expire_ms = order.expire_ms if time_in_force == "closing" else expire_ms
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
    name = command.session, scoped(command.original_id, command.on_behalf_of)
    waiting = (market.pending for market in state.sweeping.values())
    return next((pending for pending in waiting if pending and name in pending.deferred_ids), None)


def _defer(
    pending: PendingAuction, account: Account, command: Change, order: Order | None = None
) -> list[Event]:
    if len(pending.deferred) >= MAX_DEFERRED_CHANGES:
        refusal = Refusal("pending", "too many changes await the auction's sweep; send it again")
        return _reject(account, command, refusal, order)
    account.spend(_key(command))  # So that no later request takes the id first.
    pending.deferred.append(command)
    pending.deferred_ids.add((command.session, _key(command)))
    return []


def _too_late(account: Account, command: Change, order: Order) -> list[Event]:
    if account.has_used(_key(command)):
        return [ChangeRejected(command, DUPLICATE, order)]
    refusal = Refusal("too_late", f"too late: the order is already {order.status}")
    return _reject(account, command, refusal, order)


def _reject(
    account: Account, command: Change, refusal: Refusal, order: Order | None = None
) -> list[Event]:
    account.spend(_key(command))
    return [ChangeRejected(command, refusal, order)]
