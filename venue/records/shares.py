"""What each order on one side of an auction is due, and by which rule."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import groupby
from typing import Literal, NamedTuple

from venue.core.allocation import ticket
from venue.core.order import Order
from venue.records.book import rank

Rule = Literal["price", "batch", "pro-rata", "remainder", "lottery"]


class Share(NamedTuple):
    order: Order
    lots: int
    rule: Rule  # The last one that had a say.
    exact: Fraction | None = None  # Its pro-rata share before rounding, if it has one.


def shares(ranked: list[Order], lots: int, seed: bytes) -> Iterator[Share]:
    """Hand out `lots` among orders that are in rank order."""
    for _, at_price in groupby(ranked, lambda order: order.price):
        level = list(at_price)
        rule: Rule = "batch" if 0 < lots < _total(level) else "price"
        for _, in_batch in groupby(level, rank):
            batch = list(in_batch)
            wanted = _total(batch)
            if 0 < lots < wanted:
                yield from _pro_rata(batch, wanted, lots, seed)
            else:
                yield from (Share(order, order.leaves if lots else 0, rule) for order in batch)
            lots = max(lots - wanted, 0)


def _pro_rata(batch: list[Order], wanted: int, lots: int, seed: bytes) -> Iterator[Share]:
    remainders = {order: order.leaves * lots % wanted for order in batch}
    leftover = sum(remainders.values()) // wanted
    queue = sorted(batch, key=lambda order: (-remainders[order], ticket(seed, order)))
    winners = set(queue[:leftover])
    first_loser = remainders[queue[leftover]]
    tied = first_loser if leftover and remainders[queue[leftover - 1]] == first_loser else None
    for order in batch:
        won = order in winners
        rule: Rule = "lottery" if remainders[order] == tied else "remainder" if won else "pro-rata"
        exact = Fraction(order.leaves * lots, wanted)
        yield Share(order, int(exact) + won, rule, exact)


def _total(orders: list[Order]) -> int:
    return sum(order.leaves for order in orders)
