"""Simulated brokers. They know the venue only through FIX, as real ones would."""

import random
import time
from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from fix import tags
from sessions.client import FixClient, Message
from venue.config import MarketConfig
from venue.core.units import MAX_PRICE

STEP_MS = 50

_BUY, _SELL = "1", "2"
_REFUSALS = ("3", "j")
_REJECTED = "8"
_TOO_LATE = "0"
_DEFAULT_TICKS = 1000
_NEAR = Decimal("1.1")
_USUAL_LOTS = 100
_USUAL_NOTIONAL = 10_000  # Where a lot is a fraction of a unit.
_LARGEST_SIZE = 4  # In usual orders.


def with_reference_price(market: dict[str, Any]) -> dict[str, Any]:
    """A market's config keys, with a price for the brokers to start from."""
    if market.get("reference_price") not in (None, "", "null", "~"):
        return market
    price = min(Decimal(market["tick_size"]) * _DEFAULT_TICKS, MAX_PRICE // 2)
    return market | {"reference_price": f"{price:f}"}


class FairPrice:
    """A market, and the price that the brokers believe is fair."""

    def __init__(self, market: MarketConfig, round_ms: int | None) -> None:
        assert market.reference_price is not None
        self.market = market
        self.round_ms = round_ms or market.interval_ms
        self.centre = market.reference_price
        self._drift_ticks = 0
        # One percent keeps it inside any usual collar; away quotes are nearer still.
        self._max_drift_ticks = 4 if market.away else int(self.centre / self._tick / 100)
        lots = _USUAL_LOTS
        if market.lot_size < 1:
            lots = max(lots, 10 ** (_USUAL_NOTIONAL / self.centre / market.lot_size).adjusted())
        if most := market.max_order_quantity:
            lots = min(lots, int(most / market.lot_size) // _LARGEST_SIZE)
        self._usual_quantity = max(lots, 1) * market.lot_size

    @property
    def _tick(self) -> Decimal:
        """The coarsest that applies near the price."""
        bands = [one for one in self.market.tick_bands if one.from_price <= self.centre * _NEAR]
        return bands[-1].tick_size if bands else self.market.tick_size

    def drift(self, chance: random.Random) -> None:
        """A tick up or down, about once a round."""
        if chance.randrange(self.round_ms) < STEP_MS:
            moved = self._drift_ticks + chance.choice((-1, 1))
            if abs(moved) <= self._max_drift_ticks:
                self._drift_ticks = moved

    def price(self, side: str, ticks_better: int) -> Decimal:
        """So many ticks more generous than the fair price; a negative number holds back."""
        tick = self._tick
        ticks = self._drift_ticks + (ticks_better if side == _BUY else -ticks_better)
        return max(self.centre // tick + ticks, Decimal(1)) * tick

    def quantity(self, chance: random.Random, least: int, most: int) -> Decimal:
        return self._usual_quantity * chance.randint(least, most)


@dataclass(frozen=True)
class Style:
    """How a broker trades. Limits are in ticks better than the fair price."""

    name: str
    orders_per_round: int
    limits: tuple[int, int]
    sizes: tuple[int, int]
    time_in_force: str = "day"
    most_resting: int = 0  # In each market. Past it, the oldest order is replaced.
    least_resting: int = 0  # On each side. Below it, orders are added at once.


MARKET_MAKER = Style(
    "market maker", 6, limits=(-6, 0), sizes=(1, 2), most_resting=12, least_resting=4
)
INVESTOR = Style("investor", 4, limits=(-2, 4), sizes=(1, 4), most_resting=6)
TAKER = Style("IOC trader", 4, limits=(0, 5), sizes=(1, 3), time_in_force="ioc")
BROKERS = {
    "MAKER1": (MARKET_MAKER, "FIX.4.4"),
    "MAKER2": (MARKET_MAKER, "FIX.5.0SP2"),
    "FUND": (INVESTOR, "FIX.4.2"),
    "QUANT": (TAKER, "FIX.4.4"),
}


class Broker:
    def __init__(self, client: FixClient, style: Style, chance: random.Random) -> None:
        self.client = client
        self.style = style
        self.requests = self.fills = self.rejects = self.late_changes = 0
        self.rebates = Decimal(0)
        self.bought: defaultdict[str, Decimal] = defaultdict(Decimal)
        self.sold: defaultdict[str, Decimal] = defaultdict(Decimal)
        self._chance = chance
        # By symbol and OrderID, the latest report of each resting order, oldest order first.
        self._resting: defaultdict[str, dict[str, Message]] = defaultdict(dict)
        self._changing: set[str] = set()
        self._unanswered: dict[str, tuple[str, str]] = {}  # New orders' symbols and sides.
        self._last_prices: dict[str, Decimal] = {}
        self._refused: set[str] = set()  # Symbols.

    def carry_on_with(self, client: FixClient) -> None:
        """After a restart, which may have lost the requests that were under way."""
        self.client = client
        self._changing.clear()
        self._unanswered.clear()

    def trade(self, fair: FairPrice) -> None:
        """Send about as many requests as its style has for one step."""
        style, chance, symbol = self.style, self._chance, fair.market.symbol
        if symbol in self._refused:  # Someone has moved the price, and the collar with it.
            self._refused.remove(symbol)
            fair.centre = self._last_prices.get(symbol, fair.centre)
            return
        if style.least_resting:
            sides = [report[tags.SIDE] for report in self._resting[symbol].values()]
            sides += [side for own, side in self._unanswered.values() if own == symbol]
            for side in (_BUY, _SELL):
                for _ in range(style.least_resting - sides.count(side)):
                    self._request(fair, side)
        due = style.orders_per_round * STEP_MS + chance.randrange(fair.round_ms)
        for _ in range(due // fair.round_ms):
            self._request(fair)

    def withdraw(self) -> None:
        """Cancel every order. One that is caught in a sweep goes only when that has settled."""
        self.client.sync()
        self.read_reports()
        deadline_s = time.monotonic() + self.client.timeout_s
        while any(self._resting.values()) and time.monotonic() < deadline_s:
            for symbol in self._resting:
                while report := self._claim_oldest(symbol):
                    self.client.cancel(report)
            self.client.sync()
            self.read_reports()

    def read_reports(self) -> None:
        for message in self.client.drain():
            fields = message.fields
            self._unanswered.pop(fields.get(tags.CL_ORD_ID, ""), None)
            if message.msg_type in _REFUSALS:
                self.rejects += 1
            elif fields.get(tags.EXEC_TYPE) == _REJECTED:
                self.rejects += 1
                self._refused.add(fields[tags.SYMBOL])
            elif message.msg_type == "9":
                self.rejects += 1
                self.late_changes += fields.get(tags.CXL_REJ_REASON) == _TOO_LATE
                self._changing.discard(fields[tags.ORDER_ID])
            elif message.msg_type == "8":
                self._note_report(message)

    def _request(self, fair: FairPrice, side: str | None = None) -> None:
        style, chance, symbol = self.style, self._chance, fair.market.symbol
        quantity, ticks = fair.quantity(chance, *style.sizes), chance.randint(*style.limits)
        self.requests += 1
        crowded = side is None and len(self._resting[symbol]) > style.most_resting > 0
        if crowded and (oldest := self._claim_oldest(symbol)):
            total = oldest.decimal(tags.CUM_QTY) + quantity
            self.client.replace(oldest, total, fair.price(oldest[tags.SIDE], ticks))
            return
        side = side or chance.choice((_BUY, _SELL))
        price, lifetime = fair.price(side, ticks), style.time_in_force
        order = self.client.order(side, symbol, quantity, price, time_in_force=lifetime)
        self._unanswered[order] = symbol, side

    def _claim_oldest(self, symbol: str) -> Message | None:
        """The oldest order with no request under way, which is about to have one."""
        for order_id, report in self._resting[symbol].items():
            if order_id not in self._changing:
                self._changing.add(order_id)
                return report
        return None

    def _note_report(self, report: Message) -> None:
        symbol, order_id = report[tags.SYMBOL], report[tags.ORDER_ID]
        if tags.ORIG_CL_ORD_ID in report and order_id in self._changing:
            self._changing.remove(order_id)
            self._resting[symbol].pop(order_id, None)
        if report.decimal(tags.LEAVES_QTY):
            self._resting[symbol][order_id] = report
        else:
            self._resting[symbol].pop(order_id, None)
        if tags.LAST_QTY in report and (quantity := report.decimal(tags.LAST_QTY)):
            self.fills += 1
            self._last_prices[symbol] = report.decimal(tags.LAST_PX)
            (self.bought if report[tags.SIDE] == _BUY else self.sold)[symbol] += quantity
            self.rebates -= Decimal(report.get(tags.COMMISSION) or 0)
