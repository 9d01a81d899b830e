"""What `venue away-market` was asked to be."""

from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path

from venue.config import Address
from venue.core.units import Units


@dataclass(frozen=True, kw_only=True)
class Quoting:
    """The market's own quotes. Prices are in steps and sizes in lots, as `Units` has them."""

    bid: int
    ask: int
    size: int
    levels: int
    replenish_ms: int
    drift_ms: int | None
    fade: Decimal  # A chance, from 0 to 1.


@dataclass(frozen=True, kw_only=True)
class Settings:
    comp_id: str
    listen: Address
    sessions: tuple[str, ...]
    fix_version: str
    password: str | None = field(repr=False)
    symbols: tuple[str, ...]
    units: Units
    quoting: Quoting
    latency_ms: int
    seed: int | None
    log_dir: Path | None
