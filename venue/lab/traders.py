"""Simulated brokers. They know the venue only through FIX, as real ones would."""

import random
import time
from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal

from fix import tags
from sessions.client import FixClient, Message
from venue.config import MarketConfig

_BUY, _SELL = "1", "2"
_REFUSALS = ("3", "j")
_REJECTED = "8"
_TOO_LATE = "0"


@dataclass
class FairPrice:
    """A market, and the price that the brokers believe is fair."""

    market: MarketConfig
    first_ticks: int
    max_drift_ticks: int  # How far it may move from the first.
    usual_lots: int
    drift_ticks: int = 0

    def drift(self, chance: random.Random, elapsed_ms: int) -> None:
        """A tick up or down, about once an auction."""
        if chance.randrange(self.market.interval_ms) < elapsed_ms:
            move = chance.choice((-1, 1))
            self.drift_ticks += (
                -move if abs(self.drift_ticks + move) > self.max_drift_ticks else move
            )

    def price(self, side: str, ticks_better: int) -> Decimal:
        """So many ticks more generous than the fair price; a negative number holds back."""
        fair_ticks = self.first_ticks + self.drift_ticks
        ticks = fair_ticks + (ticks_better if side == _BUY else -ticks_better)
        return ticks * self.market.tick_size

    def quantity(self, chance: random.Random, least: int, most: int) -> Decimal:
        return self.usual_lots * chance.randint(least, most) * self.market.lot_size


@dataclass(frozen=True)
class Style:
    """How a broker trades. Limits are in ticks better than the fair price."""

    name: str
    orders_per_auction: int
    limits: tuple[int, int]
    sizes: tuple[int, int]
    time_in_force: str = "day"
    most_resting: int = 0  # In each market. Past it, the oldest order is replaced.


MARKET_MAKER = Style("market maker", 6, limits=(-6, 0), sizes=(1, 2), most_resting=12)
INVESTOR = Style("investor", 4, limits=(-2, 4), sizes=(1, 4), most_resting=6)
TAKER = Style("IOC trader", 4, limits=(0, 5), sizes=(1, 3), time_in_force="ioc")


class Broker:
    def __init__(self, client: FixClient, style: Style, chance: random.Random) -> None:
        self.client = client
        self.style = style
        self.requests = self.fills = self.rejects = 0
        self.rebates = Decimal(0)
        self.bought: defaultdict[str, Decimal] = defaultdict(Decimal)
        self.sold: defaultdict[str, Decimal] = defaultdict(Decimal)
        self._chance = chance
        # By symbol and OrderID, the latest report of each resting order, oldest order first.
        self._resting: defaultdict[str, dict[str, Message]] = defaultdict(dict)
        self._changing: set[str] = set()

    def trade(self, fair: FairPrice, elapsed_ms: int) -> None:
        """Send about as many requests as its style has for this much time."""
        interval_ms = fair.market.interval_ms
        due = self.style.orders_per_auction * elapsed_ms + self._chance.randrange(interval_ms)
        for _ in range(due // interval_ms):
            self._request(fair)
            self.requests += 1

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
            if message.msg_type in _REFUSALS or fields.get(tags.EXEC_TYPE) == _REJECTED:
                self.rejects += 1
            elif message.msg_type == "9":
                # Losing the race to a fill is part of trading.
                self.rejects += fields.get(tags.CXL_REJ_REASON) != _TOO_LATE
                self._changing.discard(fields[tags.ORDER_ID])
            elif message.msg_type == "8":
                self._note_report(message)

    def _request(self, fair: FairPrice) -> None:
        style, chance, symbol = self.style, self._chance, fair.market.symbol
        quantity, ticks = fair.quantity(chance, *style.sizes), chance.randint(*style.limits)
        crowded = len(self._resting[symbol]) > style.most_resting > 0
        if crowded and (oldest := self._claim_oldest(symbol)):
            total = oldest.decimal(tags.CUM_QTY) + quantity
            self.client.replace(oldest, total, fair.price(oldest[tags.SIDE], ticks))
        else:
            side = chance.choice((_BUY, _SELL))
            price = fair.price(side, ticks)
            self.client.order(side, symbol, quantity, price, time_in_force=style.time_in_force)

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
            (self.bought if report[tags.SIDE] == _BUY else self.sold)[symbol] += quantity
            self.rebates -= Decimal(report.get(tags.COMMISSION) or 0)
