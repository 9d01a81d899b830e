"""The simulated brokers and a market data subscriber, all logged on to the demo's venue."""

import random
from contextlib import ExitStack

from fix import tags
from sessions.client import FixClient
from venue.errors import VenueError
from venue.lab.demo.brokers import Broker
from venue.lab.demo.stage import BROKERS, VIEWER, Stage
from venue.lab.demo.sweeps import Sweep, Sweeps
from venue.lab.demo.tape import Auction, Tape, read_auction

STEP_MS = 50

_DEPTH = 40  # More levels than a chart can show.
_HALTED = "2"

News = Auction | Sweep


class Floor:
    """Its sessions log out when `stack` closes."""

    def __init__(self, stage: Stage, stack: ExitStack) -> None:
        self.stage = stage
        self.tapes = {asset.market.symbol: Tape() for asset in stage.assets}
        first = stage.config.markets[0]
        self.sweeps = Sweeps(stage.console_url, first.symbol) if first.away else None
        self._chance = random.Random()
        self._viewer = stack.enter_context(self._log_on(VIEWER))
        self._viewer.subscribe(*self.tapes, depth=_DEPTH)
        self._viewer.sync()
        self.brokers = [
            Broker(stack.enter_context(self._log_on(name)), style, self._chance)
            for name, (style, _) in BROKERS.items()
        ]

    def step(self) -> list[News]:
        """Trade for one step, and return what was published since the last."""
        for broker in self.brokers:
            broker.read_reports()
        for asset in self.stage.assets:
            asset.drift(self._chance, STEP_MS)
            for broker in self.brokers:
                broker.trade(asset, STEP_MS)
        auctions = self._read_auctions()
        return [*auctions, *(self.sweeps.update() if self.sweeps and auctions else ())]

    def wind_down(self) -> list[News]:
        """Stop the trading first, so that every fill and its print are both counted."""
        for broker in self.brokers:
            broker.withdraw()
        self._viewer.sync()
        return [*self._read_auctions(), *(self.sweeps.update() if self.sweeps else ())]

    def _log_on(self, comp_id: str) -> FixClient:
        config = self.stage.config
        version = next(each.fix_version for each in config.sessions if each.comp_id == comp_id)
        return FixClient(str(config.listen), comp_id, version=version, timeout_s=30)

    def _read_auctions(self) -> list[Auction]:
        if self._viewer.ended:
            raise VenueError(f"the demo lost its venue: {self._viewer.ended}")
        auctions = []
        for message in self._viewer.drain():
            if auction := read_auction(message):
                self.tapes[auction.symbol].add(auction)
                auctions.append(auction)
            elif status := message.get(tags.SECURITY_TRADING_STATUS):
                self.tapes[message[tags.SYMBOL]].halted = status == _HALTED
        return auctions
