"""An entry of `markets`."""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from venue.config.away import AwayConfig
from venue.config.cluster import Token
from venue.config.errors import BadKeyError
from venue.config.schedule import ScheduleConfig
from venue.config.schema import Section
from venue.config.values import Amount, Duration, Percentage, Step, Symbol
from venue.core.pricing import PriceRule
from venue.core.units import AmountError, Units
from venue.text.numbers import is_multiple


@dataclass(frozen=True, kw_only=True)
class MarketConfig(Section):
    """One symbol's auctions. A percentage is held as a fraction: 10% is 0.10."""

    symbol: Symbol
    interval_ms: Duration
    tick_size: Step
    lot_size: Step = Decimal(1)
    price_rule: PriceRule = "midpoint"
    reference_price: Amount | None = None
    max_deadline_ms: Duration | None = None
    price_collar: Percentage | None = None
    max_order_quantity: Amount | None = None
    volatility_band: Percentage | None = None
    volatility_extension_ms: Duration = 5000
    schedule: ScheduleConfig | None = None
    away: AwayConfig | None = None
    partition: Token | None = None

    def __post_init__(self) -> None:
        price = self.reference_price
        if price and not is_multiple(price, Fraction(self.tick_size) / 2):
            problem = f"must be a multiple of half the tick_size {self.tick_size:f}, not {price:f}"
            raise BadKeyError(problem, "reference_price")
        units = Units(self.tick_size, self.lot_size)
        _require_tradable(price, units.fine_price, "reference_price")
        _require_tradable(self.max_order_quantity, units.quantity, "max_order_quantity")
        if self.away:
            self.away.check_market(self.price_rule, self.interval_ms)


def _require_tradable(amount: Decimal | None, convert: Callable[[str], int], key: str) -> None:
    if amount is None:
        return
    try:
        convert(f"{amount:f}")
    except AmountError as error:
        raise BadKeyError(str(error), key) from None
