"""Decimal text to integers and back."""

import random
from decimal import Decimal
from fractions import Fraction

import pytest

from venue.core.units import STEPS_PER_TICK, AmountError, Units, money, money_text

CENTS = Units("0.01", "1")


@pytest.mark.parametrize("text", ["100", "100.", "100.00", "0100"])
def test_spellings_of_one_amount(text):
    assert (CENTS.quantity(text), CENTS.price(text)) == (100, 10_000 * STEPS_PER_TICK)


@pytest.mark.parametrize(
    ("convert", "text", "message"),
    [
        (CENTS.price, "10.005", "must be a multiple of the tick size 0.01"),
        (CENTS.fine_price, "10.0000001", "must be a multiple of 0.000001"),
        (CENTS.price, "1000000000.01", "is above 1000000000.00"),
        (CENTS.quantity, "1.5", "must be a multiple of the lot size 1"),
        (CENTS.quantity, "1000000000001", "is above 1000000000000"),
        (Units("1", "1e-12").quantity, "1000001", "is above 1000000"),
        (Units("1e-12", "1").price, "1001", "is above 1000.0"),
        *[(CENTS.price, text, "must be above zero") for text in ("0", "0.00", "-1", "-0")],
        *[
            (CENTS.quantity, text, "is not a plain decimal number")
            for text in ("", ".", "1e3", "+1", " 1", "1\n", "1_0", "NaN", "\u0663", "1" * 65)
        ],
    ],
)
def test_what_a_market_cannot_take(convert, text, message):
    with pytest.raises(AmountError, match=message):
        convert(text)


@pytest.mark.parametrize(
    ("fills", "average"),
    [
        ([], "0"),
        ([("10.01", 3)], "10.01"),
        ([("10.00", 1), ("10.01", 1)], "10.005"),
        ([("10.00", 2), ("10.01", 1)], "10.0033333333"),
        ([("10.00", 1), ("10.01", 2)], "10.0066666667"),
    ],
)
def test_the_average_price_comes_from_the_exact_notional(fills, average):
    notional = sum(CENTS.price(price) * lots for price, lots in fills)
    assert CENTS.average_text(notional, sum(lots for _, lots in fills)) == average


def test_random_amounts_agree_with_fractions():
    chance = random.Random(1)
    for _ in range(500):
        tick, lot = (
            Decimal(chance.choice([1, 5, 25])).scaleb(chance.randint(-12, 2)) for _ in "tl"
        )
        units = Units(tick, lot)
        steps, lots = chance.randint(1, 10**9), chance.randint(1, 10**6)
        price, quantity = units.price_text(steps), units.quantity_text(lots)
        assert Fraction(price) == Fraction(tick) * steps / STEPS_PER_TICK
        assert Fraction(quantity) == Fraction(lot) * lots
        assert (units.fine_price(price), units.quantity(quantity)) == (steps, lots)

        value = units.value_text(steps * lots)
        assert Fraction(value) == Fraction(price) * Fraction(quantity)
        assert money(value) == steps * lots * units.money_factor
        assert Fraction(money_text(money(value))) == Fraction(value)
