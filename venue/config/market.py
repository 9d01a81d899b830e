"""An entry of `markets`."""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from venue.config.away import AwayConfig
from venue.config.cluster import Token
from venue.config.errors import BadKeyError
from venue.config.instrument import InstrumentConfig
from venue.config.schedule import ScheduleConfig
from venue.config.schema import Section
from venue.config.values import Amount, Duration, Percentage, Step, Symbol
from venue.core.pricing import PriceRule
from venue.core.units import AmountError, Units
from venue.text.numbers import is_multiple


@dataclass(frozen=True, kw_only=True)
class TickBand(Section):
    """From this price up to the next band's, limits must be multiples of a coarser tick."""

    from_price: Amount
    tick_size: Step


@dataclass(frozen=True, kw_only=True)
class MarketConfig(InstrumentConfig):
    """One symbol's auctions. A percentage is held as a fraction: 10% is 0.10."""

    symbol: Symbol
    interval_ms: Duration
    tick_size: Step
    tick_bands: tuple[TickBand, ...] = ()
    lot_size: Step = Decimal(1)
    price_rule: PriceRule = "midpoint"
    reference_price: Amount | None = None
    reference_quantity: Amount | None = None
    max_deadline_ms: Duration | None = None
    price_collar: Percentage | None = None
    max_order_quantity: Amount | None = None
    volatility_band: Percentage | None = None
    volatility_extension_ms: Duration = 5000
    schedule: ScheduleConfig | None = None
    away: AwayConfig | None = None
    partition: Token | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        price = self.reference_price
        if price and not is_multiple(price, Fraction(self.tick_size) / 2):
            problem = f"must be a multiple of half the tick_size {self.tick_size:f}, not {price:f}"
            raise BadKeyError(problem, "reference_price")
        units = Units(self.tick_size, self.lot_size)
        _require_tradable(price, units.fine_price, "reference_price")
        _require_tradable(self.max_order_quantity, units.quantity, "max_order_quantity")
        _require_tradable(self.reference_quantity, units.quantity, "reference_quantity")
        self._check_tick_bands(units)
        if self.away:
            self.away.check_market(self.price_rule, self.interval_ms)

    def _check_tick_bands(self, units: Units) -> None:
        below = TickBand(from_price=Decimal(0), tick_size=self.tick_size)
        for index, band in enumerate(self.tick_bands):
            start, tick, place = band.from_price, band.tick_size, ("tick_bands", index)
            if not is_multiple(tick, Fraction(self.tick_size)):
                problem = f"must be a multiple of the market's tick_size {self.tick_size:f}"
                raise BadKeyError(f"{problem}, which is the finest", *place, "tick_size")
            if start <= below.from_price:
                problem = f"must be above {below.from_price:f}; list the bands from the lowest up"
                raise BadKeyError(problem, *place, "from_price")
            if not all(is_multiple(start, Fraction(one.tick_size)) for one in (band, below)):
                problem = f"must lie on the ticks on both sides of it, {below.tick_size:f}"
                raise BadKeyError(f"{problem} and {tick:f}", *place, "from_price")
            _require_tradable(start, units.price, *place, "from_price")
            below = band


def _require_tradable(
    amount: Decimal | None, convert: Callable[[str], int], *keys: str | int
) -> None:
    if amount is None:
        return
    try:
        convert(f"{amount:f}")
    except AmountError as error:
        raise BadKeyError(str(error), *keys) from None
