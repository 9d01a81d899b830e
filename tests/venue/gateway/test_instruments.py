"""Finding a market among several, and the keys that declare one."""

import pytest

from tests.support.venue import RunningVenue, market
from venue.config import ConfigError, load_config
from venue.gateway.instruments import Instruments
from venue.gateway.rejects import InvalidRequest

MARKETS = [
    market("PLAIN"),
    market("IN.USD", security_id="ISIN", security_id_source="4", currency="USD"),
    market("IN.EUR", security_id="ISIN", security_id_source="4", currency="EUR"),
    market("FUT", security_type="FUT", maturity="2027-03"),
    market("CALL", put_or_call="call", strike_price="12.5", maturity="2027-03-05"),
]


def configured(folder, markets):
    return load_config(RunningVenue(folder, markets=markets).config_path).markets


@pytest.fixture(scope="module")
def instruments(tmp_path_factory):
    instruments = Instruments()
    instruments.configure(configured(tmp_path_factory.mktemp("instruments"), MARKETS))
    return instruments


@pytest.mark.parametrize(
    ("given", "outcome"),
    [
        ("48=ISIN|15=EUR", "IN.EUR"),
        ("55=ISIN|48=ISIN|15=USD", "IN.USD"),
        ("48=ISIN", "several markets"),
        ("48=ISIN|15=GBP", "Currency(15) GBP"),
        ("55=OTHER|48=ISIN|15=USD", "OTHER is not traded"),
        ("55=PLAIN|48=ISIN", "SecurityID(48) ISIN"),
        ("55=IN.USD|48=IN.USD|22=8", "IN.USD"),
        ("55=PLAIN|167=FUT|200=202703", "PLAIN"),
        ("55=FUT|167=FUT|200=20270319|541=20270319", "FUT"),
        ("55=FUT|541=20270618", "MaturityDate(541)"),
        ("55=FUT|167=OOF", "SecurityType(167)"),
        ("55=CALL|167=OPT|461=OCASPS|200=202703|205=5|201=1|202=12.50", "CALL"),
        ("55=CALL|205=12", "MaturityDay(205)"),
        ("55=CALL|167=CS", "SecurityType(167)"),
        ("55=CALL|461=OPASPS", "CFICode(461)"),
        ("55=CALL|202=-", "StrikePrice(202)"),
    ],
)
def test_a_request_finds_the_one_market_that_it_describes(instruments, given, outcome):
    try:
        found = instruments.symbol(dict(field.split("=") for field in given.split("|")))
    except InvalidRequest as invalid:
        assert outcome not in instruments.markets
        found = invalid.refusal.text
    assert found.startswith(outcome)


@pytest.mark.parametrize(
    ("keys", "problem"),
    [
        ({"security_id_source": "4"}, "needs a security_id"),
        ({"security_id": "X", "security_id_source": "ISIN"}, "4 for an ISIN"),
        ({"security_type": "future"}, "such as CS"),
        ({"currency": "$"}, "such as USD"),
        ({"maturity": "2027-13"}, "write it like 2027-03"),
        ({"put_or_call": "put"}, "strike_price"),
    ],
)
def test_a_bad_declaration_says_what_to_write(tmp_path, keys, problem):
    with pytest.raises(ConfigError, match=problem):
        configured(tmp_path, [market(**keys)])
