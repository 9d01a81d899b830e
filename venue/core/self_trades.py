"""Self-trade prevention. It acts on entry, and so reveals nothing but the firm's own orders."""

from itertools import takewhile

from venue.core.accounts import Firm
from venue.core.endings import end
from venue.core.events import Accepted, Event, Replaced, frozen
from venue.core.market import Market
from venue.core.state import State


def prevent_self_trade(
    state: State, firm: Firm, market: Market, arrival: Accepted | Replaced
) -> list[Event]:
    """The arrival, then the cancels that the firm's policy asks if it crosses the firm's orders."""
    newest = arrival.order
    buying = newest.side == "buy"
    opposite = market.own_side(firm.settings.firm, buying=not buying)
    crossed = takewhile(newest.price.__ge__ if buying else newest.price.__le__, opposite.prices())
    first = next(crossed, None)
    if first is None:
        return [arrival]
    policy = firm.settings.self_trade_prevention
    prices = [] if policy == "cancel_newest" else [first, *crossed]
    holdings = [holding for price in prices for holding in opposite.queues[price]]
    orders = [] if policy == "cancel_oldest" else [newest]
    return frozen([arrival]) + end(
        state, "canceled", "self-trade prevention", orders, holdings, by_firm=True
    )
