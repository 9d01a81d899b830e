"""An order that is read by its broker's habits is read as it would be in full."""

from random import Random

import pytest
import yaml

from fix.fields import parse
from venue.config import load_config
from venue.core.engine import Engine
from venue.gateway import requests
from venue.gateway.instruments import Instruments
from venue.gateway.rejects import InvalidRequest
from venue.runtime.settings import configure_command

NOW_MS = 1_800_000_000_000
# The first of each is the usual one.
CHOICES = [
    ["", "50=desk|", "50=other|", "115=HUB|"],
    ["55=A|", "55=B|", "55=NONE|", "48=A|22=8|"],
    ["54=1|", "54=2|", "54=5|", "54=8|"],
    ["38=100|", "38=200|", "38=0.5|", "38=0|", ""],
    ["40=2|", "40=1|", "40=B|", "40=P|18=M|"],
    ["44=10|", "44=10.01|", "44=10.001|", "44=0|", ""],
    ["", "59=0|", "59=1|", "59=3|", "59=4|", "59=7|", "59=6|", "59=6|126=20300101-00:00:00|"],
    ["15=USD|", "15=EUR|", ""],
    ["1=ACC|453=1|448=F|447=D|452=1|", "1=OTHER|453=1|448=F|447=D|452=1|", "1=ACC|", "528=A|"],
    ["", "110=50|", "110=150|", "111=100|", "58=hello|", "9303=BP|"],
]


def reader(folder, currency="USD", known=None):
    markets = [
        {"symbol": "A", "interval": "1s", "tick_size": "0.01", "currency": currency},
        {"symbol": "B", "interval": "1s", "tick_size": "0.001", "lot_size": "0.5"},
    ]
    sessions = [{"comp_id": "S", "role": "order_entry"}]
    path = folder / "venue.yaml"
    path.write_text(yaml.safe_dump({"comp_id": "V", "markets": markets, "sessions": sessions}))
    config, engine = load_config(path), Engine()
    engine.apply(configure_command(config, NOW_MS))
    reading = known or requests.Requests(engine.state, Instruments())
    reading._instruments.configure(config.markets)
    reading.configure(config)
    return reading


def read(reading, number, text):
    fields = parse(f"8=FIX.4.4|11={number}|{text}".replace("|", "\x01"))
    try:
        return reading.new_order(NOW_MS + number, f"S{number % 2}", fields)
    except InvalidRequest as invalid:
        return invalid.refusal


@pytest.mark.parametrize("seed", range(2))
def test_a_habit_changes_no_reading(tmp_path, seed):
    random, practised, fresh, taken = Random(seed), reader(tmp_path), reader(tmp_path), 0
    for number in range(3000):
        text = "".join(random.choice(one) if random.random() < 0.3 else one[0] for one in CHOICES)
        fresh._habits.clear()
        assert read(practised, number, text) == read(fresh, number, text), text
        taken += len(fresh._habits)
    assert taken > 3 * len(practised._habits) > 300


def test_habits_are_bounded_and_end_with_their_config(tmp_path, monkeypatch):
    monkeypatch.setattr(requests, "CACHED_HABITS", 5)
    reading, usual = reader(tmp_path), "".join(one[0] for one in CHOICES)
    read(reading, 0, f"{usual}167={'x' * 3000}|")
    assert not reading._habits
    for number in range(12):
        read(reading, number, f"50={number}|{usual}")
        assert 1 <= len(reading._habits) <= 5
    assert read(reading, 0, usual).symbol == "A"
    assert read(reader(tmp_path, "EUR", reading), 0, usual).reason == "unknown_symbol"
