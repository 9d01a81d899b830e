"""A bust in each of the three commands."""

import json

import pytest
from msgspec.structs import replace

from tests.venue.core.harness import (
    ACME,
    SESSIONS,
    AwayFill,
    buy,
    close,
    configure,
    market,
    quotes,
    sell,
)
from tests.venue.records.journals import output, recorded, stored
from tests.venue.records.test_export import CLOSE, columns
from venue.core import commands

MOVED = [replace(one, firm="NEW") if one.session == "RIVAL" else one for one in SESSIONS]


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """An auction with a sweep is busted, after its seller's session has moved to another firm."""
    records = recorded(
        market(shortfall="ration"),
        *(buy("b", "500@10.05"), sell("s", "100@10.04", session="RIVAL")),
        *(close(quotes("100@9.99", "400@10.02")), AwayFill("400@10.02")),
        configure(replace(ACME, shortfall="ration"), sessions=MOVED),
        commands.BustAuction(1150, "ctl", "ACME", 1100),
    )
    return stored(tmp_path_factory.mktemp("data"), records)


def test_it_is_the_firm_that_traded_whose_fill_is_reversed(data):
    assert columns("holder quantity reverses", "trades", data, "--firm", "RIVAL") == [
        "RIVAL 100 -",
        "RIVAL -100 RIVAL-E2",
    ]
    assert columns("holder", "trades", data, "--firm", "NEW") == []
    assert columns("quantity reverses", "auctions", data, "--firm", "RIVAL") == [
        "500 -",
        f"-500 {CLOSE}",
    ]


def test_what_was_swept_stays_with_the_error_account(data):
    assert columns("holder_type holder position cash", "positions", data) == [
        "firm FIRM 0 0",
        "firm RIVAL 0 0",
        "away_market EAST -400 4008.00",
        "error_account - 400 -4008.00",
        "rounding - 0 0",
    ]


def test_verify_and_audit_tell_of_it(data):
    assert json.loads(output("verify", data, "--json"))["auctions_busted"] == 1
    assert "at 1970-01-01T00:00:01.150Z, so none of" in output("audit", "auction", data, "ACME")
    assert f"bust auction ACME {CLOSE} (by ctl)" in output("audit", "operator", data)
    life = json.loads(output("audit", "order", data, "RIVAL-1", "--json"))
    assert [(one["event"], one["firm"]) for one in life] == [
        (event, "RIVAL") for event in ("accepted", "filled", "busted")
    ]
