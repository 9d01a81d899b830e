"""The demo's venue, with simulated brokers and a market data subscriber logged on to it."""

import random
import secrets
from contextlib import ExitStack

from fix import tags
from sessions.client import FixClient
from venue.errors import VenueError
from venue.lab.demo.auctions import Auction, AuctionHistory, read_auction
from venue.lab.demo.sweeps import Sweep, Sweeps
from venue.lab.shell.target import target_of
from venue.lab.traders import INVESTOR, MARKET_MAKER, TAKER, Broker, FairPrice
from venue.node.process import VenueProcess
from venue.node.temporary import ANY_PORT, temporary_venue

STEP_MS = 50
GUEST = "GUEST"  # Left free for whoever is watching.

_VIEWER = "VIEWER"
_BROKERS = {
    "MAKER1": (MARKET_MAKER, "FIX.4.4"),
    "MAKER2": (MARKET_MAKER, "FIX.5.0SP2"),
    "FUND": (INVESTOR, "FIX.4.2"),
    "QUANT": (TAKER, "FIX.4.4"),
}
# One market for each design, with its first fair price in ticks and a usual order in lots.
_MARKET_KEYS = ("symbol", "interval", "price_rule", "tick_size", "lot_size")
_MARKETS = {
    ("ACME", "500ms", "midpoint", "0.01", "1"): (1000, 100),
    ("IDX-DEC", "1s", "last_trade", "0.25", "1"): (20_000, 5),
    ("BTC-USD", "100ms", "average", "0.5", "0.0001"): (128_000, 125),
}
# Both quote ACME around 10.00. SOUTH is slower and its quotes fade, so some sweeps fall short.
_AWAY_MARKETS = {
    "NORTH": "--bid 9.99 --ask 10.01 --size 100 --drift 3s --latency 2ms",
    "SOUTH": "--bid 9.99 --ask 10.01 --size 200 --drift 2s --latency 20ms --fade 20%",
}
_TOKEN_VARIABLE = "VENUE_DEMO_TOKEN"
_DEPTH = 40  # More levels than a chart can show.
_HALTED = "2"

Update = Auction | Sweep


class Simulation:
    """It all stops when `stack` closes. With `reg_nms` there is one market, with away markets."""

    def __init__(self, stack: ExitStack, *, reg_nms: bool) -> None:
        markets: list[dict[str, object]] = [
            dict(zip(_MARKET_KEYS, row, strict=True)) for row in _MARKETS
        ]
        if reg_nms:
            markets = [markets[0] | {"away": {"venues": _start_away_markets(stack)}}]
        sessions = [
            {"comp_id": name, "role": "order_entry", "fix_version": version}
            for name, (_, version) in {**_BROKERS, GUEST: (None, "FIX.4.4")}.items()
        ]
        sessions.append({"comp_id": _VIEWER, "role": "market_data"})
        console = {"listen": ANY_PORT, "token_env": _TOKEN_VARIABLE}
        settings = {"markets": markets, "sessions": sessions, "console": console}
        self.token = secrets.token_hex(12)
        venue = temporary_venue(settings, {_TOKEN_VARIABLE: self.token})
        self.config, process = stack.enter_context(venue)
        self.console_url = process.console_url or ""
        self.fair_prices = [
            FairPrice(market, ticks, 4 if reg_nms else 500, lots)
            for market, (ticks, lots) in zip(self.config.markets, _MARKETS.values(), strict=False)
        ]
        self.histories = {market.symbol: AuctionHistory() for market in self.config.markets}
        self.sweeps = Sweeps(self.console_url, self.config.markets[0].symbol) if reg_nms else None

        def log_on(comp_id: str) -> FixClient:
            return stack.enter_context(target_of(self.config, comp_id).connect(timeout_s=30))

        self._chance = random.Random()
        self._viewer = log_on(_VIEWER)
        self._viewer.subscribe(*self.histories, depth=_DEPTH)
        self._viewer.sync()
        self.brokers = [
            Broker(log_on(name), style, self._chance) for name, (style, _) in _BROKERS.items()
        ]

    def step(self) -> list[Update]:
        """Trade for one step, and return what was published since the last."""
        for broker in self.brokers:
            broker.read_reports()
        for fair in self.fair_prices:
            fair.drift(self._chance, STEP_MS)
            for broker in self.brokers:
                broker.trade(fair, STEP_MS)
        auctions = self._read_auctions()
        return [*auctions, *(self.sweeps.update() if self.sweeps and auctions else ())]

    def wind_down(self) -> list[Update]:
        """Stop the trading first, so that every fill and its print are both counted."""
        for broker in self.brokers:
            broker.withdraw()
        self._viewer.sync()
        return [*self._read_auctions(), *(self.sweeps.update() if self.sweeps else ())]

    def _read_auctions(self) -> list[Auction]:
        if self._viewer.ended:
            raise VenueError(f"the demo lost its venue: {self._viewer.ended}")
        auctions = []
        for message in self._viewer.drain():
            if auction := read_auction(message):
                self.histories[auction.symbol].add(auction)
                auctions.append(auction)
            elif status := message.get(tags.SECURITY_TRADING_STATUS):
                self.histories[message[tags.SYMBOL]].halted = status == _HALTED
        return auctions


def _start_away_markets(stack: ExitStack) -> list[dict[str, str]]:
    processes = {}
    for name, options in _AWAY_MARKETS.items():
        arguments = "away-market", "--comp-id", name, "--listen", ANY_PORT, *options.split()
        processes[name] = VenueProcess(*arguments).launch()
        stack.callback(processes[name].stop)
    return [
        {"comp_id": name, "address": process.wait_until_ready().address}
        for name, process in processes.items()
    ]
