"""The demo's markets and sessions, and the processes that run them."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal

from venue.config import VenueConfig
from venue.demo.brokers import INVESTOR, MARKET_MAKER, TAKER, Asset, Style
from venue.demo.temporary import ANY_PORT, temporary_venue
from venue.runtime.process import VenueProcess

VIEWER = "VIEWER"
GUEST = "GUEST"  # Left free for whoever is watching.

_TOKEN_VARIABLE = "VENUE_DEMO_TOKEN"
_BROKERS = {
    "MAKER1": (MARKET_MAKER, "FIX.4.4"),
    "MAKER2": (MARKET_MAKER, "FIX.5.0SP2"),
    "FUND": (INVESTOR, "FIX.4.2"),
    "QUANT": (TAKER, "FIX.4.4"),
}
_MARKET_KEYS = ("symbol", "interval", "price_rule", "tick_size", "lot_size", "reference_price")
# One market for each design, and the lots in a small order there.
_MARKETS = {
    ("ACME", "500ms", "midpoint", "0.01", "1", "100"): 100,
    ("IDX-DEC", "1s", "last_trade", "0.25", "1", "5000"): 5,
    ("BTC-USD", "100ms", "average", "0.5", "0.0001", "64000"): 125,
}


@dataclass(frozen=True)
class Stage:
    config: VenueConfig
    process: VenueProcess
    token: str
    assets: list[Asset]
    styles: dict[str, Style]  # By comp id.


@contextmanager
def open_stage() -> Iterator[Stage]:
    token = secrets.token_hex(12)
    sessions = [
        {"comp_id": name, "role": "order_entry", "fix_version": version}
        for name, (_, version) in _BROKERS.items()
    ]
    settings = {
        "markets": [dict(zip(_MARKET_KEYS, market, strict=True)) for market in _MARKETS],
        "sessions": [
            *sessions,
            {"comp_id": GUEST, "role": "order_entry"},
            {"comp_id": VIEWER, "role": "market_data"},
        ],
        "console": {"listen": ANY_PORT, "token_env": _TOKEN_VARIABLE},
    }
    with temporary_venue(settings, {_TOKEN_VARIABLE: token}) as (config, process):
        assets = [
            Asset(market, int(Decimal(price) / market.tick_size), lots)
            for market, ((*_, price), lots) in zip(config.markets, _MARKETS.items(), strict=True)
        ]
        styles = {name: style for name, (style, _) in _BROKERS.items()}
        yield Stage(config, process, token, assets, styles)
