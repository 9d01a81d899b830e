"""Who trades: better price, then older batch, then pro-rata, then the lottery."""

from hashlib import blake2b
from itertools import groupby
from operator import attrgetter

from venue.core.curve import Curve
from venue.core.order import Order

Fill = tuple[Order, int]


def ticket(seed: bytes, order: Order) -> bytes:
    """An order's lottery ticket; the lowest wins.

    It hangs on the order's name and not its number, which would carry arrival order. A trader
    picks the name, but gains nothing by that: the seed is drawn afterwards.
    """
    return blake2b(f"{order.session} {order.first_id}".encode(), key=seed, digest_size=16).digest()


def allocate(curve: Curve, quantity: int, seed: bytes) -> list[Fill]:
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
                return fills + _pro_rata(batch, batch_quantity, quantity, seed)
            fills += [(order, order.leaves) for order in batch]
            quantity -= batch_quantity
    return fills


def _pro_rata(orders: list[Order], wanted: int, available: int, seed: bytes) -> list[Fill]:
    """Exact shares rounded down, and the leftover lots to the largest remainders."""
    shares = {order: order.leaves * available // wanted for order in orders}
    leftover = available - sum(shares.values())
    if leftover:
        remainders = {order: order.leaves * available % wanted for order in orders}
        cutoff = sorted(remainders.values())[-leftover]
        winners = [order for order in orders if remainders[order] > cutoff]
        tied = [order for order in orders if remainders[order] == cutoff]
        tied.sort(key=lambda order: ticket(seed, order))
        for order in winners + tied[: leftover - len(winners)]:
            shares[order] += 1
    return [fill for fill in shares.items() if fill[1]]
