"""What each order on one side of an auction is due, and by which rule."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from functools import partial
from hashlib import blake2b
from itertools import groupby
from typing import Literal, NamedTuple, TypeVar

from venue.core.order import Order
from venue.records.auction import Auction, rank

Rule = Literal["price", "batch", "pro-rata", "remainder", "lottery"]
Claimant = TypeVar("Claimant", Order, str)


class Share(NamedTuple):
    order: Order
    lots: int
    rule: Rule  # The last one that had a say.
    exact: Fraction | None = None  # Its pro-rata share before rounding, if it has one.


def order_ticket(seed: bytes, order: Order) -> bytes:
    return blake2b(f"{order.session} {order.first_id}".encode(), key=seed, digest_size=16).digest()


def firm_ticket(seed: bytes, firm: str) -> bytes:
    return blake2b(firm.encode(), key=seed, digest_size=16, person=b"firm").digest()


def shares(auction: Auction, ranked: list[Order], lots: int) -> Iterator[Share]:
    """Hand out `lots` among orders that are in rank order."""
    for _, at_price in groupby(ranked, lambda order: order.price):
        level = list(at_price)
        rule: Rule = "batch" if 0 < lots < _total(level) else "price"
        for _, in_batch in groupby(level, rank):
            batch = list(in_batch)
            wanted = _total(batch)
            if 0 < lots < wanted:
                rationed = {one.order: one for one in _pro_rata(auction, batch, wanted, lots)}
                yield from (rationed[order] for order in batch)
            else:
                yield from (Share(order, order.leaves if lots else 0, rule) for order in batch)
            lots = max(lots - wanted, 0)


def _pro_rata(auction: Auction, batch: list[Order], wanted: int, lots: int) -> Iterator[Share]:
    """Before fair play, all orders are rounded together, as if they were one firm's."""
    seed = auction.close.seed
    remainders: defaultdict[str, dict[Order, int]] = defaultdict(dict)
    for order in batch:
        firm = auction.firm_of[order.session] if auction.is_fair_play else ""
        remainders[firm][order] = order.leaves * lots % wanted
    claims = {firm: sum(own.values()) for firm, own in remainders.items()}
    fractions = {firm: claim % wanted for firm, claim in claims.items()}
    left = sum(fractions.values()) // wanted
    firms, tied_firms = _queue(fractions, left, partial(firm_ticket, seed))
    lucky_firms = set(firms[:left])

    for firm, own in remainders.items():
        assured = claims[firm] // wanted
        extra = assured + (firm in lucky_firms)
        orders, tied = _queue(own, extra, partial(order_ticket, seed))
        if firm in tied_firms:
            tied.add(orders[assured])  # It has, or would have had, the lot that was drawn for.
        for place, order in enumerate(orders):
            won, exact = place < extra, Fraction(order.leaves * lots, wanted)
            rule: Rule = "lottery" if order in tied else "remainder" if won else "pro-rata"
            yield Share(order, int(exact) + won, rule, exact)


def _queue(
    sizes: Mapping[Claimant, int], lots: int, ticket: Callable[[Claimant], bytes]
) -> tuple[list[Claimant], set[Claimant]]:
    """In their order for a lot each, and those among which only the lottery could choose."""
    queue = sorted(sizes, key=lambda one: (-sizes[one], ticket(one)))
    if not 0 < lots < len(queue):
        return queue, set()
    last_in, first_out = sizes[queue[lots - 1]], sizes[queue[lots]]
    return queue, {one for one in queue if sizes[one] == last_in == first_out}


def _total(orders: list[Order]) -> int:
    return sum(order.leaves for order in orders)
