"""An entry of `firms`."""

from dataclasses import dataclass
from typing import Literal

from venue.config.schema import Section
from venue.config.values import Amount, Name


@dataclass(frozen=True, kw_only=True)
class FirmConfig(Section):
    """What holds across all of a firm's sessions. A firm with no entry has these defaults."""

    name: Name
    self_trade_prevention: Literal["off", "cancel_newest", "cancel_oldest", "cancel_both"] = "off"
    max_order_notional: Amount | None = None
    max_gross_exposure: Amount | None = None
