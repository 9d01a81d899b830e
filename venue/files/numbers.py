"""Exact numbers from text."""

import re
from decimal import Decimal
from fractions import Fraction

from venue.files.wording import quoted

# Both bounds keep a number such as 1e999999999 from taking all memory once it is made exact.
_MAX_CHARACTERS = 64
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,2})?")


def parse_decimal(text: str) -> Decimal:
    """Read a number such as 10, -0.01 or 1e-8. Raises ValueError for anything else."""
    if len(text) > _MAX_CHARACTERS or not _NUMBER.fullmatch(text):
        raise ValueError(f"{quoted(text)} is not a number; write it like 1000 or 0.01")
    return Decimal(f"{Decimal(text):f}")


def is_multiple(value: Decimal, step: Decimal | Fraction) -> bool:
    """Say whether `value` is a whole number of steps, at any precision."""
    return Fraction(value) % Fraction(step) == 0
