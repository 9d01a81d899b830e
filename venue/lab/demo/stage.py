"""The demo's markets and sessions, and the processes that run them."""

import secrets
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from venue.config import VenueConfig
from venue.lab.demo.brokers import INVESTOR, MARKET_MAKER, TAKER, Asset
from venue.node.process import VenueProcess
from venue.node.temporary import ANY_PORT, temporary_venue

VIEWER = "VIEWER"
GUEST = "GUEST"  # Left free for whoever is watching.
BROKERS = {
    "MAKER1": (MARKET_MAKER, "FIX.4.4"),
    "MAKER2": (MARKET_MAKER, "FIX.5.0SP2"),
    "FUND": (INVESTOR, "FIX.4.2"),
    "QUANT": (TAKER, "FIX.4.4"),
}


class _Listing(NamedTuple):
    symbol: str
    interval: str
    price_rule: str
    tick_size: str
    lot_size: str
    worth_ticks: int
    usual_lots: int

    def config_keys(self) -> dict[str, object]:
        names = ("symbol", "interval", "price_rule", "tick_size", "lot_size")
        return {name: getattr(self, name) for name in names}


_TOKEN_VARIABLE = "VENUE_DEMO_TOKEN"
# One for each design.
_LISTINGS = [
    _Listing("ACME", "500ms", "midpoint", "0.01", "1", worth_ticks=1000, usual_lots=100),
    _Listing("IDX-DEC", "1s", "last_trade", "0.25", "1", worth_ticks=20_000, usual_lots=5),
    _Listing("BTC-USD", "100ms", "average", "0.5", "0.0001", worth_ticks=128_000, usual_lots=125),
]
# Both quote ACME around 10.00. SOUTH is slower and its quotes fade, so some sweeps fall short.
_AWAY_MARKETS = {
    "NORTH": "--bid 9.99 --ask 10.01 --size 100 --drift 3s --latency 2ms",
    "SOUTH": "--bid 9.99 --ask 10.01 --size 200 --drift 2s --latency 20ms --fade 20%",
}
_LEASH_TICKS = 500
_LEASH_TICKS_BESIDE_AWAY_MARKETS = 4


@dataclass(frozen=True)
class Stage:
    config: VenueConfig
    console_url: str
    token: str
    assets: list[Asset]


@contextmanager
def open_stage(*, reg_nms: bool) -> Iterator[Stage]:
    """With `reg_nms` there is one market, and it has away markets."""
    listings = _LISTINGS[:1] if reg_nms else _LISTINGS
    markets = [listing.config_keys() for listing in listings]
    console = {"listen": ANY_PORT, "token_env": _TOKEN_VARIABLE}
    token = secrets.token_hex(12)
    with ExitStack() as stack:
        if reg_nms:
            markets[0]["away"] = {"venues": _start_away_markets(stack)}
        settings = {"markets": markets, "sessions": _sessions(), "console": console}
        config, process = stack.enter_context(temporary_venue(settings, {_TOKEN_VARIABLE: token}))
        leash_ticks = _LEASH_TICKS_BESIDE_AWAY_MARKETS if reg_nms else _LEASH_TICKS
        assets = [
            Asset(market, listing.worth_ticks, leash_ticks, listing.usual_lots)
            for market, listing in zip(config.markets, listings, strict=True)
        ]
        yield Stage(config, process.console_url or "", token, assets)


def _sessions() -> list[dict[str, str]]:
    return [
        *(
            {"comp_id": name, "role": "order_entry", "fix_version": version}
            for name, (_, version) in BROKERS.items()
        ),
        {"comp_id": GUEST, "role": "order_entry"},
        {"comp_id": VIEWER, "role": "market_data"},
    ]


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
