import asyncio
import csv
import gc
import io
import json
import sys
import tracemalloc
from collections import Counter
from decimal import Decimal
from types import SimpleNamespace

import pytest
from msgspec.structs import replace

from tests.venue.core.harness import AwayFill, amend, buy, cancel, close, market, quotes, sell
from tests.venue.records.journals import Chained, output, random_run, recorded, stored, venue, whole
from tests.venue.records.test_fair_play import UNROUTED
from venue.core import commands
from venue.records import export
from venue.records.formats import write_export
from venue.records.positions import positions
from venue.records.selection import Selection

OWN_CODE = [tracemalloc.Filter(True, f"*/{name}/*") for name in ("records", "journal", "fix")]
DAY_MS = 86_400_000
CLOSE = "1970-01-01T00:00:01.100Z"
MATCHED = "ACME-1100,,,,,"


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """A sweep with a rounding remainder and a late fill, and a plain trade on the next day."""
    records = recorded(
        market(shortfall="ration"),
        buy("b", "500@10.05", echo="1=A7\x01"),
        sell("s1", "100@10.00", session="RIVAL"),
        sell("s2", "400@10.04", session="RIVAL"),
        close(quotes("100@9.99", "400@10.02")),
        AwayFill("400@10.02"),
        AwayFill("400@10.02"),  # The same execution id again.
        AwayFill("7@10.01"),
        amend("s2", "s3", "300@10.04", side="sell", session="RIVAL"),
        cancel("b", symbol="ACME"),
        commands.EndDay(DAY_MS),
        buy("b", "3@1.01", symbol="INIT"),
        sell("s", "3@1.00", symbol="INIT", session="TWO"),
        close(symbol="INIT"),
    )
    return stored(tmp_path_factory.mktemp("data"), records)


def columns(names, *arguments):
    rows = csv.DictReader(io.StringIO(output("export", *arguments)))
    return [" ".join(row[name] or "-" for name in names.split()) for row in rows]


def test_trades(data):
    assert output("export", "trades", data, "--symbol", "ACME").splitlines() == [
        (
            "time,symbol,holder_type,holder,side,price,quantity,notional,rebate,order_id,execution_id,"
            "session,client_id,account,match_id,reverses,on_behalf_of,currency,security_id,capacity"
        ),
        f"{CLOSE},ACME,firm,FIRM,buy,10.03,500,5015.00,3.333333,ONE-1,ONE-E2,ONE,b,A7,{MATCHED}",
        f"{CLOSE},ACME,firm,RIVAL,sell,10.03,100,1003.00,0.666666,RIVAL-1,RIVAL-E3,RIVAL,s1,,{MATCHED}",
        f"{CLOSE},ACME,away_market,EAST,sell,10.02,400,4008.00,0,S1100-1,0 400@10.02,,,,{MATCHED}",
        f"{CLOSE},ACME,away_market,EAST,sell,10.01,7,70.07,0,S1100-1,0 7@10.01,,,,,,,,,",
        f"{CLOSE},ACME,error_account,,buy,10.01,7,70.07,0,S1100-1,0 7@10.01,,,,,,,,,",
    ]


def test_positions(data):
    assert output("export", "positions", data).splitlines() == [
        "symbol,holder_type,holder,bought,sold,position,rebates,cash",
        "ACME,firm,FIRM,500,0,500,3.333333,-5011.666667",
        "ACME,firm,RIVAL,0,100,-100,0.666666,1003.666666",
        "ACME,away_market,EAST,0,407,-407,0,4078.07",
        "ACME,error_account,,7,0,7,0,-70.07",
        "ACME,rounding,,0,0,0,0,0.000001",
        "INIT,firm,FIRM,3,3,0,0,0",
    ]


def test_orders(data):
    names = "event client_id original_id quantity last_quantity leaves"
    assert columns(names, "orders", data, "--firm", "RIVAL") == [
        "accepted s1 - 100 - 100",
        "accepted s2 - 400 - 400",
        "filled s1 - 100 100 0",
        "replaced s3 s2 300 - 300",
        "expired s3 - 300 - 0",
    ]
    events = columns("event", "orders", data, "--firm", "FIRM", "--symbol", "ACME")
    assert events == ["accepted", "filled", "cancel_rejected"]


def test_auctions(data):
    names = "symbol price quantity fills swept_side swept_quantity surplus remainder"
    swept = "ACME 10.03 500 2 buy 400 4.00 0.000001"
    assert columns(names, "auctions", data) == [swept, "INIT 1.005 3 2 - 0 0 0"]
    assert columns(names, "auctions", data, "--firm", "RIVAL") == [swept]


@pytest.mark.parametrize("kind", ["trades", "orders", "auctions", "positions"])
def test_a_day_in_a_time_zone(data, kind):
    def symbols(*options):
        return set(columns("symbol", kind, data, "--day", *options))

    assert symbols("1970-01-01") == {"ACME"}
    assert "INIT" in symbols("1970-01-02")
    assert symbols("1969-12-31", "--time-zone", "America/New_York") == {"ACME"}
    assert symbols("today") == set()


def test_json_lines_keep_amounts_as_text(data):
    lines = output("export", "trades", data, "--symbol", "INIT", "--format", "jsonl").splitlines()
    picked = [[json.loads(line)[key] for key in ("notional", "account")] for line in lines]
    assert picked == [["3.015", None]] * 2


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (["--firm", "rival"], "the journal has no firm 'rival'; did you mean RIVAL?"),
        (["--symbol", "ACNE"], "did you mean ACME?"),
        (["--day", "01/02/1970"], "is not a day"),
        (["--day", "9999-12-31"], "is not a day"),
        (["--day", "today", "--time-zone", "../Mars"], "is not a time zone"),
        (["--time-zone", "UTC"], "give --day too"),
    ],
)
def test_a_mistake_prints_its_cause_and_no_rows(data, options, expected):
    result = venue("export", "trades", data, *options)
    assert (result.exit_code > 0, result.stdout, expected in result.stderr) == (True, "", True)


def test_users_text_stays_text(tmp_path):
    korean = "주문".encode().decode("latin-1")
    shown = {
        "=1+1": "'=1+1",
        "-5": "'-5",
        " @SUM(A1)": "' @SUM(A1)",
        "'quoted": "''quoted",
        'a,"b";+1': 'a,"b";\'+1',
        "\t=1\r\n": r"\t=1\r\n",
        "\x1b[2J\x9b": r"\x1b[2J\x9b",
        korean: "주문",
    }
    refusal = commands.Refusal("bad_price", "no")
    invalid = commands.InvalidOrder(0, "ONE", "x", "+X", refusal, "54=1\x0138=-5\x0144=-A1\x01")
    stored(tmp_path, recorded(*(buy(name, "1@1") for name in shown), invalid))
    assert columns("client_id", "orders", tmp_path)[:-1] == list(shown.values())
    assert columns("symbol quantity price", "orders", tmp_path)[-1] == "'+X -5 '-A1"
    lines = output("export", "orders", tmp_path, "--format", "jsonl").splitlines()
    assert all(line.isprintable() for line in lines)
    assert [json.loads(line)["client_id"] for line in lines[:-2]] == list(shown)[:-1]


def test_an_auction_names_the_away_markets_that_it_did_not_honour(tmp_path):
    settings, *orders, closing, rejection = UNROUTED
    closing = replace(closing, away=replace(closing.away, left_out=("NORTH",)))
    data = stored(tmp_path, recorded(settings, *orders, closing, rejection))
    flags = "traded_through unrouted_sweeps venues_left_out"
    assert columns(flags, "auctions", data) == ["yes EAST NORTH"]
    assert "EAST: rejected: no such account" in output("audit", "auction", data, "ACME")
    notes = output("verify", data)
    assert "1 auction had a sweep that never left or was rejected" in notes
    assert "1 auction traded with an away market left out by self-help" in notes


def test_positions_that_do_not_balance_are_an_error(tmp_path):
    records = recorded(buy("b", "1@1"), sell("s", "1@1", session="RIVAL"), close())
    records[-1].entries = [entry for entry in records[-1].entries if entry.session != "RIVAL"]
    result = venue("export", "positions", stored(tmp_path, records))
    assert (result.exit_code, "ACME does not balance" in result.stderr) == (1, True)


def all_of(read, records):
    async def collect():
        return [row async for row in read(whole(records), Selection())]

    return asyncio.run(collect())


@pytest.mark.parametrize("seed", [0, 7, 39])
def test_random_runs_balance_and_agree_with_the_engines_error_account(seed):
    scribe = random_run(seed, 1500)
    rows = all_of(positions, scribe.records)
    for column in ("position", "cash"):
        assert sum(Decimal(getattr(row, column)) for row in rows) == 0
    (errors,) = (row for row in rows if row.holder_type == "error_account")
    expected = map(Decimal, scribe.state.error_positions["ACME"])
    assert [Decimal(errors.position), Decimal(errors.cash)] == list(expected)
    events = Counter(row.event for row in all_of(export.orders, scribe.records))
    assert events["accepted"] == sum(one.order_count for one in scribe.state.accounts.values())


@pytest.mark.parametrize("kind", ["trades", "orders", "auctions", "positions"])
def test_memory_does_not_grow_with_the_journal(kind):
    settings, *cycle = recorded(buy("b", "1@1"), sell("s", "1@1", session="RIVAL"), close())

    held_bytes = []

    class Weighing(Chained):
        async def read(self, first, last=None):
            async for position, packed in super().read(first, last):
                if first != last and position in (60, 660):
                    gc.collect()
                    sys._clear_type_cache()  # It keeps a varying number of strings alive.
                    traces = tracemalloc.take_snapshot().filter_traces(OWN_CODE).traces
                    held_bytes.append(sum(trace.size for trace in traces))
                yield position, packed

    nowhere = SimpleNamespace(write=len)
    journal = Weighing([settings, *cycle * 220])
    tracemalloc.start()
    try:
        asyncio.run(write_export(whole(journal), kind, Selection(), "csv", nowhere))
    finally:
        tracemalloc.stop()
    early, late = held_bytes
    assert late - early < 200 * 25  # Less than one object for each trade in between.
