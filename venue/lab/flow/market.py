"""Which of a config's markets a file of order flow is for."""

import re
from pathlib import Path

from venue.config import MarketConfig, VenueConfig


def choose_market(config: VenueConfig, symbol: str | None, flow: Path) -> MarketConfig | None:
    """The one asked for, or else the longest whose symbol starts the file's name, in any case."""
    if symbol is not None:
        return config.market(symbol)
    named = (market for market in config.markets if _starts(flow.name, market.symbol))
    return max(named, key=lambda market: len(market.symbol), default=None)


def _starts(name: str, symbol: str) -> bool:
    """BRK does not start BRK.B_message.csv, but does start BRK.csv."""
    return bool(re.match(rf"(?i){re.escape(symbol)}([_ -]|(\.(csv|txt|tsv|gz))*$)", name))
