from datetime import date, time
from decimal import Decimal
from ipaddress import ip_network
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from venue.config import (
    Address,
    ConfigError,
    ConsoleConfig,
    FirmConfig,
    MarketConfig,
    ScheduleConfig,
    SessionConfig,
    TlsConfig,
    VenueConfig,
    load_config,
)

# A case's own lines start at line 6 in the market, 9 in the session and 11 at the top level.
MINIMAL = """\
comp_id: VENUE
markets:
  - symbol: ACME
    interval: 100ms
    tick_size: 0.01
    {market}
sessions:
  - comp_id: BROKER1
    {session}
    role: order_entry
{top}
"""

FULL = """\
comp_id: VENUE
listen: 0.0.0.0:0
data_dir: state
snapshot_every: 1_000
tls: {certificate: tls/venue.pem, key: /keys/venue.key, client_ca: ca.pem}
console: {listen: "[::1]:80", token_env: TOKEN}
markets:
  - symbol: BRK B
    interval: 0.5s
    tick_size: "0.25"
    lot_size: 1e-8
    price_rule: last_trade
    reference_price: 100.125
    max_deadline: 10m
    price_collar: 10%
    max_order_quantity: 2.5
    volatility_band: 0.25%
    volatility_extension: 1h
    schedule:
      time_zone: America/Chicago
      pre_open: 16:45
      open: 17:00
      close: 9:30:15
      days: Sun, mon
      holidays: [2027-01-01]
sessions:
  - comp_id: MD1
    role: market_data
    fix_version: FIX.5.0SP2
    firm: ALPHA
    password_env: MD1_PASSWORD
    client_certificate: Alpha Ltd
    allow_from: [192.0.2.7, "2001:db8::/32"]
    cancel_on_disconnect: Yes
    max_messages_per_second: 5
    max_open_orders: 010
    book: residual
    skip_unchanged: true
    sequence_reset: daily
firms:
  - {name: ALPHA, self_trade_prevention: off, max_order_notional: 1e6, max_gross_exposure: 2.5}
"""


def minimal(market="", session="", top=""):
    return MINIMAL.format(market=market, session=session, top=top)


def changed(old, new):
    assert old in FULL
    return FULL.replace(old, new)


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(text, encoding="utf-8"):
        Path("venue.yaml").write_bytes(text.encode(encoding))
        return load_config(Path("venue.yaml"))

    return load


def test_defaults(load, tmp_path):
    config = load(minimal())
    (market,), (session,) = config.markets, config.sessions
    assert (str(config.listen), config.data_dir) == ("127.0.0.1:9878", tmp_path / "data")
    assert (market.lot_size, market.price_rule, market.schedule) == (1, "midpoint", None)
    assert (session.firm, session.fix_version, session.password()) == ("BROKER1", "FIX.4.4", None)


def test_every_kind_of_value(load, tmp_path):
    schedule = ScheduleConfig(
        time_zone=ZoneInfo("America/Chicago"),
        pre_open=time(16, 45),
        open=time(17),
        close=time(9, 30, 15),
        days=frozenset({6, 0}),
        holidays=frozenset({date(2027, 1, 1)}),
    )
    market = MarketConfig(
        symbol="BRK B",
        interval_ms=500,
        tick_size=Decimal("0.25"),
        lot_size=Decimal("0.00000001"),
        price_rule="last_trade",
        reference_price=Decimal("100.125"),
        max_deadline_ms=600_000,
        price_collar=Decimal("0.10"),
        max_order_quantity=Decimal("2.5"),
        volatility_band=Decimal("0.0025"),
        volatility_extension_ms=3_600_000,
        schedule=schedule,
    )
    session = SessionConfig(
        comp_id="MD1",
        role="market_data",
        fix_version="FIX.5.0SP2",
        firm="ALPHA",
        password_env="MD1_PASSWORD",
        client_certificate="Alpha Ltd",
        allow_from=(ip_network("192.0.2.7/32"), ip_network("2001:db8::/32")),
        cancel_on_disconnect=True,
        max_messages_per_second=5,
        max_open_orders=10,
        book="residual",
        skip_unchanged=True,
        sequence_reset="daily",
    )
    firm = FirmConfig(
        name="ALPHA", max_order_notional=Decimal(10**6), max_gross_exposure=Decimal("2.5")
    )
    assert load(FULL) == VenueConfig(
        path=tmp_path / "venue.yaml",
        comp_id="VENUE",
        listen=Address("0.0.0.0", 0),
        data_dir=tmp_path / "state",
        snapshot_every=1000,
        tls=TlsConfig(
            certificate=tmp_path / "tls/venue.pem",
            key=Path("/keys/venue.key"),
            client_ca=tmp_path / "ca.pem",
        ),
        console=ConsoleConfig(listen=Address("::1", 80), token_env="TOKEN"),
        markets=(market,),
        sessions=(session,),
        firms=(firm,),
    )


@pytest.mark.parametrize("symbol", ["ON", "NO", "0700", "1E5", "1.10", "null", "09:30", "EUR/USD"])
def test_yaml_does_not_mangle_a_symbol(load, symbol):
    assert load(changed("BRK B", symbol)).markets[0].symbol == symbol


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_reads_like_a_clean_one(load, encoding):
    assert load(f"# Börse\n{FULL}".replace("\n", "\r\n"), encoding) == load(FULL)


def test_merged_keys_yield_to_written_ones_and_to_earlier_merges(load):
    config = load("""\
comp_id: VENUE
sessions: [{comp_id: A, role: order_entry}]
markets:
  - &a {symbol: A, interval: 1s, tick_size: 1, price_collar: 5%}
  - &b {symbol: B, <<: *a, tick_size: 2, price_collar: null}
  - {<<: [*b, *a], symbol: C}
""")
    assert [(each.symbol, each.tick_size, each.price_collar) for each in config.markets] == [
        ("A", 1, Decimal("0.05")),
        ("B", 2, None),
        ("C", 2, None),
    ]


def test_a_password_is_read_only_when_asked_for(load, monkeypatch):
    monkeypatch.setenv("MD1_PASSWORD", "")
    (session,) = load(FULL).sessions
    with pytest.raises(ConfigError, match=r"MD1_PASSWORD is unset or empty; .* session MD1"):
        session.password()
    monkeypatch.setenv("MD1_PASSWORD", "hunter2")
    assert session.password() == "hunter2"


@pytest.mark.parametrize(
    ("text", "is_loopback"),
    [("127.0.0.2:1", True), ("[::1]:0", True), ("localhost:1", True)]
    + [(f"{host}:1", False) for host in ("0.0.0.0", "[::]", "127.0.0.1.example")],
)
def test_addresses(text, is_loopback):
    address = Address.parse(text)
    assert (str(address), address.is_loopback) == (text, is_loopback)


ALIAS_BOMB = "a0: &a0 [x]\n" + "".join(
    f"a{level + 1}: &a{level + 1} [{f'*a{level}, ' * 10}]\n" for level in range(9)
)
SECOND_SESSION = "  - {comp_id: broker1, role: drop_copy}"
SECOND_MARKET = "\n  - {symbol: ACME, interval: 1s, tick_size: 1}"

ERRORS = [
    ("# nothing\n", " is empty; `venue init DIR`"),
    ("- a\n", "1: expected `key: value` lines"),
    (minimal(market="lot_sise: 1"), "6: markets[0].lot_sise: unknown key; did you mean lot_size?"),
    (minimal(top="Listen: x"), "11: Listen: unknown key; did you mean listen?"),
    (minimal(top="path: x"), "11: path: unknown key"),
    (changed("    interval: 0.5s\n", ""), "8: markets[0].interval: is missing; add it"),
    (minimal(market="lot_size:"), "6: markets[0].lot_size: has no value"),
    (minimal(market="lot_size: [1]"), "6: markets[0].lot_size: expected one value"),
    (minimal(top="firms: {name: A}"), "11: firms: expected a list"),
    ("comp_id: V\nmarkets:\nsessions:\n", "2: markets: is empty"),
    (minimal(market="interval: 1s"), "6: 'interval' is already set on line 4"),
    (minimal(market=SECOND_MARKET), "7: markets[1].symbol: repeats that of markets[0]"),
    (minimal(top=SECOND_SESSION), "11: sessions[1].comp_id: repeats that of sessions[0]"),
    (changed("comp_id: MD1", "comp_id: VENUE"), "27: sessions[0].comp_id: is the venue's own"),
    (changed("comp_id: MD1", "comp_id: ../x"), "27: sessions[0].comp_id: '../x' is not a valid"),
    (changed("BRK B", '"A\\x01B"'), "8: markets[0].symbol: 'A\\x01B' is not a symbol"),
    (changed("last_trade", "last-trade"), "'last-trade' is not a choice; did you mean last_trade?"),
    (changed("0.5s", "100"), "9: markets[0].interval: '100' is not a duration; write it like"),
    (changed("0.5s", "1.5ms"), "9: markets[0].interval: must be whole milliseconds"),
    (changed("0.5s", "0s"), "9: markets[0].interval: must be whole milliseconds, 1ms to"),
    (changed('"0.25"', "0,25"), "10: markets[0].tick_size: '0,25' is not a number"),
    (changed('"0.25"', "-1"), "10: markets[0].tick_size: must be above zero"),
    (changed("1e-8", "1e-13"), "11: markets[0].lot_size: must have at most 12 decimal places"),
    (changed("1e-8", "1e10"), "11: markets[0].lot_size: must be at most 1000000000"),
    (changed("100.125", "100.1"), "13: markets[0].reference_price: must be a multiple of half"),
    (changed("100.125", "1e10"), "13: markets[0].reference_price: price 10000000000 is above"),
    (changed("1e-8", "1"), "16: markets[0].max_order_quantity: quantity 2.5 must be a multiple"),
    (changed("10%", "0.1"), "15: markets[0].price_collar: '0.1' has no percent sign"),
    (changed("10%", "100%"), "15: markets[0].price_collar: must be from 0.01% to 99.99%"),
    (changed("10%", "0.125%"), "15: markets[0].price_collar: must be from 0.01% to 99.99%"),
    (changed("16:45", "17:01"), "21: markets[0].schedule.pre_open: is after the open"),
    (changed("16:45", "09:00"), "21: markets[0].schedule.pre_open: is before the previous day's"),
    (changed("17:00", "24:00"), "22: markets[0].schedule.open: '24:00' is not a time of day"),
    (changed("Chicago", "Chicgo"), "is not a time zone; did you mean America/Chicago?"),
    (changed("Sun,", "Sunday,"), "24: markets[0].schedule.days[0]: 'Sunday' is not a day; did"),
    (changed("2027-01-01", "01/02/2027"), "25: markets[0].schedule.holidays[0]: '01/02/2027'"),
    *(
        (changed("holidays: [2027-01-01]", f"early_closes: [{entries}]"), problem)
        for entries, problem in {
            "{date: 2027-01-05, close: 08:00}": "date: the market does not open on 2027-01-05",
            "{date: 2027-01-04, close: 10:00}": "close: must be after the open, 17:00:00, and",
            "{date: 2027-01-04, close: 08:00}, " * 2: "early_closes[1].date: repeats",
        }.items()
    ),
    (changed("Yes", "maybe"), "34: sessions[0].cancel_on_disconnect: 'maybe' is neither true"),
    (changed("010", "10.000"), "36: sessions[0].max_open_orders: must be a whole number"),
    (changed("192.0.2.7", "192.0.2.7/24"), "is ambiguous; write 192.0.2.7 or 192.0.2.0/24"),
    (changed(", client_ca: ca.pem", ""), "32: sessions[0].client_certificate: cannot be verified"),
    (minimal(session="book: residual"), "9: sessions[0].book: applies only to the role market_"),
    (
        changed("name: ALPHA", "name: ALHPA"),
        "41: firms[0].name: no session has the firm ALHPA;",
    ),
    (minimal(top="listen: 0.0.0.0:1"), "8: sessions[0]: BROKER1 has no credential"),
    (minimal(top="listen: 9878"), "11: listen: '9878' is not an address"),
    (minimal(top="listen: 127.0.0.1:70000"), "11: listen: port 70000 is too high"),
    (minimal(top="listen: 127.0.0:1"), "11: listen: '127.0.0' is not an IP address"),
    (minimal(top="listen: [::1]:1"), "put an IPv6 address in quotes"),
    (minimal(top="console: {listen: 127.0.0.1:9878}"), "11: console.listen: is the FIX address"),
    (minimal(top='data_dir: "a\\0"'), "11: data_dir: 'a\\x00' holds a control character"),
    (minimal(market="\n\tlot_size: 1"), "indent with spaces, not tabs"),
    (changed("comp_id: VENUE", "comp_id:\xa0VENUE"), "; replace the no-break space with a plain"),
    (f"```yaml\n{FULL}```", "; remove the Markdown fence"),
    (minimal(top="data_dir:x\nlisten: a:1"), "11: not valid YAML"),
    (minimal(top="data_dir: \x07"), "11: remove the control character '\\x07'"),
    (minimal(top="data_dir: !env X"), "11: put a value that starts with ! in quotes"),
    (minimal(top="---\na: b"), "12: starts a second document"),
    ("a: &a [*a]", "1: this *alias has no finished &anchor above it"),
    ("[" * 20 + "]" * 20, "1: is nested more than 16 levels deep"),
    (ALIAS_BOMB, "7: expands to more than 500,000 values"),
]


@pytest.mark.parametrize(("text", "message"), ERRORS, ids=[message for _, message in ERRORS])
def test_an_error_gives_the_line_the_key_and_the_fix(load, text, message):
    with pytest.raises(ConfigError, match=r"^venue\.yaml:") as caught:
        load(text)
    assert (f"venue.yaml:{message}" if message[0].isdigit() else message) in str(caught.value)


def test_a_value_in_a_legacy_code_page_is_not_guessed(load):
    with pytest.raises(ConfigError, match=r"11: data_dir: .* save the file as UTF-8"):
        load(minimal(top="data_dir: Börse"), "cp1252")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("password: hunter2", "9: sessions[0].password: secrets stay out of this file; name an"),
        ("password=hunter2: x", "environment variable with password_env"),
        ("password_env: hunter2!", "must be the name of an environment variable"),
        ("password: 'hunter2", "9: not valid YAML"),
        ("password: *hunter2", "9: this *alias"),
    ],
)
def test_a_password_in_the_file_is_never_echoed(load, line, message):
    with pytest.raises(ConfigError) as caught:
        load(minimal(session=line))
    assert message in str(caught.value)
    assert "hunter2" not in str(caught.value)
