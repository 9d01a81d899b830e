"""A damaged config either gives an error of one line, or is one that a venue can run."""

import random
import re

import pytest

from venue.config import ConfigError, load_whole_config
from venue.core.engine import Engine
from venue.runtime import calendar
from venue.runtime.settings import configure_command

EVERY_SECTION = """\
comp_id: VENUE
data_dir: state
snapshot_every: 1_000
tls: {certificate: venue.pem, key: venue.key, client_ca: ca.pem}
console: {token_env: TOKEN, allowed_hosts: [venue.example.com]}
journal: {servers: ["nats://127.0.0.1:4222"], replicas: 3, takeover_after: 2s}
partitions:
  - {name: a, listen: "127.0.0.1:9001", console: "[::1]:8001"}
markets:
  - &share
    symbol: ACME
    partition: a
    interval: 0.5s
    tick_size: 0.25
    lot_size: 1e-8
    price_rule: last_trade
    reference_price: 100.125
    max_deadline: 10m
    price_collar: 10%
    max_order_quantity: 2.5
    volatility_band: 0.25%
    schedule:
      time_zone: UTC
      pre_open: 16:45
      open: 17:00
      close: 9:30:15
      days: sun, mon
      holidays: [2027-01-01]
  - <<: *share
    symbol: INIT
    away:
      shortfall: reclear
      sweep_timeout: 50ms
      venues: [{comp_id: EAST, address: "127.0.0.1:9002"}]
sessions:
  - comp_id: BROKER1
    role: order_entry
    firm: ALPHA
    client_certificate: Alpha Ltd
    allow_from: [192.0.2.7, "2001:db8::/32"]
    cancel_on_disconnect: yes
    max_open_orders: 10
firms:
  - name: ALPHA
    self_trade_prevention: cancel_both
    max_order_notional: 1e6
    max_gross_exposure: 2.5
"""
VALUES = list(re.finditer(r"(?<=: )[^\n,{}]+", EVERY_SECTION))
PIECES = [
    *"\n\t :-,#&*!|>'\"%@[]{}~?\\\x85\xa0\u2028\ufeff\u0663",
    *["<<: ", "&a ", "*share", "!!", "---", "null", "[]", "{}", '"\\ud800"', "~x/", "366d"],
    *["0", "1e99", "1e-60", "1e60", "1e-12", "1e9", "9" * 62, "9" * 5000],
]
NOW_MS = 1_800_000_000_000


def damaged(chance):
    text = EVERY_SECTION
    if chance.random() < 0.7:
        start, end = chance.choice(VALUES).span()
        text = text[:start] + chance.choice([chance.choice(VALUES)[0], *chance.sample(PIECES, 2)])
        text += EVERY_SECTION[end:]
    while chance.random() < 0.4:
        start = chance.randrange(len(text))
        text = text[:start] + chance.choice(PIECES) + text[start + chance.randrange(3) :]
    return text


def problem_with(path):
    try:
        config = load_whole_config(path)
    except ConfigError as error:
        return str(error)
    Engine().apply(configure_command(config, NOW_MS))
    for market in config.markets:
        if market.schedule:
            assert next(calendar.transitions_after(market.schedule, NOW_MS)).time_ms > NOW_MS
    return ""


@pytest.mark.parametrize("seed", range(2))
def test_damaged_text(tmp_path, seed):
    chance, path = random.Random(seed), tmp_path / "venue.yaml"
    problems = []
    for _ in range(200):
        path.write_text(damaged(chance), "utf-8")
        problems.append(problem_with(path).replace(str(path), ""))
    assert 20 < problems.count("") < 180
    assert [each for each in problems if not each.isprintable() or len(each) > 400] == []


def test_random_bytes(tmp_path):
    chance, path = random.Random(2), tmp_path / "venue.yaml"
    for _ in range(200):
        path.write_bytes(chance.choice([b"", b"\xff\xfe"]) + chance.randbytes(20))
        assert problem_with(path)
