"""Kinds of value that several sections use. Each parser raises ValueError with the fix."""

import os
import re
from decimal import Decimal
from fractions import Fraction
from typing import Annotated

from venue.config.errors import ConfigError
from venue.text.numbers import is_multiple, parse_decimal
from venue.text.wording import quoted

MAX_COUNT = 10**9
MAX_STEP = 10**9
MAX_DECIMAL_PLACES = 12
MAX_DURATION_DAYS = 366

MILLISECONDS = {"d": 86_400_000, "h": 3_600_000, "m": 60_000, "s": 1000, "ms": 1}
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def parse_name(text: str) -> str:
    """Read a comp id or a firm. These name files, so they cannot hold a path or an option."""
    if not re.fullmatch(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,31}", text):
        raise ValueError(
            f"{quoted(text)} is not a valid name; "
            "use 1 to 32 letters, digits, _ . or -, not starting with . or -"
        )
    return text


def parse_symbol(text: str) -> str:
    if not re.fullmatch(r"[ -~]{1,32}", text):
        raise ValueError(f"{quoted(text)} is not a symbol; use 1 to 32 printable ASCII characters")
    return text


def parse_flag(text: str) -> bool:
    if text.lower() not in _FLAGS:
        raise ValueError(f"{quoted(text)} is neither true nor false; write one of those")
    return _FLAGS[text.lower()]


def parse_amount(text: str) -> Decimal:
    """Read a number above zero. Underscores may group its digits."""
    amount = parse_decimal(re.sub(r"(?<=[0-9])_(?=[0-9])", "", text))
    if amount <= 0:
        raise ValueError(f"must be above zero, not {text}")
    return amount


def parse_count(text: str) -> int:
    count = parse_amount(text)
    # The point in 10.000 may be meant to group thousands.
    if count > MAX_COUNT or "." in text or count != int(count):
        raise ValueError(f"must be a whole number from 1 to {MAX_COUNT}, not {text}")
    return int(count)


def parse_step(text: str) -> Decimal:
    """Read a tick size or a lot size."""
    step = parse_amount(text)
    if step > MAX_STEP:
        raise ValueError(f"must be at most {MAX_STEP}, not {text}")
    if not is_multiple(step, Fraction(1, 10**MAX_DECIMAL_PLACES)):
        raise ValueError(f"must have at most {MAX_DECIMAL_PLACES} decimal places, not {text}")
    return step


def parse_percentage(text: str) -> Decimal:
    """Read `10%` as the fraction 0.10."""
    if not text.endswith("%"):
        raise ValueError(f"{quoted(text)} has no percent sign; write it like 10% or 0.25%")
    percent = parse_amount(text.removesuffix("%").rstrip())
    if percent >= 100 or not is_multiple(percent, Fraction(1, 100)):
        raise ValueError(f"must be from 0.01% to 99.99% in steps of 0.01%, not {text}")
    return percent.scaleb(-2)


def parse_duration_ms(text: str) -> int:
    """Read `100ms`, `0.5s`, `10m`, `1h` or `1d` as whole milliseconds."""
    match = re.fullmatch(r"([0-9]{1,12}(?:\.[0-9]{1,12})?)\s*(ms|s|m|h|d)", text)
    if match is None:
        raise ValueError(f"{quoted(text)} is not a duration; write it like 100ms, 5s, 1m or 1h")
    duration_ms = Fraction(match[1]) * MILLISECONDS[match[2]]
    if not 1 <= duration_ms <= MAX_DURATION_DAYS * MILLISECONDS["d"] or duration_ms % 1:
        raise ValueError(f"must be whole milliseconds, 1ms to {MAX_DURATION_DAYS}d, not {text}")
    return int(duration_ms)


def format_duration(duration_ms: int) -> str:
    """Write a duration as a config would, in the largest unit that divides it."""
    unit = next(unit for unit, size in MILLISECONDS.items() if duration_ms % size == 0)
    return f"{duration_ms // MILLISECONDS[unit]}{unit}"


def parse_variable(text: str) -> str:
    """Read the name of an environment variable."""
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]{0,127}", text):
        # The value is not shown: it may well be the secret itself.
        raise ValueError("must be the name of an environment variable, like MY_SECRET, with no $")
    return text


def read_secret(variable: str | None, purpose: str) -> str | None:
    """Return a variable's value, or None if none is named. ConfigError if it is unset or empty."""
    if variable is None:
        return None
    if not (secret := os.environ.get(variable)):
        raise ConfigError(f"{variable} is unset or empty; set it to {purpose}")
    return secret


Amount = Annotated[Decimal, parse_amount]
Count = Annotated[int, parse_count]
Duration = Annotated[int, parse_duration_ms]
Flag = Annotated[bool, parse_flag]
Name = Annotated[str, parse_name]
Percentage = Annotated[Decimal, parse_percentage]
Step = Annotated[Decimal, parse_step]
Symbol = Annotated[str, parse_symbol]
Variable = Annotated[str, parse_variable]
