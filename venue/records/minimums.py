"""Holds an auction's choice among orders with a minimum to the rules of fair play."""

from collections.abc import Collection, Iterator
from itertools import compress, product

from venue.core.order import Order
from venue.records.auction import Auction, accepts, need, rank, taking_part
from venue.records.discrepancy import Discrepancy
from venue.records.prices import due
from venue.records.shares import firm_ticket, order_ticket, shares

# The choice must be exact while at most this many orders with a minimum could trade, and at most
# this many orders of any kind are priced to cross.
EXACT_MINIMUMS = 8
EXACT_ORDERS = 64

# Orders read in all the trial auctions for one real one: enough to try every set of that many.
_WORK = 2**EXACT_MINIMUMS * 2 * (EXACT_ORDERS + 1)


def check_choice(auction: Auction, trading: Collection[Order], *, approximate: bool) -> None:
    """Given the orders that traded in an auction whose sweeps, if it had any, all filled."""
    candidates = sorted(_could_trade(auction), key=lambda order: _turn(auction, order))
    if approximate:
        if len(candidates) <= EXACT_MINIMUMS and _count_crossing(auction) <= EXACT_ORDERS:
            raise Discrepancy("it claims too many minimums for an exact search, but had few")
        return
    chosen = {order for order in candidates if order in trading}
    if len(chosen) == len(candidates):
        return
    trials = _WORK // (len(auction.bids) + len(auction.asks))
    sets: Iterator[set[Order]]
    if len(candidates) < trials.bit_length():
        picks = product((True, False), repeat=len(candidates))
        sets = (set(compress(candidates, pick)) for pick in picks)
    else:
        absent = [order for order in candidates if order not in chosen]
        sets = (chosen | {order} for order in absent[: max(trials, 1)])
    first = next((one for one in sets if one == chosen or _all_trade(auction, one)), chosen)
    if wronged := next((order for order in candidates if order in first - chosen), None):
        instead = "" if chosen < first else ", and its turn came before one that did"
        problem = f"{wronged.order_id} sat out, but could have traded its minimum{instead}"
        raise Discrepancy(problem)


def _could_trade(auction: Auction) -> Iterator[Order]:
    away = auction.away
    for side, opposite, quotes in (
        (auction.bids, auction.asks, away.asks),
        (auction.asks, auction.bids, away.bids),
    ):
        offers = sorted(
            [(one.price, one.leaves) for one in opposite] + [(q.price, q.quantity) for q in quotes],
            reverse=side is auction.asks,
        )
        within_limit = sum(lots for _, lots in offers)
        for order in side:
            while offers and not accepts(order, offers[-1][0]):
                within_limit -= offers.pop()[1]
            if order.minimum and need(order) <= within_limit:
                yield order


def _count_crossing(auction: Auction) -> int:
    bids, asks = auction.bids, auction.asks
    highest = max([one.price for one in bids[:1]] + [auction.best_away_bid or 0])
    lowest = min([one.price for one in asks[:1]] + [auction.best_away_ask or highest + 1])
    return sum(one.price >= lowest for one in bids) + sum(one.price <= highest for one in asks)


def _turn(auction: Auction, order: Order) -> tuple[bool, tuple[int, int], bytes, bytes]:
    """The lottery picks the side that goes first."""
    seed = auction.close.seed
    bids_first = firm_ticket(seed, "")[0] % 2 == 0
    firm = firm_ticket(seed, auction.firm_of[order.session])
    return (order.side == "buy") != bids_first, rank(order), firm, order_ticket(seed, order)


def _all_trade(auction: Auction, members: set[Order]) -> bool:
    """Whether each meets its minimum, in an auction of these and the orders that have none."""
    bids, asks = taking_part(auction.bids, members), taking_part(auction.asks, members)
    outcome = due(auction, bids, asks)
    if outcome is None:
        return not members
    for side, lots, opposite_lots in (
        (bids, outcome.bought, outcome.sold),
        (asks, outcome.sold, outcome.bought),
    ):
        relies_on_sweep = lots > opposite_lots
        for share in shares(auction, side, lots):
            if share.order.minimum and (relies_on_sweep or share.lots < need(share.order)):
                return False
    return True
