import json
import shlex
from decimal import Decimal
from pathlib import Path

import pytest
from click.testing import CliRunner

from venue.cli.main import cli

MANUAL = Path(__file__).parents[3] / "docs" / "offline-auction.md"
ORDERS = "id,side,price,quantity,batch"
QUOTES = "market,side,price,quantity"

CASE_A = (
    "b,buy,10.03,1000 s1,sell,10.00,300 s2,sell,10.03,900",
    "X,buy,9.99,500 X,sell,10.01,200 Y,sell,10.02,300 Z,sell,10.03,400",
)
CASE_B = ("b,buy,10.05,500 s1,sell,10.00,100 s2,sell,10.04,400", "X,buy,9.99,1 X,sell,10.02,400")
CASE_C = ("b,buy,10.10,100 s,sell,9.90,100", "X,buy,9.96,100 X,sell,9.98,100")


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def clear(orders, quotes=None, options=""):
    """Run the command on rows that are written with spaces between them."""
    Path("orders.csv").write_text("\n".join([ORDERS, *orders.split()]))
    if quotes is not None:
        Path("quotes.csv").write_text("\n".join([QUOTES, *quotes.split()]))
        options += " --away quotes.csv"
    return CliRunner().invoke(cli, f"clear orders.csv --tick 0.01 {options}")


def outcome(orders, quotes=None, options=""):
    return json.loads(clear(orders, quotes, f"{options} --json").stdout)


@pytest.mark.parametrize(
    ("orders", "prices", "fills"),
    [
        ("b,buy,97,1 s,sell,98,1", {"midpoint": None, "last_trade": None, "average": None}, {}),
        (
            "b,buy,105,1 s1,sell,98,1 s2,sell,99,1",
            {
                "midpoint": "98.50",
                "last_trade": "98.50",
                "last_trade --last 97": "98.00",
                "last_trade --last 98.5": "98.50",
                "last_trade --last 100": "99.00",
                "average": "101.50",
            },
            {"b": "1", "s1": "1"},
        ),
        (
            "b,buy,10.01,10 s,sell,10.00,10",
            {"midpoint": "10.005", "last_trade --last 9.00": "10.00", "average": "10.005"},
            {"b": "10", "s": "10"},
        ),
        (
            "b,buy,10.02,100 s,sell,10.00,150",
            {"midpoint": "10.00", "last_trade": "10.00", "average": "10.01"},
            {"b": "100", "s": "100"},
        ),
        (
            "B,buy,10,90,2 A,buy,10,40,1 C,buy,10,30,2 s,sell,10,100,2",
            {"midpoint": "10.00", "last_trade": "10.00", "average": "10.00"},
            {"A": "40", "B": "45", "C": "15", "s": "100"},
        ),
        (
            "A,buy,10,5 B,buy,10,3 C,buy,10,2 s,sell,10,7",
            {"midpoint": "10.00", "last_trade": "10.00", "average": "10.00"},
            {"A": "4", "B": "2", "C": "1", "s": "7"},
        ),
    ],
)
def test_worked_cases(orders, prices, fills):
    quantity = str(sum(map(Decimal, fills.values())) / 2 if fills else 0)
    for rule, price in prices.items():
        expected = {"price": price, "quantity": quantity, "fills": fills}
        assert outcome(orders, options=f"--rule {rule}") == expected, rule


@pytest.mark.parametrize(
    ("files", "price", "quantity", "fills", "sweeps", "surplus"),
    [
        (
            CASE_A,
            "10.03",
            "1000",
            {"b": "1000", "s1": "300", "s2": "200"},
            [("X", "10.01", "200"), ("Y", "10.02", "300")],
            "7.00",
        ),
        (CASE_B, "10.03", "500", {"b": "500", "s1": "100"}, [("X", "10.02", "400")], "4.00"),
        (CASE_C, "9.96", "100", {"b": "100", "s": "100"}, [], "0.00"),
        ((CASE_C[0], ""), "10.00", "100", {"b": "100", "s": "100"}, [], "0.00"),
        ((CASE_C[0], "X,buy,10.01,1 Y,sell,10.00,1"), None, "0", {}, [], "0.00"),
    ],
    ids=["A", "B", "C", "no quotes", "crossed quotes"],
)
def test_away_cases(files, price, quantity, fills, sweeps, surplus):
    assert outcome(*files) == {
        "price": price,
        "quantity": quantity,
        "fills": fills,
        "sweeps": [{"market": m, "price": p, "quantity": q} for m, p, q in sweeps],
        "surplus": surplus,
    }


def test_fractional_lots_are_exact_and_written_without_an_exponent():
    result = outcome("b,buy,5,0.00000003 s,sell,5,1E-08", options="--lot 1e-8")
    assert result["fills"] == {"b": "0.00000001", "s": "0.00000001"}


def test_a_tie_is_decided_by_the_seed_and_not_by_the_order_of_rows():
    rows = ["A,buy,10,1", "B,buy,10,1", "s,sell,10,1"]

    def winners(rows):
        results = (outcome(" ".join(rows), options=f"--seed {seed}") for seed in range(8))
        return [min(result["fills"]) for result in results]

    assert winners(rows) == winners(rows[::-1])
    assert set(winners(rows)) == {"A", "B"}


def test_the_table_shows_sweeps_and_the_surplus():
    assert clear(*CASE_B).stdout.split("\n\n")[2:] == [
        "Bought from  Price  Quantity\nX            10.02       400",
        "Surplus to rebate: 4.00\n",
    ]


@pytest.mark.parametrize(
    ("orders", "reason"),
    [
        ("b,buy,97,1 s,sell,98,1", "the best bid, 97.00, is below the best ask, 98.00"),
        ("b,buy,97,1", "there is no order to sell"),
        ("", "there is no order to buy"),
    ],
)
def test_no_trade_is_explained(orders, reason):
    assert clear(orders).stdout == f"No trade: {reason}.\n"


@pytest.mark.parametrize(
    ("orders", "quotes", "options", "message"),
    [
        ("a,buy,10.001,1", None, "", "orders.csv:2: price 10.001 must be a multiple of the tick"),
        ("a,buy,10,1.5", None, "", "orders.csv:2: quantity 1.5 must be a multiple of the lot"),
        ("a,buy,10,0", None, "", "orders.csv:2: quantity 0 must be above zero"),
        ("a,buy,-1,1", None, "", "orders.csv:2: price -1 must be above zero"),
        ("a,buy,1e30,1", None, "", "is above 1000000000.00"),
        ("a,buy,NaN,1", None, "", "orders.csv:2: price 'NaN' is not a number"),
        ("a,buy,10", None, "", "orders.csv:2: quantity is empty"),
        ("a,hold,10,1", None, "", "orders.csv:2: side 'hold' must be buy or sell"),
        ("a\x1b,buy,10,1", None, "", "orders.csv:2: id 'a\\x1b' holds the invisible '\\x1b'"),
        ("a" * 129 + ",buy,10,1", None, "", "must be at most 128 characters"),
        ("a;buy;10;1", None, "", "orders.csv:2: 'a;buy;10;1' is not a row of cells split by ','"),
        ("a,buy,10,1 a,sell,10,1", None, "", "orders.csv:3: id 'a' is on line 2 too"),
        ("a,buy,10,1,1 b,buy,10,1", None, "", "orders.csv:3: batch is empty"),
        ("a,buy,10,1,0.5", None, "", "orders.csv:2: batch 0.5 must be a whole number"),
        ("", "X,sell,ten,1", "", "quotes.csv:2: price 'ten' is not a number"),
        ("", "", "--rule average", "--rule average cannot be combined with --away"),
        ("", None, "--lot 0", "--lot: must be above zero, not 0"),
        ("", None, "--last 1,5", "--last: '1,5' is not a number"),
    ],
)
def test_bad_input_is_named(orders, quotes, options, message):
    result = clear(orders, quotes, options)
    assert result.exit_code != 0
    assert message in result.stderr
    assert result.stdout == ""


def table(text, options="", encoding="utf-8"):
    Path("orders.csv").write_text(text.replace(" / ", "\n"), encoding=encoding)
    return CliRunner().invoke(cli, f"clear orders.csv --tick 0.01 --json {options}")


BASIC = "id,side,price,quantity"
TWO_SYMBOLS = f"{BASIC},symbol / a,buy,10,5,ACME / b,sell,10,5,AAPL / c,sell,10,2,acme"


@pytest.mark.parametrize(
    ("text", "options", "fills"),
    [
        (TWO_SYMBOLS, "--symbol ACME", {"a": "2", "c": "2"}),
        (f"{BASIC},min,tif / a,buy,10,8,,FOK / b,sell,10,4,,day", "", {}),
        (f"{BASIC},Time In Force / a,buy,10,8,4 / b,sell,10,8,IOC", "", {"a": "8", "b": "8"}),
        (f"{BASIC},min_qty / a,buy,10,8,5 / b,sell,10,4,0", "", {}),
        (f"{BASIC},minimum / a,buy,10,8,4 / b,sell,10,4,", "", {"a": "4", "b": "4"}),
        (f"{BASIC},aon / a,buy,10,8,Y / b,sell,10,4,N", "", {}),
        (f"{BASIC},Fill or Kill / a,buy,10,8,Y / b,sell,10,4,", "", {}),
        (TWO_SYMBOLS.replace("symbol", "Stock"), "--symbol ACME", {"a": "2", "c": "2"}),
        ("Order ID,Side,Px,Qty / a,B,$10.00,3 / b,S,$ 10,3", "", {"a": "3", "b": "3"}),
        (f"{BASIC},size / a,buy,10,3,9 / b,Sell Short,10,3,9", "", {"a": "3", "b": "3"}),
    ],
)
def test_what_could_change_the_answer_is_used(text, options, fills):
    assert json.loads(table(text, options).stdout)["fills"] == fills


@pytest.mark.parametrize(("firms", "shares"), [("AB", [25, 25]), (["", ""], [50, 0])])
def test_rounding_goes_by_firm_and_a_row_with_none_is_its_own(firms, shares):
    rows = [f"A{n},buy,10,2,{firms[0]}" for n in range(50)]
    rows += [f"B{n},buy,10,1,{firms[1]}" for n in range(100)]
    fills = json.loads(table(" / ".join([f"{BASIC},firm", *rows, "s,sell,10,50,"])).stdout)["fills"]
    assert [sum(int(fills[one]) for one in fills if one[0] == firm) for firm in "AB"] == shares


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (TWO_SYMBOLS, "", "holds 2 symbols, such as ACME, AAPL; choose one with --symbol"),
        (TWO_SYMBOLS, "--symbol ACNE", "no row for the symbol 'ACNE'; did you mean ACME?"),
        (f"{BASIC},symbol / a,buy,10,5,ACME / b,sell,10,5,", "", ":3: symbol is empty"),
        (f"{BASIC},tif / a,buy,10,5,soon", "", ":2: tif 'soon' must be"),
        (f"{BASIC},min / a,buy,10,5,6", "", ":2: minimum is above the quantity"),
        (f"{BASIC},type / a,buy,10,5,market", "", ":2: type 'market' cannot be cleared"),
        (f"{BASIC},stop_price / a,buy,10,5,9.5", "", ":2: stop is set"),
        (
            f"{BASIC} / a,buy,$10,5 / b,sell,10 €,5",
            "",
            ":3: price is in €, and an earlier one in $",
        ),
        (f"{BASIC} / a,buy,10,$500", "", ":2: quantity '$500' is not a number"),
        (f"a,buy,10,5 / {BASIC} / b,sell,10,5", "", ":1: is a row above the header"),
        ("id,side,price,qty,size / a,buy,10,5,6", "", "has qty and size for quantity"),
    ],
)
def test_or_else_it_is_refused_by_name(text, options, message):
    result = table(text, options)
    assert (result.exit_code, result.stdout) == (1, "")
    assert message in result.stderr


def test_ignored_columns_and_a_guessed_code_page_are_named():
    result = table(f"{BASIC},desk,,blank / Noël,buy,€10,1,x,y / s,sell,€10,1", encoding="cp1252")
    answer = json.loads(result.stdout)
    assert answer["fills"] == {"Noël": "1", "s": "1"}
    assert answer["ignored_columns"] == ["desk", "column 6"]
    assert result.stderr.splitlines() == [
        "Warning: orders.csv: ignored columns: 'desk', 'column 6'",
        "Warning: orders.csv: is not UTF-8, and was read as Windows-1252",
    ]


def test_only_the_symbol_s_own_quotes_are_protected():
    Path("quotes.csv").write_text(f"{QUOTES},symbol\nX,sell,9.00,5,AAPL\nY,sell,9.50,1,ACME")
    result = json.loads(table(TWO_SYMBOLS, "--symbol ACME --away quotes.csv").stdout)
    assert result["sweeps"] == [{"market": "Y", "price": "9.50", "quantity": "1"}]


def test_the_manual_shows_what_the_command_prints():
    _, orders, _, transcript, _ = MANUAL.read_text().split("```")
    Path("orders.csv").write_text(orders.removeprefix("text\n"))
    runs = [run.split("\n", 1) for run in transcript.split("$ venue ")[1:]]
    assert runs
    for arguments, output in runs:
        assert CliRunner().invoke(cli, shlex.split(arguments)).stdout == output
