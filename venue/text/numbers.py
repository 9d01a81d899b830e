"""Exact numbers from text."""

import re
from decimal import Decimal
from fractions import Fraction

from venue.text.wording import quoted

_MAX_CHARACTERS = 64
# A short exponent, since 1e999999999 would take a gigabyte to write out.
_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]{1,2})?")


def parse_decimal(text: str) -> Decimal:
    """Read a number such as 10, -0.01 or 1e-8. Raises ValueError for anything else."""
    if not _NUMBER.fullmatch(text):
        raise ValueError(f"{quoted(text)} is not a number; write it like 1000 or 0.01")
    plain = f"{Decimal(text):f}"
    if len(plain) > _MAX_CHARACTERS:
        raise ValueError(f"{quoted(text)} has too many digits; use at most {_MAX_CHARACTERS - 2}")
    return Decimal(plain)


def is_multiple(value: Decimal, step: Decimal | Fraction) -> bool:
    """Say whether `value` is a whole number of steps, at any precision."""
    return Fraction(value) % Fraction(step) == 0
