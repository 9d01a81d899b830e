"""One temporary venue, with a market for each trick."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from sessions.client import FixClient, Message
from sessions.client.message import items_of
from venue.config import VenueConfig
from venue.node.temporary import temporary_venue
from venue.runtime import control

INTERVAL_MS = 20

_SESSIONS = [
    {"comp_id": "CHEAT", "role": "order_entry"},
    {"comp_id": "CHEAT2", "role": "order_entry", "firm": "CHEAT"},
    {"comp_id": "CAPPED", "role": "order_entry"},
    {"comp_id": "HONEST", "role": "order_entry"},
    {"comp_id": "MAKER", "role": "order_entry"},
    {"comp_id": "FEED", "role": "market_data"},
]
_FIRMS = [{"name": "CAPPED", "max_order_notional": 1000}]


class Market:
    """One market, and the traders in it. CHEAT and CHEAT2 are sessions of one firm."""

    def __init__(self, config: VenueConfig, symbol: str, clients: list[FixClient]) -> None:
        self.symbol = symbol
        self.cheat, self.cheat2, self.capped, self.honest, self.maker, self.feed = clients
        self._config, self._clients = config, clients
        self._entries: list[Message] = []
        self._reports: dict[FixClient, list[Message]] = {client: [] for client in clients}

    @contextmanager
    def batch(self) -> Iterator[str]:
        """What is sent meanwhile meets in one auction, after which the market halts again."""
        self.ask("halt", symbol=self.symbol)
        yield self.symbol
        self.sync()
        subscription = self.feed.subscribe(self.symbol)
        self.feed.expect("W", MDReqID=subscription)
        self.ask("resume", symbol=self.symbol)
        self._entries = self.feed.expect("W", MDReqID=subscription).group("NoMDEntries")
        self.ask("halt", symbol=self.symbol)
        self.feed.unsubscribe(subscription)
        self.sync()

    def sync(self) -> None:
        for client in self._clients:
            client.sync()
            mine = (one for one in client.drain() if one.get("Symbol") == self.symbol)
            self._reports[client] += mine

    def reports(self, client: FixClient, **wanted: str) -> list[Message]:
        self.sync()
        return [one for one in self._reports[client] if one.matches(items_of(wanted))]

    def filled(self, *clients: FixClient) -> int:
        fills = (one for client in clients for one in self.reports(client, ExecType="F"))
        return sum(int(one["LastQty"]) for one in fills)

    def printed(self) -> str:
        trade = next((one for one in self._entries if one["MDEntryType"] == "2"), None)
        return f"{trade['MDEntrySize']} at {trade['MDEntryPx']}" if trade else "no trade"

    def bid_depth(self) -> int:
        return sum(int(one["MDEntrySize"]) for one in self._entries if one["MDEntryType"] == "0")

    def reference(self) -> str:
        return str(self._row()["reference_price"])

    def is_extended(self) -> bool:
        return bool(self._row()["status"] == "extended")

    def _row(self) -> Any:
        return next(one for one in self.ask("status")["markets"] if one["symbol"] == self.symbol)

    def ask(self, action: str, **arguments: str) -> Any:
        return control.ask(self._config.data_dir, action, None, **arguments)


class Trick(NamedTuple):
    play: Callable[[Market], str]  # Says in words what it earned.
    settings: Mapping[str, object]  # Of its market.


@contextmanager
def markets(wanted: Mapping[str, Mapping[str, object]]) -> Iterator[dict[str, Market]]:
    """`wanted` gives, by symbol, the settings that differ from the usual."""
    usual = {"interval": f"{INTERVAL_MS}ms", "tick_size": "0.01"}
    listed = [{"symbol": symbol, **usual, **more} for symbol, more in wanted.items()]
    settings = {"markets": listed, "sessions": _SESSIONS, "firms": _FIRMS}
    with temporary_venue(settings) as (config, process), ExitStack() as stack:
        clients = [
            stack.enter_context(FixClient(process.address, one["comp_id"], timeout_s=30))
            for one in _SESSIONS
        ]
        yield {symbol: Market(config, symbol, clients) for symbol in wanted}
