"""Which orders with a minimum trade: the first set, in priority, whose minimums are all met.

Sets are ranked by whether they have the first order, then the second, and so on. So the set chosen
cannot be enlarged, and an order that is not in it has had no effect. To find it is a subset-sum
problem, so the work is bounded.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from functools import cache
from itertools import accumulate, chain, islice, zip_longest

from msgspec import Struct

from venue.core.contenders import Contender, Quota, depth_of, find_contenders
from venue.core.curve import Curve
from venue.core.lottery import Lottery

# The search always finishes among so many contenders, if no more than so many orders cross.
EXACT_CONTENDERS = 8
EXACT_CROSSING_ORDERS = 64
# A firm has so many on each side in the search. It is widened only while many of them trade.
_FIRM_QUOTA = 128

_WIDENING = 4
_STEPS = 16 << EXACT_CONTENDERS
_STEPS_A_CONTENDER = 4
_LEAST_TRIALS = 4
# A search that need not finish gets this fraction of the trials and the steps.
_DIVISOR = 8
_FEW_STEPS = _STEPS // _DIVISOR


class _OutOfWorkError(Exception):
    pass


class _Pick(Struct, gc=False):
    """A contender that is taken, after those taken before it on its side."""

    before: "_Pick | None"
    place: int  # Among the contenders of its side.
    contender: Contender
    ahead: int  # Lots taken in better ranks.
    beside: int  # Lots taken in its rank, its own included.
    needs: int  # The sum of their minimums.
    neediest: Contender  # The one of them that needs the largest part of its lots.
    required: int  # The opposite lots that its rank cannot do without.


def place_minimums(
    bids: Curve, asks: Curve, lottery: Lottery, are_met: Callable[[int], bool]
) -> bool:
    """Place the orders that trade on their curves. False if the search could not finish.

    `are_met` clears the curves as they stand, and says whether so many minimums are met. It has
    the last word, since only a clearing shows where the leftover lots go and what is swept.
    """
    bids.hold_back_minimums(lottery)
    asks.hold_back_minimums(lottery)
    if not (bids.reserves or asks.reserves):
        return True
    quota = Quota(lottery, _FIRM_QUOTA)
    while contenders := find_contenders(bids, asks, quota):
        search = _Search(bids, asks, lottery, are_met, contenders)
        exact = search.exactly()
        chosen = search.nearly() if exact is None else exact
        if not quota.has_cut or 2 * len(chosen) < quota.most:
            search.place(chosen)
            return exact is not None and not quota.has_cut
        search.place([])
        quota = Quota(lottery, quota.most * _WIDENING)
    return not quota.has_cut


class _Search:
    def __init__(
        self,
        bids: Curve,
        asks: Curve,
        lottery: Lottery,
        are_met: Callable[[int], bool],
        contenders: list[Contender],
    ) -> None:
        self._curves = {True: bids, False: asks}
        self._are_met = are_met
        self._placed: list[Contender] = []
        self._steps = self._trials = 0  # What the search under way has left.
        self._bids_first = lottery.firm_ticket("")[0] % 2 == 0
        # Equals draw by firm first, so that slicing buys no more tickets.
        draw = cache(lottery.firm_ticket)
        self._firms = {one: draw(lottery.firm_of(one.order)) for one in contenders}
        self._all = sorted(
            contenders, key=lambda one: (one.rank, self._firms[one], one.turn(lottery))
        )
        self._places = {one: place for place, one in enumerate(self._all)}
        # A trial costs as much as the orders that cross.
        effort = EXACT_CROSSING_ORDERS << EXACT_CONTENDERS
        crossing = self._count_crossing(effort // _LEAST_TRIALS)
        self._most_trials = max(effort // crossing, _LEAST_TRIALS)
        self._few_trials = max(self._most_trials // _DIVISOR, _LEAST_TRIALS)

    def exactly(self) -> list[Contender] | None:
        if len(self._all) <= EXACT_CONTENDERS:
            return self._first(self._all, _STEPS, self._most_trials)
        return self._first(self._all, _FEW_STEPS, self._few_trials)

    def nearly(self) -> list[Contender]:
        """Firms take turns, so that one firm's orders cannot use up the work due to another's."""
        firms: defaultdict[bytes, list[Contender]] = defaultdict(list)
        for one in self._all:
            firms[self._firms[one]].append(one)
        by_firm = [firms[firm] for firm in sorted(firms)]
        in_turns = [one for turn in zip_longest(*by_firm) for one in turn if one is not None]

        chosen = self._first(self._all, _FEW_STEPS, self._few_trials, lucky=False)
        offers = [([one], True) for one in in_turns]
        if chosen is None:
            chosen = self._first(in_turns[:EXACT_CONTENDERS], _STEPS, self._most_trials) or []
            sides = [
                [one for one in own if one.buying == buying]
                for own in by_firm
                for buying in (True, False)
            ]
            offers = [(side, False) for side in sides if len(side) > 1] + offers

        steps, trials = _STEPS + 4 * _STEPS_A_CONTENDER * len(self._all), 2 * self._few_trials
        kept = set(chosen)
        for offer, lucky in offers:
            if steps <= 0 or trials <= 0:
                break
            # With none kept, an offer has only the orders with no minimum to trade with.
            has_hope = kept or any(one.need <= one.opposite for one in offer)
            if has_hope and not kept.issuperset(offer):
                among = kept.union(offer)
                kept = set(self._first(among, 0, 1, kept, lucky=lucky) or kept)
                steps -= _STEPS_A_CONTENDER * len(among) - self._steps
                trials -= 1 - max(self._trials, 0)
        return list(kept)

    def place(self, chosen: list[Contender]) -> None:
        for one in self._placed:
            self._curves[one.buying].unplace(one.order)
        self._placed = sorted(chosen, key=self._places.__getitem__)
        for one in self._placed:
            self._curves[one.buying].place(one.drawn(), one.price)

    def _first(
        self,
        among: Collection[Contender],
        steps: int,
        trials: int,
        kept: Collection[Contender] = (),
        *,
        lucky: bool = True,
    ) -> list[Contender] | None:
        """The first set that holds `kept` and passes a trial; None if the work runs out first.

        Unless `lucky`, it passes over sets that need a leftover lot, and so most trials pass.
        """
        self._steps, self._trials = steps + _STEPS_A_CONTENDER * len(among), trials
        with suppress(_OutOfWorkError):
            for chosen in self._sets(sorted(among, key=self._places.__getitem__), kept, lucky):
                if len(chosen) == len(kept):
                    return chosen
                self._trials -= 1
                if self._trials < 0:
                    break
                self.place(chosen)
                if self._are_met(len(chosen)):
                    return chosen
        return None

    def _sets(
        self, among: list[Contender], kept: Collection[Contender], lucky: bool
    ) -> Iterator[list[Contender]]:
        """In order, each set that has enough opposite lots for all its members."""
        leading = [one for one in among if one.buying == self._bids_first]
        trailing = [one for one in among if one.buying != self._bids_first]
        leading_depth = depth_of(leading, buying=self._bids_first)
        trailing_depth = depth_of(trailing, buying=not self._bids_first)
        at_best = [one.opposite + trailing_depth.lots_meeting(one.price) for one in leading]
        met = [leading_depth.count_meeting(one.price) for one in trailing]
        unbounded = sum(one.leaves for one in among)

        for picks in self._subsets(leading, at_best, [unbounded] * len(leading), kept, lucky):
            self._steps -= len(among)
            lots, slack = [0] * len(leading), [unbounded] * len(leading)
            for pick in picks:
                lots[pick.place] = pick.contender.leaves
                slack[pick.place] = at_best[pick.place] - pick.required
            lots = list(accumulate(lots, initial=0))
            slack = list(accumulate(slack, min, initial=unbounded))
            available = [one.opposite + lots[n] for one, n in zip(trailing, met, strict=True)]
            for more in self._subsets(trailing, available, [slack[n] for n in met], kept, lucky):
                yield [pick.contender for pick in picks + more]

    def _subsets(
        self,
        side: list[Contender],
        available: list[int],
        spare: list[int],
        kept: Collection[Contender],
        lucky: bool,
    ) -> Iterator[list[_Pick]]:
        """Of one side, in order.

        By contender, `available` is the opposite lots that meet it, and `spare` is how many lots,
        up to its own, the other side's picks can do without.
        """
        stack: list[tuple[int, _Pick | None, int]] = [(0, None, 0)]
        while stack:
            index, last, dropped = stack.pop()
            self._steps -= 1
            if self._steps < 0:
                raise _OutOfWorkError
            if index == len(side):
                yield list(_chain(last))
                continue
            one = side[index]
            if dropped + one.leaves <= spare[index] and one not in kept:
                stack.append((index + 1, last, dropped + one.leaves))
            pick = _pick(last, index, one, lucky=lucky)
            if pick.required <= available[index]:
                stack.append((index + 1, pick, dropped))

    def _count_crossing(self, enough: int) -> int:
        count = len(self._all)
        for buying, curve in self._curves.items():
            prices = [one.price for one in self._all if one.buying != buying]
            prices += [
                level[0] for level in [next(self._curves[not buying].levels(), None)] if level
            ]
            if prices:
                levels = curve.levels_through(min(prices) if buying else max(prices))
                orders = chain.from_iterable(curve.orders_at(price) for price, _ in levels)
                count += len(list(islice(orders, enough)))
        return count


def _pick(last: _Pick | None, index: int, one: Contender, *, lucky: bool) -> _Pick:
    ahead, beside, needs, neediest = 0, one.leaves, one.need, one
    if last is not None and last.contender.rank == one.rank:
        ahead, beside, needs, rival = (
            last.ahead,
            beside + last.beside,
            needs + last.needs,
            last.neediest,
        )
        if (rival.need - lucky) * one.leaves > (one.need - lucky) * rival.leaves:
            neediest = rival
    elif last is not None:
        ahead = last.ahead + last.beside
    least = max(needs, neediest.least_for_rank(one.beside + beside, lucky=lucky))
    return _Pick(last, index, one, ahead, beside, needs, neediest, one.ahead + ahead + least)


def _chain(pick: _Pick | None) -> Iterator[_Pick]:
    while pick is not None:
        yield pick
        pick = pick.before
