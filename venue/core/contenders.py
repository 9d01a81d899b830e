"""The orders with a minimum that could trade in an auction, and what each would take."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from heapq import nsmallest
from itertools import accumulate, takewhile

from msgspec import Struct

from venue.core.curve import Curve, Level
from venue.core.lottery import Lottery
from venue.core.order import Order

# Striking out the hopeless can make others hopeless. More passes than this seldom find any.
_PASSES = 4


class Contender(Struct, eq=False, gc=False):
    """`opposite`, `ahead` and `beside` count only the lots of orders with no minimum."""

    order: Order
    buying: bool
    price: int
    rank: tuple[int, int]  # By price and then batch. Lower goes first.
    leaves: int
    need: int
    opposite: int  # Those that meet its price.
    ahead: int  # Those of its side with a better rank.
    beside: int  # Those of its rank, with which it would share pro-rata.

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

    def admit(self, orders: list[Order], *, buying: bool) -> list[Order]:
        """Give it one price at a time, best first."""
        lottery, admitted = self._lottery, []
        firms: defaultdict[str, list[Order]] = defaultdict(list)
        for order in orders:
            firms[lottery.firm_of(order)].append(order)
        for firm, own in firms.items():
            room = self.most - self._admitted[firm, buying]
            self.has_cut |= len(own) > room
            if room:
                self._admitted[firm, buying] += min(len(own), room)
                admitted += own if len(own) <= room else nsmallest(room, own, key=self._turn)
        return admitted

    def _turn(self, order: Order) -> tuple[int, bytes]:
        return order.batch, self._lottery.order_ticket(order)


def depth_of(side: list[Contender], *, buying: bool) -> Depth:
    return Depth(((one.price, one.leaves) for one in side), buying=buying)


def find_contenders(bids: Curve, asks: Curve, quota: Quota) -> list[Contender]:
    """Unless the quota cuts some, none is missing that could trade in any company."""
    best_bid, best_ask = _best_price(bids), _best_price(asks)
    if best_bid is None or best_ask is None or best_bid < best_ask:
        return []
    demand, supply = _Crossed(bids, best_ask), _Crossed(asks, best_bid)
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

    def __init__(self, curve: Curve, reach: int) -> None:
        self._curve = curve
        self._reserve = list(
            takewhile(lambda level: curve.accepts(level[0], reach), curve.reserve_levels())
        )
        totals = ((price, sum([one.leaves for one in orders])) for price, orders in self._reserve)
        self.plain = Depth(curve.levels_through(reach), buying=curve.buying)
        self.reserved = Depth(totals, buying=curve.buying)

    def contenders(self, other: "_Crossed", quota: Quota) -> Iterator[Contender]:
        curve, buying = self._curve, self._curve.buying
        for price, orders in self._reserve:
            opposite = other.plain.lots_meeting(price)
            better = self.plain.lots_meeting(price) - curve.quantity_at(price)
            most = opposite + other.reserved.lots_meeting(price) - better
            hopeful = [one for one in orders if one.minimum <= most or one.leaves <= most]
            if not (hopeful := hopeful and quota.admit(hopeful, buying=buying)):
                continue
            batches = Counter(dict.fromkeys((order.batch for order in hopeful), 0))
            for order in curve.orders_at(price):
                batches[order.batch] += order.leaves
            in_order = sorted(batches)
            ahead = dict(
                zip(in_order, accumulate(map(batches.__getitem__, in_order), initial=better))  # noqa: B905
            )
            for order in hopeful:
                rank = -price if buying else price, order.batch
                lots = opposite, ahead[order.batch], batches[order.batch]
                yield Contender(order, buying, price, rank, order.leaves, order.need, *lots)


def _best_price(curve: Curve) -> int | None:
    firsts = (next(levels, None) for levels in (curve.levels(), curve.reserve_levels()))
    prices = [level[0] for level in firsts if level]
    return (max if curve.buying else min)(prices, default=None)


def _hopeful(side: list[Contender], others: Depth) -> list[Contender]:
    """Those that could trade with every opposite contender, and no rival, taking part."""
    return [
        one
        for one in side
        if one.ahead + one.least_for_rank(one.beside + one.leaves, lucky=True)
        <= one.opposite + others.lots_meeting(one.price)
    ]
