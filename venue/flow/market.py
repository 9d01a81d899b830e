"""Which of a config's markets a file of order flow is for."""

from pathlib import Path

from venue.config import MarketConfig, VenueConfig
from venue.errors import VenueError
from venue.files.wording import quoted, suggestion
from venue.flow.lobster import ticker


def choose_market(config: VenueConfig, symbol: str | None, flow: Path) -> MarketConfig | None:
    """The one asked for, else the one in the file's name, else the only one. None if unclear."""
    markets = {market.symbol: market for market in config.markets}
    if symbol is not None and symbol not in markets:
        problem = f"{config.path.name} has no market {quoted(symbol)}"
        raise VenueError(f"{problem}; {suggestion(symbol, markets)}")
    named = markets.get(symbol or ticker(flow) or "")
    return named or (config.markets[0] if len(markets) == 1 else None)
