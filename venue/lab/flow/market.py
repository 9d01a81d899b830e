"""Which of a config's markets a file of order flow is for."""

from pathlib import Path

from venue.config import MarketConfig, VenueConfig
from venue.lab.flow.lobster import ticker


def choose_market(config: VenueConfig, symbol: str | None, flow: Path) -> MarketConfig | None:
    """The one asked for, else the one in the file's name, else the only one. None if unclear."""
    if symbol is not None:
        return config.market(symbol)
    markets = {market.symbol: market for market in config.markets}
    named = markets.get(ticker(flow) or "")
    return named or (config.markets[0] if len(markets) == 1 else None)
