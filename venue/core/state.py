"""All that the engine remembers, and the few moves that keep its indexes in step."""

from collections import deque
from collections.abc import Iterable

from sortedcontainers import SortedDict

from venue.core.accounts import Account, Firm, pack
from venue.core.book import BookSide
from venue.core.commands import SweepFill
from venue.core.events import Ended, Event
from venue.core.market import Market
from venue.core.order import IMMEDIATE, Order, Status, entry_order
from venue.core.rules import rules_of


class State:
    def __init__(self) -> None:
        self.time_ms = 0
        self.rules = rules_of(1)
        self.endings: deque[object] = deque()
        self.markets: dict[str, Market] = {}
        self.accounts: dict[str, Account] = {}
        self.firms: dict[str, Firm] = {}
        self.deadlines: SortedDict[int, dict[Order, None]] = SortedDict()
        self.sweeping: dict[str, Market] = {}  # The markets with a pending auction.
        self.sweep_count = 0
        self.away_executions: set[tuple[str, str]] = set()  # Today's, by market and fill.
        # The error account: net quantity and cash by symbol, as decimal text.
        self.error_positions: dict[str, tuple[str, str]] = {}
        self.recent_stray_fills: list[SweepFill] = []

    def rest(self, account: Account, market: Market, order: Order) -> None:
        """Put an order behind the others at its price."""
        firm = account.firm
        firm.open_value += order.risk_price * order.leaves * market.units.money_factor
        if order.type == "peg":
            market.pegs[order] = None
        elif order.side == "buy":
            market.bids.add(order)
        else:
            market.asks.add(order)
        if order.time_in_force != "day":
            self.watch_lifetime(market, order)
        if firm.prevents_self_trades:
            market.own_side(firm.settings.firm, buying=order.side == "buy").add(order)

    def lift(self, account: Account, market: Market, order: Order) -> None:
        """Undo `rest`."""
        firm = account.firm
        firm.open_value -= order.risk_price * order.leaves * market.units.money_factor
        if order.type == "peg":
            del market.pegs[order]
        elif order.side == "buy":
            market.bids.remove(order)
        else:
            market.asks.remove(order)
        if order.time_in_force != "day":
            self.unwatch_lifetime(market, order)
        if firm.prevents_self_trades:
            market.own_side(firm.settings.firm, buying=order.side == "buy").remove(order)

    def reduce(self, account: Account, market: Market, order: Order, lots: int) -> None:
        """Take lots from an order that keeps its place, and has some left."""
        firm = account.firm
        firm.open_value -= order.risk_price * lots * market.units.money_factor
        order.leaves -= lots
        if order.type != "peg":
            (market.bids if order.side == "buy" else market.asks).reduce(order, lots)
        if firm.prevents_self_trades:
            market.own_side(firm.settings.firm, buying=order.side == "buy").reduce(order, lots)

    def finish(self, account: Account, market: Market, order: Order, status: Status) -> None:
        self.lift(account, market, order)
        order.leaves = 0
        order.status = status
        del account.open[order.first_id]
        account.ids[order.first_id] = pack(order)  # Most orders end so, and all are kept for a day.

    def finish_filled(self, market: Market, side: BookSide, orders: list[Order]) -> None:
        """`finish` in bulk, for orders that rest in `side` and in no firm's own side.

        They stay unpacked, which keeps the auction short.
        """
        side.remove_all(orders)
        accounts, money_factor = self.accounts, market.units.money_factor
        for order in orders:
            account = accounts[order.session]
            account.firm.open_value -= order.risk_price * order.leaves * money_factor
            if order.time_in_force != "day":
                self.unwatch_lifetime(market, order)
            order.leaves = 0
            order.status = "filled"
            del account.open[order.first_id]

    def end(self, orders: Iterable[Order], status: Status, cause: str) -> list[Event]:
        """End open orders unasked. One that is caught in a sweep ends when its auction settles."""
        events: list[Event] = []
        for order in sorted(orders, key=entry_order):
            account, market = self.accounts[order.session], self.markets[order.symbol]
            if market.pending and market.pending.has_caught(order):
                market.pending.doomed.setdefault(order, (status, cause))
                continue
            self.finish(account, market, order, status)
            events.append(Ended(order, account.next_execution(), "", cause))
        return events

    def expire_through(self, time_ms: int) -> list[Event]:
        due: list[Order] = []
        while self._has_deadline_through(time_ms):
            due += self.deadlines.popitem(0)[1]
        return self.end(due, "expired", "the deadline has passed")

    def may_skip_close(self, market: Market, close_ms: int) -> bool:
        """Whether that auction would change nothing, so that it need not be a command."""
        return market.is_idle() and not self._has_deadline_through(close_ms - 1)

    def _has_deadline_through(self, time_ms: int) -> bool:
        return bool(self.deadlines) and self.deadlines.peekitem(0)[0] <= time_ms

    def watch_lifetime(self, market: Market, order: Order) -> None:
        if order.expire_ms:
            self.deadlines.setdefault(order.expire_ms, {})[order] = None
        elif order.time_in_force in IMMEDIATE:
            market.immediates[order] = None

    def unwatch_lifetime(self, market: Market, order: Order) -> None:
        if order.time_in_force in IMMEDIATE:
            market.immediates.pop(order, None)
        elif order in (sharing := self.deadlines.get(order.expire_ms, {})):
            del sharing[order]
            if not sharing:
                del self.deadlines[order.expire_ms]
