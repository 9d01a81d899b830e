"""Ending orders unasked. Many leave the book at once, and are reported a slice at a time."""

from collections import defaultdict
from collections.abc import Collection

from venue.core.accounts import Account
from venue.core.commands import ReportEndings
from venue.core.events import Ended, Event, Withdrawn
from venue.core.holdings import Holding
from venue.core.order import Order, Status, entry_order
from venue.core.state import State
from venue.core.unreported import Ending
from venue.core.volatility import note_withdrawal

# So many orders in a millisecond are reported by the command that ends them.
MOST_AT_ONCE = 200


def end(
    state: State,
    status: Status,
    cause: str,
    orders: Collection[Order] = (),
    holdings: Collection[Holding] = (),
    *,
    by_firm: bool = False,
) -> list[Event]:
    """End these orders, and all in these holdings. `by_firm` if that is their firm's own doing.

    One that is caught in a sweep ends when its auction settles.
    """
    count = len(orders) + sum(len(holding.orders) for holding in holdings)
    if not count:
        return []
    at_once = _may_report_at_once(state, count)
    if at_once:
        orders = [*orders, *(order for holding in holdings for order in holding.orders.values())]
        holdings = ()
    holdings = [one for one in holdings if one.orders and not _awaits_sweep(state, one)]
    _release_pushers(state, orders, holdings, by_firm=by_firm)
    for holding in holdings:
        state.drop_holding(holding)

    events: list[Event] = []
    lifted: defaultdict[str, dict[int, Order]] = defaultdict(dict)
    for order in sorted([*orders, *_take_caught(state, holdings)], key=entry_order):
        account, market = state.accounts[order.session], state.markets[order.symbol]
        if market.pending and market.pending.has_caught(order):
            market.pending.doomed.setdefault(order, (status, cause))
        elif at_once:
            state.finish(account, market, order, status)
            events.append(Ended(order, account.next_execution(), "", cause))
        else:
            state.lift(account, market, order)
            lifted[order.session][order.number] = order

    parts = defaultdict(
        list, {name: [hold_loose(state, name, own)] for name, own in lifted.items()}
    )
    for holding in holdings:
        if holding.orders:
            _withdraw(state, holding)
            parts[holding.session].append(holding)
    for session in sorted(parts):
        ending = Ending(session, status, cause)
        await_reports(state, ending, parts[session])
        events.append(Withdrawn(session, ending, status, cause))
    return events


def expire_through(state: State, time_ms: int) -> list[Event]:
    due: list[Order | Holding] = []
    while state.has_deadline_through(time_ms):
        members = state.deadlines.popitem(0)[1]
        due += [member for member, holding in members.items() if holding.ending is None]
    state.expired_through_ms = max(state.expired_through_ms, time_ms)
    if not due:
        return []
    orders = [member for member in due if isinstance(member, Order)]
    holdings = [member for member in due if isinstance(member, Holding)]
    return end(state, "expired", "the deadline has passed", orders, holdings, by_firm=True)


def hold_loose(state: State, session: str, orders: dict[int, Order]) -> Holding:
    """A holding of no kind, for orders that rest nowhere."""
    holding = Holding(session, orders=orders)
    state.accounts[session].holding_of |= dict.fromkeys(orders, holding)
    return holding


def await_reports(state: State, ending: Ending, holdings: list[Holding]) -> None:
    for holding in holdings:
        holding.ending = ending
        ending.add(holding.orders)
    account = state.accounts[ending.session]
    account.endings.append(ending)
    account.withdrawn_count += len(ending)
    state.endings.append(ending)


def report_slice(state: State, command: ReportEndings) -> list[Event]:
    """Oldest order first. Endings take turns, so that a small one never waits for a large one."""
    state.garbage.free_some()
    events: list[Event] = []
    while state.endings and len(events) < command.most:
        ending = state.endings[0]
        account = state.accounts[ending.session]
        state.endings.rotate(-1)
        ending.sort_some()
        if ending.unsorted:
            break
        count = min(len(ending), command.most - len(events))
        events += [report(state, account, ending, ending.oldest()) for _ in range(count)]
        account.ids.compact()
    return events


def report(state: State, account: Account, ending: Ending, order: Order) -> Ended:
    """Finish one withdrawn order."""
    holding = account.holding_of.pop(order.number)
    ending.remove(order.number, holding.orders)
    account.withdrawn_count -= 1
    if not ending:
        account.endings.remove(ending)
        if state.endings[-1] is ending:
            state.endings.pop()
        else:
            state.endings.remove(ending)
    if holding.kind.symbol:  # A loose order lingers nowhere.
        state.markets[order.symbol].places[holding.place].discard(order, holding)
    if order.expire_ms:
        state.forget_deadline(order.expire_ms, order)
    order.leaves, order.status = 0, ending.status
    account.retire(order)
    if ending.of_earlier_day:
        del account.ids.recent[order.first_id]
    return Ended(order, account.next_execution(), "", ending.cause)


def free_id(state: State, account: Account, key: str) -> list[Event]:
    """If only an unreported order of an earlier day holds this id, report it."""
    order = account.open.get(key)
    ending = account.ending_of(order) if order else None
    if order and ending and ending.of_earlier_day:
        return [report(state, account, ending, order)]
    return []


def _may_report_at_once(state: State, count: int) -> bool:
    if not state.rules.reports_in_slices:
        return True
    time_ms, reported = state.ended_at_once
    count += reported if time_ms == state.time_ms else 0
    if count <= MOST_AT_ONCE:
        state.ended_at_once = state.time_ms, count
    return count <= MOST_AT_ONCE


def _release_pushers(
    state: State, orders: Collection[Order], holdings: Collection[Holding], *, by_firm: bool
) -> None:
    symbols = {order.symbol for order in orders} | {holding.kind.symbol for holding in holdings}
    for market in (state.markets[symbol] for symbol in symbols):
        if market.pushers:
            chosen = set(holdings)
            gone = market.pushers.intersection(orders)
            gone.update(one for one in market.pushers if state.holding_of(one) in chosen)
            note_withdrawal(state, market, gone if by_firm else ())
            market.pushers -= gone


def _awaits_sweep(state: State, holding: Holding) -> bool:
    """Whether its orders are for an auction that has closed, and so will end with that."""
    market = state.sweeping.get(holding.kind.symbol)
    return bool(market and market.pending and market.pending.closed.ends_holding(holding))


def _take_caught(state: State, holdings: Collection[Holding]) -> list[Order]:
    """Move to new holdings the orders that a sweep keeps from leaving with theirs."""
    taken = []
    chosen, symbols = set(holdings), {holding.kind.symbol for holding in holdings}
    for market in (state.sweeping[symbol] for symbol in symbols & state.sweeping.keys()):
        for order in market.pending.caught() if market.pending else ():
            if state.holding_of(order) in chosen:
                state.regroup(state.accounts[order.session], market, order, order.expire_ms)
                taken.append(order)
    return taken


def _withdraw(state: State, holding: Holding) -> None:
    account, market = state.accounts[holding.session], state.markets[holding.kind.symbol]
    market.places[holding.place].withdraw(holding, state.garbage)
    account.firm.open_value -= holding.value * market.units.money_factor
