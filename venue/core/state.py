"""All that the engine remembers, and the few moves that keep its indexes in step."""

from collections import deque
from collections.abc import Callable, Iterator
from decimal import Context, Decimal, localcontext

from sortedcontainers import SortedDict

from venue.core.accounts import Account, Firm
from venue.core.commands import SweepFill
from venue.core.garbage import Garbage
from venue.core.holdings import Holding, Kind
from venue.core.market import Market
from venue.core.order import IMMEDIATE, Order, Status
from venue.core.rules import rules_of
from venue.core.trades import Trades
from venue.core.units import money_text
from venue.core.unreported import Ending

# Orders that share a deadline, past this many, are grouped by it so that they can expire whole.
_CROWD = 64

# Wide enough that sums and products of two 64-character amounts are exact.
_EXACT = Context(prec=300)


class State:
    def __init__(self) -> None:
        self.time_ms = 0  # Of the command in hand, or else of the last.
        self.previous_ms = 0
        self.rules = rules_of(1)
        self.markets: dict[str, Market] = {}
        self.accounts: dict[str, Account] = {}
        self.firms: dict[str, Firm] = {}
        self.firm_names: dict[str, str] = {}  # By session.
        # What expires at each time: single orders and whole holdings, each with its holding.
        self.deadlines: SortedDict[int, dict[Order | Holding, Holding]] = SortedDict()
        self.expired_through_ms = 0
        self.endings: deque[Ending] = deque()  # They take turns to be reported.
        self.ended_at_once = 0, 0  # A millisecond, and how many orders were reported in it.
        self.garbage = Garbage()
        self.trades = Trades()
        self.sweeping: dict[str, Market] = {}  # The markets with a pending auction.
        self.sweep_count = 0
        self.away_executions: set[tuple[str, str]] = set()  # Today's, by market and fill.
        # The error account: net quantity and cash by symbol, as decimal text.
        self.error_positions: dict[str, tuple[str, str]] = {}
        self.recent_stray_fills: list[SweepFill] = []
        # Called in mid-auction, when the market's `publication` is final. It must only read that.
        self.on_published: Callable[[Market], None] = lambda _: None

    def rest(self, account: Account, market: Market, order: Order) -> None:
        """Put an order behind the others at its price."""
        deadline_ms = expire_ms = order.expire_ms
        lifetime, price, firm = order.time_in_force, order.price, account.firm
        if expire_ms and lifetime == "gtd" and len(self.deadlines.get(expire_ms, ())) < _CROWD:
            deadline_ms = 0
        # A plain tuple finds a Kind, and is far quicker to make.
        kind = (
            order.symbol,
            order.side == "buy",
            lifetime,
            order.type,
            not order.minimum,
            order.on_behalf_of,
            deadline_ms,
            order.batch if lifetime in IMMEDIATE else 0,
            price if firm.prevents_self_trades else None,
        )
        holding: Holding | None = account.holdings.get(kind)  # type: ignore[call-overload]
        if holding is None:
            holding = _open_holding(account, market, order, Kind(*kind))
        holding.orders[order.number] = order
        account.holding_of[order.number] = holding
        totals = holding.totals
        totals[price] = totals.get(price, 0) + order.leaves
        value = order.risk_price * order.leaves
        holding.value += value
        firm.open_value += value * market.units.money_factor
        market.places[holding.place].add(order, holding)
        if expire_ms and expire_ms > self.expired_through_ms:  # If not, it only awaits a sweep.
            self.deadlines.setdefault(expire_ms, {})[holding if deadline_ms else order] = holding

    def lift(
        self, account: Account, market: Market, order: Order, *, for_now: bool = False
    ) -> None:
        """Undo `rest`. If only `for_now`, the `rest` that must follow puts it back in its place."""
        number, price, lots = order.number, order.price, order.leaves
        holding = account.holding_of.pop(number)
        del holding.orders[number]
        totals = holding.totals
        if left := totals[price] - lots:
            totals[price] = left
        else:
            del totals[price]
        value = order.risk_price * lots
        holding.value -= value
        account.firm.open_value -= value * market.units.money_factor
        if for_now:
            market.places[holding.place].suspend(order)
        else:
            market.places[holding.place].remove(order)
        if order.expire_ms:
            self.forget_deadline(order.expire_ms, order)
        if not (holding.lasting or holding.orders):
            self.drop_holding(holding)

    def reduce(self, account: Account, market: Market, order: Order, lots: int) -> None:
        """Take lots from an order that keeps its place, and has some left."""
        holding = account.holding_of[order.number]
        market.places[holding.place].reduce(order, lots)
        holding.totals[order.price] -= lots
        holding.value -= order.risk_price * lots
        account.firm.open_value -= order.risk_price * lots * market.units.money_factor

    def regroup(self, account: Account, market: Market, order: Order, expire_ms: int) -> None:
        """Give an order that keeps its place a deadline, and the holding that now fits it."""
        self.lift(account, market, order, for_now=True)
        order.expire_ms = expire_ms
        self.rest(account, market, order)

    def finish(self, account: Account, market: Market, order: Order, status: Status) -> None:
        self.lift(account, market, order)
        order.leaves = 0
        order.status = status
        account.retire(order)

    def drop_holding(self, holding: Holding) -> None:
        """No more orders will join it. Does nothing the second time."""
        account, kind = self.accounts[holding.session], holding.kind
        if account.holdings.get(kind) is not holding:
            return
        market = self.markets[kind.symbol]
        del account.holdings[kind], market.holdings[kind.time_in_force][holding]
        if kind.deadline_ms:
            self.forget_deadline(kind.deadline_ms, holding)
        if account.firm.prevents_self_trades:
            market.forget_own(holding)

    def forget_deadline(self, deadline_ms: int, member: Order | Holding) -> None:
        if member in (sharing := self.deadlines.get(deadline_ms, {})):
            del sharing[member]
            if not sharing:
                del self.deadlines[deadline_ms]

    def holding_of(self, order: Order) -> Holding:
        return self.accounts[order.session].holding_of[order.number]

    def is_in_book(self, order: Order) -> bool:
        """One that has been withdrawn reads as open until it is reported."""
        return order.status == "open" and self.holding_of(order).ending is None

    def has_deadline_through(self, time_ms: int) -> bool:
        return bool(self.deadlines) and self.deadlines.peekitem(0)[0] <= time_ms

    def may_skip_close(self, market: Market, close_ms: int) -> bool:
        """Whether that auction would change nothing, so that it need not be a command."""
        if market.at_close and market.closing_at(close_ms):
            return False
        return market.is_idle() and not self.has_deadline_through(close_ms - 1)

    def positions(self) -> Iterator[tuple[str, str, int, int, str]]:
        """The day's trades: firm, symbol, lots bought, lots sold, and cash before rebates."""
        for symbol, market in self.markets.items():
            for firm, one in sorted(market.positions.items()):
                cash = money_text(one.cash * market.units.money_factor)
                yield firm, symbol, one.bought, one.sold, cash

    def book_error(self, symbol: str, quantity: str, price: str, *, buying: bool) -> None:
        """Add a trade to the error account."""
        position, cash = map(Decimal, self.error_positions.get(symbol, ("0", "0")))
        with localcontext(_EXACT):
            bought = Decimal(quantity) * (1 if buying else -1)
            position, cash = position + bought, cash - bought * Decimal(price)
        self.error_positions[symbol] = f"{position:f}", f"{cash:f}"


def _open_holding(account: Account, market: Market, order: Order, kind: Kind) -> Holding:
    place = market.places.index(market.place_of(order))
    lasting = kind.plain and not (kind.deadline_ms or kind.batch) and kind.price is None
    holding = Holding(order.session, account.settings.firm, kind, place, lasting)
    account.holdings[kind] = holding
    market.holdings[kind.time_in_force][holding] = None
    if account.firm.prevents_self_trades:
        market.note_own(holding)
    return holding
