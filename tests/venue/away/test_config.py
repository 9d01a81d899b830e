import pytest
import yaml

from tests.support.venue import market, session
from venue.config import ConfigError, load_config

NORTH = {"comp_id": "NORTH", "address": "127.0.0.1:9881"}
SOUTH = {"comp_id": "SOUTH", "address": "127.0.0.1:9882"}


def protected(*venues, symbol="ACME", interval="100ms", **away):
    return market(symbol, interval, away={"venues": [dict(one) for one in venues], **away})


def load(folder, markets):
    path = folder / "venue.yaml"
    path.write_text(
        yaml.safe_dump({"comp_id": "V", "markets": markets, "sessions": [session("B")]})
    )
    return load_config(path)


@pytest.mark.parametrize(("interval", "timeout_ms"), [("2ms", 1), ("100ms", 50), ("1m", 1000)])
def test_the_default_time_out(tmp_path, interval, timeout_ms):
    (only,) = load(tmp_path, [protected(NORTH, interval=interval)]).markets
    assert only.away.timeout_ms(only.interval_ms) == timeout_ms


MISTAKES = {
    "away.venues: must list 1 to 32": [protected()],
    "away.sweep_timeout: must be shorter than the interval, 100ms": [
        protected(NORTH, sweep_timeout="100ms")
    ],
    "interval: leaves no time for a sweep": [protected(NORTH, interval="1ms")],
    "price_rule: average cannot be combined": [protected(NORTH) | {"price_rule": "average"}],
    "away.depth: must be at most 100": [protected(NORTH, depth=101)],
    "away.stale_after: must be at least 100ms": [protected(NORTH, stale_after="99ms")],
    "venues[1].comp_id: repeats that of venues[0]": [protected(NORTH, NORTH)],
    "address: port 0 cannot be connected to": [protected(NORTH | {"address": "127.0.0.1:0"})],
    "password: secrets stay out of this file": [protected(NORTH | {"password": "hunter2"})],
    "tls.key: is of no use without a certificate": [protected(NORTH | {"tls": {"key": "k.pem"}})],
    "logon_fields[0]: tag 554 holds a secret": [protected(NORTH | {"logon_fields": ["554=x"]})],
    "logon_fields[0]: write each field as tag=value": [protected(NORTH | {"logon_fields": "Y"})],
    "sweep_fields[1]: the link writes tag 44": [protected(NORTH | {"sweep_fields": "47=A,44=1"})],
    "move it to header_fields": [protected(NORTH | {"sweep_fields": ["115=FIRM"]})],
    "account: 'a\\x01b' must be 1 to 128 printable": [protected(NORTH | {"account": "a\x01b"})],
    "away.compare_every: must be at least 100ms": [protected(NORTH, compare_every="99ms")],
    "comp_id: b is also in `sessions`": [protected(NORTH | {"comp_id": "b"})],
    "has the comp id of NORTH's": [protected(NORTH, SOUTH | {"market_data": {"comp_id": "NORTH"}})],
    "markets[1].away.venues[0]: ACME describes NORTH differently": [
        protected(NORTH),
        protected(NORTH | {"fix_version": "FIX.4.2"}, symbol="INIT"),
    ],
    "symbol: ACME at NORTH already stands for ACME": [
        protected(NORTH),
        protected(NORTH | {"symbol": "ACME"}, symbol="INIT"),
    ],
}


@pytest.mark.parametrize(("message", "markets"), MISTAKES.items(), ids=range(len(MISTAKES)))
def test_a_mistake_is_named(tmp_path, message, markets):
    with pytest.raises(ConfigError) as raised:
        load(tmp_path, markets)
    assert message in str(raised.value)
