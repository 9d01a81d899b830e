"""The demo's sandbox, as a market data subscriber sees it."""

import secrets
import time
from contextlib import ExitStack

from fix import tags
from venue.errors import VenueError
from venue.lab.demo.auctions import Auction, AuctionHistory, read_auction
from venue.lab.demo.sweeps import Sweep, Sweeps
from venue.lab.sandbox.sandbox import FREE_PORT, Sandbox
from venue.lab.sandbox.settings import MARKETS, Settings
from venue.lab.sandbox.traders import Trading
from venue.lab.witnessed import witnessed
from venue.node.process import VenueProcess
from venue.node.temporary import ANY_PORT

GUEST = "GUEST"  # Left free for whoever is watching.

_VIEWER = "VIEWER"
_SESSIONS = [{"comp_id": GUEST, "role": "order_entry"}, {"comp_id": _VIEWER, "role": "market_data"}]
# Both quote ACME around 10.00. SOUTH is slower and its quotes fade, so some sweeps fall short.
_AWAY_MARKETS = {
    "NORTH": "--bid 9.99 --ask 10.01 --size 100 --drift 3s --latency 2ms",
    "SOUTH": "--bid 9.99 --ask 10.01 --size 200 --drift 2s --latency 20ms --fade 20%",
}
_CHECKING_FIRM = "FUND"
_LOG_STATUS_EVERY_S = 1
_DEPTH = 40  # More levels than a chart can show.
_HALTED = "2"

Update = Auction | Sweep | str  # Text is the status of the signed log.


class Simulation:
    """It all stops when `stack` closes. With `reg_nms` there is one market, with away markets."""

    def __init__(self, stack: ExitStack, *, reg_nms: bool, proofs: bool) -> None:
        markets = MARKETS
        if reg_nms:
            markets = [MARKETS[0] | {"away": {"venues": _start_away_markets(stack)}}]
        settings: Settings = {"markets": markets, "sessions": _SESSIONS}
        self._proofs = stack.enter_context(witnessed([_CHECKING_FIRM])) if proofs else None
        settings |= self._proofs.settings if self._proofs else {}
        environment = self._proofs.environment if self._proofs else None
        trading = Trading(secrets.randbits(32), round_ms=None, at_once=False)
        self.sandbox = stack.enter_context(
            Sandbox(settings, trading=trading, console=FREE_PORT, environment=environment)
        )
        self.markets = self.sandbox.config.markets
        self.brokers = list(self.sandbox.traders.brokers.values())
        self.histories = {symbol: AuctionHistory() for symbol in self.sandbox.symbols}
        console_url = self.sandbox.console_url or ""
        self.sweeps = Sweeps(console_url, self.markets[0].symbol) if reg_nms else None
        self.log_status, self._log_status_due = "", 0.0
        self._viewer = self.sandbox.client(_VIEWER)
        self._viewer.subscribe(*self.histories, depth=_DEPTH)
        self._viewer.sync()
        self.sandbox.traders.start()

    def updates(self) -> list[Update]:
        """What has been published since the last call."""
        self.sandbox.require_running()
        auctions = self._read_auctions()
        sweeps = self.sweeps.update() if self.sweeps and auctions else ()
        return [*auctions, *sweeps, *self._read_log_status()]

    def wind_down(self) -> list[Update]:
        """Stop the trading first, so that every fill and its print are both counted."""
        self.sandbox.traders.withdraw()
        self._viewer.sync()
        return [*self._read_auctions(), *(self.sweeps.update() if self.sweeps else ())]

    def proof_checks(self) -> list[str]:
        """What a broker's check and anyone's check say, once the trading has stopped."""
        if self._proofs is None:
            return []
        config, console_url = self.sandbox.whole_config, self.sandbox.console_url or ""
        return [*self._proofs.closing_lines(config, console_url), self._proofs.line(config)]

    def _read_log_status(self) -> list[str]:
        if self._proofs is None or time.monotonic() < self._log_status_due:
            return []
        self._log_status_due = time.monotonic() + _LOG_STATUS_EVERY_S
        self.log_status = self._proofs.line(self.sandbox.config)
        return [self.log_status]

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
