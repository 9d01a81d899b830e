"""A market's `away` section."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from venue.config.errors import BadKeyError
from venue.config.schema import Section
from venue.core.clearing import Shortfall

if TYPE_CHECKING:
    from venue.config.market import MarketConfig


@dataclass(frozen=True, kw_only=True)
class AwayConfig(Section):
    """How a market protects the quotes of other venues."""

    shortfall: Shortfall = "ration"

    def check_market(self, market: "MarketConfig") -> None:
        """Raise BadKeyError, with the market's own keys, if it cannot have away markets."""
        if market.price_rule == "average":
            raise BadKeyError(
                "average cannot be combined with away markets; use midpoint or last_trade",
                "price_rule",
            )
