"""Holds one auction's recorded outcome to the rules, without the engine's help.

Under fair play an order that has a minimum and got nothing counts for nothing, so one outcome is
right. Under version 1 it may have counted, and the checks that it could sway are looser.
"""

from collections import Counter
from collections.abc import Sequence
from decimal import Decimal

from venue.core.events import AuctionHeld, Filled
from venue.core.order import Order
from venue.core.publication import Publication
from venue.core.quotes import Quote
from venue.records.auction import Auction, accepts, need, rank, taking_part
from venue.records.discrepancy import Discrepancy
from venue.records.minimums import check_choice
from venue.records.prices import due
from venue.records.shares import shares


def fills_by_order(auction: Auction, held: AuctionHeld) -> dict[Order, int]:
    orders = {
        (order.session, order.number): order
        for order in (*auction.bids, *auction.asks, *auction.barred)
    }
    fills: dict[Order, int] = {}
    for session, number, lots in held.fills:
        order = orders.get((session, number))
        if order is None:
            raise Discrepancy(f"{session}-{number} was filled, but was not open and within reach")
        if order in auction.barred:
            raise Discrepancy(f"{order.order_id} was filled, but {auction.barred[order]}")
        if order in fills:
            raise Discrepancy(f"{order.order_id} was filled twice")
        fills[order] = lots
    return fills


class Referee:
    """Every check raises Discrepancy. They go from the plainest fault to the subtlest."""

    def __init__(self, auction: Auction, held: AuctionHeld) -> None:
        self._auction, self._held = auction, held
        self._price_text = auction.units.price_text
        self._lots_text = auction.units.quantity_text
        self._fills = fills_by_order(auction, held)
        self._fell_short = _total(held.swept) < _total(auction.sweeps_ordered)
        self._recleared = self._fell_short and auction.settings.shortfall == "reclear"
        self._bids = taking_part(auction.bids, self._fills)
        self._asks = taking_part(auction.asks, self._fills)
        self._sat_out = len(auction.bids) + len(auction.asks) - len(self._bids) - len(self._asks)
        self._is_exact = auction.is_fair_play or not self._sat_out

    def check_outcome(self) -> None:
        auction, held = self._auction, self._held
        price = None if held.price is None else auction.units.printed_price(held.price)
        if (price is None) == bool(self._fills):
            raise Discrepancy("it has a price and no fills, or fills and no price")
        self._check_balance()
        self._check_routing()
        if price is not None:
            self._check_each_fill(price)
            self._check_quotes(price)
            self._check_priority(auction.bids)
            self._check_priority(auction.asks)
        if auction.may_trade:
            self._check_nothing_is_left(price)
        if price is not None and self._is_exact:
            self._check_price(price)
        if auction.is_fair_play and auction.may_trade and not self._fell_short:
            check_choice(auction, self._fills, approximate=held.approximate)

    def check_curves(self, published: Publication) -> None:
        """That no order which sat out for its minimum shows in them."""
        if not (self._auction.is_fair_play and self._sat_out) or self._fell_short:
            return
        for side, counting, public in (
            (self._auction.bids, self._bids, published.bids),
            (self._auction.asks, self._asks, published.asks),
        ):
            depth = Counter(dict(public.levels(len({order.price for order in side}) or 1)))
            for order in counting:
                depth[order.price] -= order.leaves
            if wrong := next((order for order in side if depth[order.price]), None):
                where = self._price_text(wrong.price)
                raise Discrepancy(f"its curves at {where} are not those of the orders that count")

    def check_reports(self, reported: list[Filled]) -> None:
        """What the brokers are to be told: one price, these fills, and equal rebates."""
        held, units = self._held, self._auction.units
        if [(one.order.session, one.order.number, one.quantity) for one in reported] != held.fills:
            raise Discrepancy("the fills reported are not those of its outcome")
        if held.price is None:
            return
        price = units.printed_price(held.price)
        surplus = sum(abs(price - quote.price) * quote.quantity for quote in held.swept)
        filled = sum(self._fills.values())
        for fill in reported:
            if fill.price != price:
                raise Discrepancy(f"{fill.order.order_id} did not trade at the auction's one price")
            if fill.rebate != surplus * fill.quantity // filled:
                raise Discrepancy(
                    f"{fill.order.order_id} did not get an equal share of the surplus"
                )
        owed = surplus, surplus - sum(fill.rebate for fill in reported)
        for amount, recorded in zip(owed, (held.surplus, held.remainder), strict=True):
            if Decimal(units.value_text(amount)) != Decimal(recorded):
                raise Discrepancy("its rebates and remainder do not add up to its sweeps' surplus")

    def _check_balance(self) -> None:
        held, swept = self._held, _total(self._held.swept)
        bought = sum(lots for order, lots in self._fills.items() if order.side == "buy")
        sold = sum(self._fills.values()) - bought
        bought, sold = (bought, sold + swept) if held.buys_away else (bought + swept, sold)
        bought_text, sold_text = self._lots_text(bought), self._lots_text(sold)
        if bought != sold:
            raise Discrepancy(f"{bought_text} was bought but {sold_text} was sold, sweeps included")
        if Decimal(held.quantity) != Decimal(bought_text):
            raise Discrepancy(f"it printed {held.quantity}, but {bought_text} traded")

    def _check_each_fill(self, price: int) -> None:
        for order, lots in self._fills.items():
            if not 0 < lots <= order.leaves:
                problem = f"with {self._lots_text(order.leaves)} open"
            elif not accepts(order, price):
                limit = self._price_text(order.price)
                problem = f"at {self._price_text(price)}, beyond its limit of {limit}"
            elif lots < need(order):
                problem = f"below its minimum of {self._lots_text(order.minimum)}"
            else:
                continue
            raise Discrepancy(f"{order.order_id} was filled for {self._lots_text(lots)} {problem}")

    def _check_routing(self) -> None:
        held, sweeps = self._held, self._auction.sweeps.values()
        surely = {sweep.quote for sweep in sweeps if sweep.unrouted and not sweep.has_fill}
        if not surely <= set(held.unrouted) <= {sweep.quote for sweep in sweeps if sweep.unrouted}:
            raise Discrepancy("it misstates which of its sweeps never left or were rejected")
        if held.left_out != list(self._auction.away.left_out):
            raise Discrepancy("it misstates which away markets self-help left out")

    def _check_quotes(self, price: int) -> None:
        """At the planned price, a routed sweep of a whole quote honours it, even unfilled."""
        auction = self._auction
        if auction.settings.shortfall is not None and auction.close.away is None:
            raise Discrepancy("it traded with no record of the away quotes")
        if not auction.may_trade:
            raise Discrepancy("it traded while the away quotes were stale or crossed")
        if _total(self._held.swept) > _total(auction.sweeps_ordered):
            raise Discrepancy("it claims more from away markets than its sweeps asked for")
        better = [quote for quote in auction.away.asks if quote.price < price]
        better += [quote for quote in auction.away.bids if quote.price > price]
        unhonoured = [quote for quote in better if quote in self._held.unrouted]
        if self._held.traded_through:
            if not (self._recleared or unhonoured):
                raise Discrepancy("it is flagged as trading through, but did not have to reclear")
            return
        if unhonoured:
            problem = f"its sweep to {unhonoured[0].market} never left or was rejected"
            raise Discrepancy(f"{problem}, but it is not flagged as trading through")
        moved = self._recleared and self._is_exact and price != self._due_price()[0]
        obtained: Counter[str] = Counter()
        for quote in self._held.swept:
            obtained[quote.market] += quote.quantity
        for quote in better:
            obtained[quote.market] -= quote.quantity
            if quote not in auction.sweeps_ordered or (moved and obtained[quote.market] < 0):
                where = f"{quote.market}'s quote at {self._price_text(quote.price)}"
                raise Discrepancy(f"it traded at {self._price_text(price)}, through {where}")

    def _check_priority(self, side: list[Order]) -> None:
        fills = self._fills
        present = taking_part(side, fills)
        lots = sum(fills.get(order, 0) for order in present)
        for order, owed, rule, exact in shares(self._auction, present, lots):
            got = fills.get(order, 0)
            if got == owed:
                continue
            if exact is not None and not self._is_exact:
                # Orders that seem to have sat out may instead have had a share that rounded to 0.
                equals = [other for other in side if rank(other) == rank(order)]
                most = sum(other.leaves for other in equals)
                least = sum(other.leaves for other in taking_part(equals, fills))
                if least < most and exact * least // most <= got <= int(exact) + 1:
                    continue
            raise Discrepancy(
                f"{order.order_id} got {self._lots_text(got)}, "
                f"but the {rule} rule gives it {self._lots_text(owed)}"
            )

    def _check_nothing_is_left(self, price: int | None) -> None:
        bid, ask = self._best_unfilled(self._bids), self._best_unfilled(self._asks)
        # A sweep that falls short leaves orders that meet, but never at the auction's price.
        if bid and ask and bid.price >= ask.price:
            at_price = price is not None and bid.price >= price >= ask.price
            if at_price or not self._fell_short:
                raise Discrepancy(f"{bid.order_id} and {ask.order_id} meet, but were left unfilled")
        is_average = self._auction.settings.price_rule == "average"
        if price is None or self._is_exact or self._fell_short or is_average:
            return
        for order in (bid, ask):
            if order and order.price != price and accepts(order, price):
                raise Discrepancy(f"{order.order_id} has a better price, but was left unfilled")

    def _check_price(self, price: int) -> None:
        owed, rule = self._due_price(self._held.swept if self._recleared else None)
        if price != owed:
            raise Discrepancy(
                f"it traded at {self._price_text(price)}, but the {rule} "
                f"rule gives {'no trade' if owed is None else self._price_text(owed)}"
            )

    def _due_price(self, swept: Sequence[Quote] | None = None) -> tuple[int | None, str]:
        found = due(self._auction, self._bids, self._asks, swept)
        return (found.price, found.rule) if found else (None, self._auction.settings.price_rule)

    def _best_unfilled(self, side: list[Order]) -> Order | None:
        return next((one for one in side if self._fills.get(one, 0) < one.leaves), None)


def _total(quotes: list[Quote]) -> int:
    return sum(quote.quantity for quote in quotes)
