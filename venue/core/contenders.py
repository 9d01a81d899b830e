"""The orders with a minimum that could trade in an auction, and what each would take."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from heapq import merge, nsmallest
from itertools import accumulate, chain, groupby, islice, takewhile

from msgspec import Struct

from venue.core.curve import Curve, Level
from venue.core.lottery import Lottery
from venue.core.order import Order
from venue.core.reserve import Entry, Line

# Striking out the hopeless can make others hopeless. More passes than this seldom find any.
_PASSES = 4

# An order, and the draw for whose next winner it stands in, if it does.
Admitted = tuple[Order, Iterator[Order] | None]


class Contender(Struct, eq=False, gc=False):
    """`opposite`, `ahead` and `beside` count only the lots of orders with no minimum."""

    order: Order
    draw: Iterator[Order] | None  # As in Admitted.
    buying: bool
    price: int
    rank: tuple[int, int]  # By price and then batch. Lower goes first.
    leaves: int
    need: int
    opposite: int  # Those that meet its price.
    ahead: int  # Those of its side with a better rank.
    beside: int  # Those of its rank, with which it would share pro-rata.

    def turn(self, lottery: Lottery) -> tuple[bool, bytes]:
        """Among its firm's contenders of one rank."""
        return (True, b"") if self.draw else (False, lottery.order_ticket(self.order))

    def drawn(self) -> Order:
        if self.draw:
            self.order, self.draw = next(self.draw), None
        return self.order

    def least_for_rank(self, wanted: int, *, lucky: bool) -> int:
        """What a rank that wants so many lots must get, for this order's share to do.

        If it is `lucky` its share is rounded up, and if not, down.
        """
        if lucky:
            return (self.need - 1) * wanted // self.leaves + 1
        return -(-self.need * wanted // self.leaves)


class Depth:
    """Running totals of one side's levels, which must come best first."""

    def __init__(self, levels: Iterable[Level], *, buying: bool) -> None:
        levels = list(levels)
        self._sign = -1 if buying else 1
        self._keys = [price * self._sign for price, _ in levels]
        self._totals = list(accumulate((lots for _, lots in levels), initial=0))

    def count_meeting(self, price: int) -> int:
        return bisect_right(self._keys, price * self._sign)

    def lots_meeting(self, price: int) -> int:
        return self._totals[self.count_meeting(price)]


class Quota:
    """So many orders on each side for each firm, so that parking more buys no more work."""

    def __init__(self, lottery: Lottery, most: int) -> None:
        self.most = most
        self.has_cut = False
        self._lottery = lottery
        self._admitted: Counter[tuple[str, bool]] = Counter()

    def first_prices(self, prices: Iterator[int]) -> list[int]:
        """A firm has as many prices as orders, since each costs a look."""
        first = list(islice(prices, self.most))
        self.has_cut |= next(prices, None) is not None
        return first

    def admit(self, firm: str, entries: Iterator[Entry], *, buying: bool) -> list[Admitted]:
        """Give it a firm's prices one at a time, best first.

        The lottery parts orders that are alike and do not all fit. That costs as much as they are
        many, so it waits until one is tried, and meanwhile any of them will do.
        """
        room = self.most - self._admitted[firm, buying]
        first = list(islice(entries, room))
        self._admitted[firm, buying] += len(first)
        left_out = next(entries, None)
        if left_out is None:
            return [(entry[4], None) for entry in first]
        self.has_cut, terms = True, left_out[:3]
        tied = [entry for entry in first if entry[:3] == terms]
        more = takewhile(lambda entry: entry[:3] == terms, entries)
        draw = self._draw(len(tied), chain(tied, [left_out], more))
        return [(entry[4], draw if entry[:3] == terms else None) for entry in first]

    def _draw(self, count: int, entries: Iterable[Entry]) -> Iterator[Order]:
        yield from nsmallest(count, (one[4] for one in entries), key=self._lottery.order_ticket)


def depth_of(side: list[Contender], *, buying: bool) -> Depth:
    return Depth(((one.price, one.leaves) for one in side), buying=buying)


def find_contenders(bids: Curve, asks: Curve, quota: Quota) -> list[Contender]:
    """Unless the quota cuts some, none is missing that could trade in any company."""
    best_bid, best_ask = _best_price(bids), _best_price(asks)
    if best_bid is None or best_ask is None or best_bid < best_ask:
        return []
    demand, supply = _Crossed(bids, best_ask, quota), _Crossed(asks, best_bid, quota)
    buyers, sellers = list(demand.contenders(supply, quota)), list(supply.contenders(demand, quota))
    for _ in range(_PASSES):
        count = len(buyers) + len(sellers)
        buyers = _hopeful(buyers, depth_of(sellers, buying=False))
        sellers = _hopeful(sellers, depth_of(buyers, buying=True))
        if len(buyers) + len(sellers) == count:
            break
    return buyers + sellers


class _Crossed:
    """The part of one side that meets the other's best price."""

    def __init__(self, curve: Curve, reach: int, quota: Quota) -> None:
        self._curve = curve
        lines: defaultdict[int, dict[str, list[Line]]] = defaultdict(dict)
        for firm in {firm for reserve in curve.reserves for firm in reserve.firms}:
            ladders = [one.firms[firm] for one in curve.reserves if firm in one.firms]
            merged = merge(*(ladder.prices() for ladder in ladders), reverse=curve.buying)
            prices = takewhile(lambda price: curve.accepts(price, reach), merged)
            for price in quota.first_prices(price for price, _ in groupby(prices)):
                lines[price][firm] = [one.queues[price] for one in ladders if price in one.queues]
        self._reserve = sorted(lines.items(), reverse=curve.buying)
        totals = (
            (price, sum(line.total for own in firms.values() for line in own))
            for price, firms in self._reserve
        )
        self.plain = Depth(curve.levels_through(reach), buying=curve.buying)
        self.reserved = Depth(totals, buying=curve.buying)

    def contenders(self, other: "_Crossed", quota: Quota) -> Iterator[Contender]:
        curve, buying = self._curve, self._curve.buying
        for price, firms in self._reserve:
            opposite = other.plain.lots_meeting(price)
            better = self.plain.lots_meeting(price) - curve.quantity_at(price)
            most = opposite + other.reserved.lots_meeting(price) - better
            hopeful: list[Admitted] = []
            for firm, lines in firms.items():
                entries = merge(*(line.needing_at_most(most) for line in lines))
                hopeful += quota.admit(firm, iter(entries), buying=buying)
            if not hopeful:
                continue
            batches = Counter(dict.fromkeys((order.batch for order, _ in hopeful), 0))
            for order in curve.orders_at(price):
                batches[order.batch] += order.leaves
            in_order = sorted(batches)
            ahead = dict(
                zip(in_order, accumulate(map(batches.__getitem__, in_order), initial=better))  # noqa: B905
            )
            for order, draw in hopeful:
                rank = -price if buying else price, order.batch
                lots = opposite, ahead[order.batch], batches[order.batch]
                yield Contender(order, draw, buying, price, rank, order.leaves, order.need, *lots)


def _best_price(curve: Curve) -> int | None:
    prices = [price for price, _ in islice(curve.levels(), 1)]
    prices += [next(own.prices()) for reserve in curve.reserves for own in reserve.firms.values()]
    return (max if curve.buying else min)(prices, default=None)


def _hopeful(side: list[Contender], others: Depth) -> list[Contender]:
    """Those that could trade with every opposite contender, and no rival, taking part."""
    return [
        one
        for one in side
        if one.ahead + one.least_for_rank(one.beside + one.leaves, lucky=True)
        <= one.opposite + others.lots_meeting(one.price)
    ]
