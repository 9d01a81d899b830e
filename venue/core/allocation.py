"""Who trades: better price, then older batch, then pro-rata, then the lottery."""

from collections import defaultdict
from collections.abc import Callable, Hashable
from itertools import groupby
from operator import attrgetter
from typing import TypeVar

from venue.core.curve import Curve
from venue.core.lottery import Lottery
from venue.core.order import Order

Fill = tuple[Order, int]

Claimant = TypeVar("Claimant", bound=Hashable)


def allocate(curve: Curve, quantity: int, lottery: Lottery, *, by_firm: bool) -> list[Fill]:
    """Share `quantity` among one side's orders. An order that gets nothing is left out."""
    fills: list[Fill] = []
    for price, level_quantity in curve.levels():
        if not quantity:
            break
        if level_quantity <= quantity:
            fills += [(order, order.leaves) for order in curve.orders_at(price)]
            quantity -= level_quantity
            continue
        for _, members in groupby(curve.orders_at(price), attrgetter("batch")):
            batch = list(members)
            batch_quantity = sum(order.leaves for order in batch)
            if batch_quantity >= quantity:
                return fills + _pro_rata(batch, batch_quantity, quantity, lottery, by_firm=by_firm)
            fills += [(order, order.leaves) for order in batch]
            quantity -= batch_quantity
    return fills


def _pro_rata(
    orders: list[Order], wanted: int, available: int, lottery: Lottery, *, by_firm: bool
) -> list[Fill]:
    """Exact shares rounded down, and the leftover lots to the largest remainders."""
    shares = {order: order.leaves * available // wanted for order in orders}
    if leftover := available - sum(shares.values()):
        remainders = {order: order.leaves * available % wanted for order in orders}
        if by_firm:
            winners = _winners_by_firm(remainders, wanted, leftover, lottery)
        else:
            winners = _largest(remainders, leftover, lottery.order_ticket)
        for order in winners:
            shares[order] += 1
    return [fill for fill in shares.items() if fill[1]]


def _winners_by_firm(
    remainders: dict[Order, int], whole: int, leftover: int, lottery: Lottery
) -> list[Order]:
    """A firm claims the sum of its orders' remainders, so slicing an order earns it nothing."""
    firms: defaultdict[str, dict[Order, int]] = defaultdict(dict)
    for order, remainder in remainders.items():
        firms[lottery.firm_of(order)][order] = remainder
    claims = {firm: sum(own.values()) for firm, own in firms.items()}
    lots = {firm: claim // whole for firm, claim in claims.items()}
    fractions = {firm: claim % whole for firm, claim in claims.items()}
    for firm in _largest(fractions, leftover - sum(lots.values()), lottery.firm_ticket):
        lots[firm] += 1
    return [
        order
        for firm, own in firms.items()
        for order in _largest(own, lots[firm], lottery.order_ticket)
    ]


def _largest(
    claims: dict[Claimant, int], count: int, draw: Callable[[Claimant], bytes]
) -> list[Claimant]:
    """Those with the `count` largest claims. Only a tie at the cut needs tickets."""
    if not count:
        return []
    cutoff = sorted(claims.values())[-count]
    winners = [one for one, claim in claims.items() if claim > cutoff]
    tied = [one for one, claim in claims.items() if claim == cutoff]
    if len(winners) + len(tied) > count:
        tied.sort(key=draw)
    return winners + tied[: count - len(winners)]
