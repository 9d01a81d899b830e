"""Exact conversion between decimal text and a market's integer prices and quantities."""

import re
from decimal import Decimal
from functools import lru_cache

# Finer than a tick, so that midpoints, midpoints of midpoints and sub-tick away quotes are whole.
STEPS_PER_TICK = 10_000

MAX_PRICE = 10**9
MAX_QUANTITY = 10**12
# These two keep every order's price and quantity within 64 bits.
MAX_TICKS = 10**15
MAX_LOTS = 10**18
# The limit of a pegged buy that states none.
UNLIMITED_PRICE = (MAX_TICKS + 1) * STEPS_PER_TICK

# Amounts of money from different markets add up as integers with this many decimal places.
MONEY_PLACES = 28

_STEP_PLACES = 4
_AVERAGE_EXTRA_PLACES = 4
_MAX_CHARACTERS = 64
_CACHED_VALUES = 8192
_DECIMAL = re.compile(r"(-?)(?=\.?[0-9])([0-9]*)(?:\.([0-9]*))?")


class AmountError(ValueError):
    """A price or quantity that a market cannot take. The message says what to change."""


def _scaled(text: str, name: str) -> tuple[int, int]:
    """A positive decimal as (digits, decimal places)."""
    match = _DECIMAL.fullmatch(text) if len(text) <= _MAX_CHARACTERS else None
    if match is None:
        raise AmountError(f"{name} {text[:_MAX_CHARACTERS]} is not a plain decimal number")
    fraction = (match[3] or "").rstrip("0")
    digits = int(f"0{match[2]}{fraction}")
    if match[1] or not digits:
        raise AmountError(f"{name} {text} must be above zero")
    return digits, len(fraction)


def _decimal_text(digits: int, places: int, least_places: int = 0) -> str:
    whole, fraction = divmod(digits, 10**places)
    decimals = f"{fraction:0{places}}".rstrip("0").ljust(least_places, "0")
    return f"{whole}.{decimals}" if decimals else str(whole)


def money(text: str) -> int:
    """A positive amount of money, in the unit that all markets share."""
    digits, places = _scaled(text, "amount")
    return int(digits * 10**MONEY_PLACES // 10**places)


def money_text(amount: int) -> str:
    return "-" * (amount < 0) + _decimal_text(abs(amount), MONEY_PLACES)


class Units:
    """One market's tick and lot.

    `price`, `quantity`, `price_text` and `quantity_text` remember recent answers, since order flow
    repeats the same few values and resting orders can then share their integers.
    """

    def __init__(self, tick_size: Decimal | str, lot_size: Decimal | str) -> None:
        self._tick, self._tick_places = _scaled(f"{Decimal(tick_size):f}", "tick size")
        self._lot, self._lot_places = _scaled(f"{Decimal(lot_size):f}", "lot size")
        self.tick_size = _decimal_text(self._tick, self._tick_places)
        self.lot_size = _decimal_text(self._lot, self._lot_places)
        self._step_places = self._tick_places + _STEP_PLACES
        self._value_places = self._step_places + self._lot_places
        if self._value_places > MONEY_PLACES:
            raise AmountError("tick size and lot size may have 12 decimal places each at most")
        # The worth of one step times one lot, in the shared unit of money.
        self.money_factor: int = self._tick * self._lot * 10 ** (MONEY_PLACES - self._value_places)
        self.highest_price: int = STEPS_PER_TICK * min(
            MAX_TICKS, MAX_PRICE * 10**self._tick_places // self._tick
        )
        self._most_lots: int = min(MAX_LOTS, MAX_QUANTITY * 10**self._lot_places // self._lot)

        self.price = lru_cache(_CACHED_VALUES)(self._price)
        self.quantity = lru_cache(_CACHED_VALUES)(self._quantity)
        self.price_text = lru_cache(_CACHED_VALUES)(self._price_text)
        self.quantity_text = lru_cache(_CACHED_VALUES)(self._quantity_text)

    def _price(self, text: str) -> int:
        """A limit price, which must lie on a tick, in steps. Raises AmountError."""
        return self._steps(text, STEPS_PER_TICK, f"the tick size {self.tick_size}")

    def fine_price(self, text: str) -> int:
        """A price that may lie between ticks, such as a print or an away quote, in steps."""
        return self._steps(text, 1, self._price_text(1))

    def printed_price(self, text: str) -> int:
        """Undo `price_text`. Under version 1 of the rules, a print can pass the highest price."""
        digits, places = _scaled(text, "price")
        return int(digits * 10**self._step_places // (self._tick * 10**places))

    def _steps(self, text: str, grain: int, grain_name: str) -> int:
        digits, places = _scaled(text, "price")
        steps, excess = divmod(digits * 10**self._step_places, self._tick * 10**places)
        if steps > self.highest_price:
            raise AmountError(f"price {text} is above {self._price_text(self.highest_price)}")
        if excess or steps % grain:
            raise AmountError(f"price {text} must be a multiple of {grain_name}")
        return int(steps)

    def _quantity(self, text: str) -> int:
        """A quantity in lots. Raises AmountError."""
        lots, excess = self.whole_lots(text)
        if excess:
            raise AmountError(f"quantity {text} must be a multiple of the lot size {self.lot_size}")
        return lots

    def whole_lots(self, text: str) -> tuple[int, bool]:
        """The whole lots in a quantity, and whether an odd lot is left over."""
        digits, places = _scaled(text, "quantity")
        lots, excess = divmod(digits * 10**self._lot_places, self._lot * 10**places)
        if lots > self._most_lots:
            raise AmountError(f"quantity {text} is above {self._quantity_text(self._most_lots)}")
        return lots, bool(excess)

    def _price_text(self, steps: int) -> str:
        return _decimal_text(steps * self._tick, self._step_places, self._tick_places)

    def _quantity_text(self, lots: int) -> str:
        return _decimal_text(lots * self._lot, self._lot_places)

    def value_text(self, steps_times_lots: int) -> str:
        """A notional, a surplus or a rebate."""
        digits = steps_times_lots * self._tick * self._lot
        return _decimal_text(digits, self._value_places, self._tick_places)

    def average_text(self, notional: int, lots: int) -> str:
        """Notional over quantity, rounded half up at eight places more than the tick has."""
        if not lots:
            return "0"
        steps, excess = divmod(notional, lots)
        if not excess:
            return self.price_text(steps)
        digits = (2 * notional * self._tick * 10**_AVERAGE_EXTRA_PLACES + lots) // (2 * lots)
        return _decimal_text(digits, self._step_places + _AVERAGE_EXTRA_PLACES, self._tick_places)


@lru_cache(maxsize=256)
def shared_units(tick_size: str, lot_size: str) -> Units:
    """Markets with one tick and lot share one set of remembered values."""
    return Units(tick_size, lot_size)
