"""Self-trade prevention. It acts on entry, and so reveals nothing but the firm's own orders."""

from itertools import takewhile

from venue.core.accounts import Firm
from venue.core.events import Event
from venue.core.market import Market
from venue.core.order import Order
from venue.core.state import State


def prevent_self_trade(state: State, firm: Firm, market: Market, newest: Order) -> list[Event]:
    """Cancel what the firm's policy says, if `newest` crosses any of its open orders."""
    buying = newest.side == "buy"
    opposite = market.own_side(firm.settings.firm, buying=not buying)
    crossed = takewhile(
        lambda order: order.price <= newest.price if buying else order.price >= newest.price,
        opposite,
    )
    first = next(crossed, None)
    if first is None:
        return []
    policy = firm.settings.self_trade_prevention
    victims = [] if policy == "cancel_newest" else [first, *crossed]
    if policy != "cancel_oldest":
        victims.append(newest)
    return state.end(victims, "canceled", "self-trade prevention")
