"""Taking an auction's fills from the orders, and the filled orders from the book."""

from collections import defaultdict
from itertools import groupby
from operator import attrgetter, itemgetter

from venue.core.allocation import Fill
from venue.core.book import BookSide, Queue
from venue.core.events import Filled
from venue.core.market import Market
from venue.core.order import Order
from venue.core.state import State


class Fills:
    """One side's, in priority."""

    def __init__(self, state: State, market: Market, price: int, close_ms: int) -> None:
        self.events: list[Filled] = []
        self.lots: defaultdict[str, int] = defaultdict(int)  # By session.
        self._state, self._market = state, market
        self._price, self._close_ms = price, close_ms

    def take(self, side: BookSide, allotted: list[Fill]) -> None:
        start = 0
        for limit, group in groupby(map(itemgetter(0), allotted), attrgetter("price")):
            orders, queue = list(group), side.queues.get(limit)
            fills = allotted[start : start + len(orders)]
            start += len(orders)
            lots = sum(map(itemgetter(1), fills))
            if queue and queue.total == lots and _has_just(queue, orders):
                self._take_level(limit, side.drop_level(limit))
                side.touched.add(limit)
            else:
                self._take_each(fills)

    def _take_each(self, fills: list[Fill]) -> None:
        state, market, price = self._state, self._market, self._price
        for order, lots in fills:
            account = state.accounts[order.session]
            order.filled += lots
            order.notional += price * lots
            if lots < order.leaves:
                state.reduce(account, market, order, lots)
            else:
                state.finish(account, market, order, "filled")
            self.lots[order.session] += lots
            self.events.append(Filled(order, account.next_execution(), self._close_ms, price, lots))

    def _take_level(self, limit: int, queue: Queue) -> None:
        """As `_take_each`, in half the time, where a whole level has filled."""
        state, events, price, close_ms = self._state, self.events, self._price, self._close_ms
        accounts = state.accounts
        beyond_limit = dict.fromkeys(queue.orders.values(), 0)  # In value, as only a sell can be.
        for order, holding in queue.orders.items():
            account, lots = accounts[order.session], order.leaves
            number, key = order.number, order.first_id
            del holding.orders[number], account.holding_of[number], account.open[key]
            account.ids.recent[key] = order
            if order.client_id is not key:
                account.forget_name(order)
            if order.expire_ms:
                state.forget_deadline(order.expire_ms, order)
            if order.risk_price != limit:
                beyond_limit[holding] += (order.risk_price - limit) * lots
            order.filled += lots
            order.notional += price * lots
            order.leaves = 0
            order.status = "filled"
            execution = account.execution_count = account.execution_count + 1
            events.append(Filled(order, execution, close_ms, price, lots))
        for holding, extra in beyond_limit.items():
            lots = holding.totals.pop(limit)
            value = limit * lots + extra
            self.lots[holding.session] += lots
            holding.value -= value
            accounts[holding.session].firm.open_value -= value * self._market.units.money_factor
            if not (holding.lasting or holding.orders):
                state.drop_holding(holding)


def _has_just(queue: Queue, orders: list[Order]) -> bool:
    """Not so if withdrawn orders linger there, or if the auction placed others at its price."""
    return len(orders) == len(queue.orders) and orders == list(queue.orders)
