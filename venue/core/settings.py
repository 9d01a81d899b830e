"""The part of a venue's config that decides outcomes, as the journal records it.

Amounts are decimal text. A new field needs a default that leaves old journals replaying unchanged.
"""

from typing import Literal

from msgspec import Struct

from venue.core.clearing import Shortfall
from venue.core.pricing import PriceRule

SelfTradePrevention = Literal["off", "cancel_newest", "cancel_oldest", "cancel_both"]


class MarketSettings(Struct, frozen=True):
    symbol: str
    interval_ms: int
    tick_size: str
    lot_size: str = "1"
    price_rule: PriceRule = "midpoint"
    reference_price: str | None = None
    max_deadline_ms: int | None = None
    max_order_quantity: str | None = None
    collar_basis_points: int | None = None
    band_basis_points: int | None = None
    extension_ms: int = 0
    scheduled: bool = False
    shortfall: Shortfall | None = None  # None: the market has no away markets.
    reference_quantity: str | None = None
    tick_bands: tuple[tuple[str, str], ...] = ()  # From each price up, a coarser tick. Rising.


class SessionSettings(Struct, frozen=True):
    """An order-entry session."""

    session: str
    firm: str
    max_open_orders: int = 1_000_000
    cancel_on_disconnect: bool = False
    max_ids_a_day: int = 10_000_000


class FirmSettings(Struct, frozen=True):
    firm: str
    self_trade_prevention: SelfTradePrevention = "off"
    max_order_notional: str | None = None
    max_gross_exposure: str | None = None
