"""An entry of `firms`."""

from dataclasses import dataclass

from venue.config.schema import Section
from venue.config.values import Amount, Name
from venue.core.settings import SelfTradePrevention


@dataclass(frozen=True, kw_only=True)
class FirmConfig(Section):
    """What holds across all of a firm's sessions. A firm with no entry has these defaults."""

    name: Name
    self_trade_prevention: SelfTradePrevention = "off"
    max_order_notional: Amount | None = None
    max_gross_exposure: Amount | None = None
