"""Tick sizes by price band, from the config to the engine."""

import pytest

from tests.venue.core.harness import UNITS, Venue, amend, buy, cases, close, market, sell
from venue.config import ConfigError, load_config
from venue.runtime.settings import market_settings

BANDS = ("1", "0.05"), ("10", "0.25")
BANDED = market(tick_bands=BANDS)

PRICES = {
    "below the first band": ([BANDED, buy("a", "1@0.99")], ["a accepted: 1 open"]),
    "on a band's tick": ([BANDED, buy("a", "1@9.95")], ["a accepted: 1 open"]),
    "off it": ([BANDED, buy("a", "1@10.05")], ["a rejected: bad_price"]),
    "a replace": (
        [BANDED, buy("z", "1@0.99"), amend("z", "a", "1@1.01")],
        ["a rejected: bad_price"],
    ),
    "an order from before the bands can be reduced": (
        [buy("z", "2@1.01"), BANDED, amend("z", "a", "1@1.01")],
        ["a replaces z: 1 open"],
    ),
    "a print between ticks": (
        [BANDED, buy("a", "1@10.25"), sell("s", "1@10"), close()],
        ["a got 1@10.125: filled", "s got 1@10.125: filled", "print 1@10.125"],
    ),
}


@cases(PRICES)
def test_prices(steps, expected):
    assert Venue().do(*steps) == expected


@pytest.mark.parametrize(
    ("reference", "basis_points", "collar"),
    [("10", 490, ("9.55", "10.25")), ("10.10", 1, ("10.00", "10.25"))],
)
def test_the_collar_lies_on_the_bands_ticks(reference, basis_points, collar):
    settings = market(tick_bands=BANDS, reference_price=reference, collar_basis_points=basis_points)
    assert tuple(map(UNITS.price_text, Venue(settings).state.markets["ACME"].collar)) == collar


def load(folder, *bands):
    listed = ", ".join(f"{{from_price: {start}, tick_size: {tick}}}" for start, tick in bands)
    (path := folder / "venue.yaml").write_text(
        "comp_id: V\nsessions: [{comp_id: B, role: order_entry}]\n"
        f"markets: [{{symbol: X, interval: 1s, tick_size: 0.01, tick_bands: [{listed}]}}]\n"
    )
    return market_settings(load_config(path).markets[0])


def test_the_config_reaches_the_engine(tmp_path):
    assert load(tmp_path, *BANDS).tick_bands == BANDS


@pytest.mark.parametrize(
    ("bands", "problem"),
    [
        ([("1", "0.005")], "which is the finest"),
        ([("10", "0.25"), ("1", "0.05")], "from the lowest up"),
        ([("1", "0.05"), ("10.02", "0.02")], "ticks on both sides"),
        ([("2000000000", "1")], "is above"),
    ],
)
def test_bands_that_cannot_be(tmp_path, bands, problem):
    with pytest.raises(ConfigError, match=problem):
        load(tmp_path, *bands)
