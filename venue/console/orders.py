"""The operator's search for orders."""

from typing import NamedTuple

from venue.console.auction import Json
from venue.console.pacer import Pacer
from venue.core.accounts import Account
from venue.core.order import Order, split_order_id
from venue.core.state import State
from venue.core.units import UNLIMITED_PRICE

MAX_FOUND = 200
ORDERS_A_TURN = 5000


class Search(NamedTuple):
    """An empty field matches anything."""

    id: str = ""  # A ClOrdID used today, or an open order's OrderID.
    session: str = ""
    symbol: str = ""


async def find_orders(state: State, search: Search, pacer: Pacer) -> Json:
    """Each session's newest first. Without an id, only open orders."""
    found: list[Order] = []
    for name, account in list(state.accounts.items()):
        if search.session in ("", name) and len(found) <= MAX_FOUND:
            found += await _find_in(account, search, pacer)
    async with pacer.turn():
        # A reload can remove a market once its orders have ended.
        rows = [_row(state, order) for order in found[:MAX_FOUND] if order.symbol in state.markets]
    return {"orders": rows, "more": len(found) > MAX_FOUND}


async def _find_in(account: Account, search: Search, pacer: Pacer) -> list[Order]:
    if not search.id:
        return await _scan(account, search.symbol, None, pacer)
    # The venue holds a FIX value as its bytes, a character each.
    named = account.find(search.id) or account.find(search.id.encode().decode("latin-1"))
    found = [named] if named and search.symbol in ("", named.symbol) else []
    owner, number = split_order_id(search.id) or (None, None)
    if owner == account.settings.session:
        numbered = await _scan(account, search.symbol, number, pacer)
        found += [order for order in numbered if order is not named]
    return found


async def _scan(account: Account, symbol: str, number: int | None, pacer: Pacer) -> list[Order]:
    async with pacer.turn():
        orders = list(account.open.values())
    found: list[Order] = []
    while orders and len(found) <= MAX_FOUND:
        async with pacer.turn():
            found += [
                order
                for order in reversed(orders[-ORDERS_A_TURN:])
                if symbol in ("", order.symbol) and number in (None, order.number)
            ]
            del orders[-ORDERS_A_TURN:]
    return found


def _row(state: State, order: Order) -> Json:
    units = state.markets[order.symbol].units
    has_limit = order.type != "market" and 0 < order.price < UNLIMITED_PRICE
    return {
        "order_id": order.order_id,
        "client_id": order.client_id,
        "session": order.session,
        "symbol": order.symbol,
        "side": order.side,
        "type": order.type,
        "time_in_force": order.time_in_force,
        "price": units.price_text(order.price) if has_limit else None,
        "quantity": units.quantity_text(order.quantity),
        "filled": units.quantity_text(order.filled),
        "open": units.quantity_text(order.leaves),
        "average_price": units.average_text(order.notional, order.filled) if order.filled else None,
        "status": order.status,
    }
