import gzip
import json
import re

import pytest
from click.testing import CliRunner

from venue.cli.main import cli

CONFIG = """\
comp_id: VENUE
markets:
  - {symbol: SLOW, interval: 1h, tick_size: 0.01}
  - {symbol: SLOW2, interval: 1h, tick_size: 0.25}
  - {symbol: FAST, interval: 5ms, tick_size: 0.01, reference_price: 500, price_collar: 1%}
sessions:
  - {comp_id: A, role: order_entry}
"""
FLOW = "0.01,1,1,100,100000,1\n0.02,1,2,100,100400,-1\n0.25,4,2,30,100400,-1\n"
QUICK = ["--resting", "100", "--crossing", "10", "--races", "50"]


def advise(tmp_path, *options, flow=None, charset="utf-8", config=CONFIG):
    (tmp_path / "venue.yaml").write_text(config)
    if flow is not None:
        (tmp_path / "flow.csv").write_text(flow)
        options += ("--flow", str(tmp_path / "flow.csv"))
    arguments = ["advise", str(tmp_path / "venue.yaml"), *QUICK, *options]
    return CliRunner(charset=charset).invoke(cli, arguments)


def rows(text):
    return [re.split(r"\s{2,}", line.strip()) for line in text.splitlines()]


def test_each_group_of_markets_gets_six_verdicts_and_a_shortest_interval(tmp_path):
    # A gap so wide that it decides the interval, however slow this machine is.
    result = advise(tmp_path, "--margin", "6s", "--intervals", "1s,1m")
    assert result.exit_code == 0, result.output
    _, slow, fast = re.split(r"SLOW, SLOW2: an auction every 1h|FAST: an auction", result.output)
    assert re.findall(r"(?m)^\d  .*  (ok|TOO SHORT|does not apply)", slow) == [
        *("ok", "ok", "ok", "does not apply", "ok", "ok")
    ]
    assert "Shortest safe interval: 10m. 1h is long enough." in slow
    assert ["2", "Speed gap among the fastest", "0.1ms", "10ms", "TOO SHORT, ratio 2%"] in rows(
        fast
    )
    assert "Shortest safe interval: 10m. 5ms is too short." in fast
    assert ["1s", "50", "100%", "100%", "0.00%"] in rows(fast)


@pytest.mark.parametrize(("options", "takes"), [([], "40ms"), (["--sweep", "500us"], "0.5ms")])
def test_a_sweep_takes_its_whole_time_out_unless_told(tmp_path, options, takes):
    away = "away: {sweep_timeout: 40ms, venues: [{comp_id: NORTH, address: '127.0.0.1:1'}]}"
    result = advise(tmp_path, *options, config=CONFIG.replace("0.25}", f"0.25, {away}}}"))
    assert [row[2] for row in rows(result.output) if row[0] == "4"] == ["-", takes, "-"]


@pytest.mark.parametrize(("charset", "bar"), [("utf-8", "█" * 18), ("latin-1", "#" * 18)])
def test_flow_gives_a_table_and_a_chart(tmp_path, charset, bar):
    result = advise(
        tmp_path, "--symbol", "FAST", "--intervals", "100ms", flow=FLOW, charset=charset
    )
    assert "flow.csv as FAST: 3 rows over 240ms" in result.output
    assert ["100ms", "3", "30", "33.3%", "50ms", "280ms", "0.040"] in rows(result.output)
    assert ["100ms", f"{bar} 30", f"{bar} 33.3%"] in rows(result.output)


def studied(tmp_path, name, flow=FLOW):
    (tmp_path / name).write_bytes(gzip.compress(flow.encode()))
    result = advise(tmp_path, "--json", "--intervals", "100ms", "--flow", str(tmp_path / name))
    answer = json.loads(result.stdout)
    assert result.stderr.split("\nWARNING: ")[1:] == [f"{one}\n" for one in answer["warnings"]]
    return answer


def test_json_holds_every_finding(tmp_path):
    answer = studied(tmp_path, "FAST_message_50.csv.gz")
    assert [(one["symbol"], one["long_enough"]) for one in answer["markets"]] == [
        *(("SLOW", True), ("SLOW2", True), ("FAST", False))
    ]
    assert [(one["races"], one["predicted"]) for one in answer["sniping"]] == [(50, 0.01)]
    assert (answer["flow"]["own_spread"], answer["warnings"]) == ("0.040", [])
    assert answer["flow"]["intervals"] == [
        {
            "interval_ms": 100,
            "auctions": 3,
            "auctions_with_trade": 1,
            "volume": "30",
            "ioc_wait_ns": 50_000_000,
            "resting_wait_ns": 280_000_000,
            "spread": "0.040",
        }
    ]


@pytest.mark.parametrize(
    ("name", "symbol", "warning"),
    [
        ("fast.csv", "FAST", ""),
        ("SLOW2_2012-06-21_message_50.csv", "SLOW2", "2 limit prices had to be rounded"),
        ("FAST.B_message_50.csv", "SLOW", "studied as the first market, SLOW"),
    ],
)
def test_the_market_is_found_by_the_file_s_name(tmp_path, name, symbol, warning):
    answer = studied(tmp_path, name, FLOW.replace("100000", "99900"))
    assert answer["flow"]["symbol"] == symbol
    assert [warning in one for one in answer["warnings"]] == [True] * bool(warning)


def test_a_shallow_file_gets_a_spread_only_with_its_order_book(tmp_path):
    alone = studied(tmp_path, "FAST_message_1.csv")
    assert alone["flow"]["own_spread"] is alone["flow"]["intervals"][0]["spread"] is None
    assert "--orderbook" in alone["warnings"][0]
    book = "9999999999,0,100000,100\n100400,100,100000,100\n100400,70,100000,100\n"
    (tmp_path / "FAST_orderbook_1.csv").write_text(book)
    both = studied(tmp_path, "FAST_message_1.csv")
    assert both["flow"]["own_spread"] == both["flow"]["intervals"][0]["spread"] == "0.040"


def test_a_flow_with_nothing_to_send_has_no_figures(tmp_path):
    result = advise(tmp_path, "--intervals", "1s", flow="1.0,3,1,100,100000,1\n")
    assert ["1s", "0", "0", "-", "-", "-", "-"] in rows(result.output)
    assert "Rows left out because the order is not in the file: 1." in result.output


@pytest.mark.parametrize(
    ("options", "flow", "message"),
    [
        (["--margin", "5"], None, "'5' is not a time; write it like 50us"),
        (["--intervals", "1s,soon"], None, "'soon' is not a duration"),
        (["--symbol", "FAST"], None, "--symbol needs --flow"),
        (["--symbol", "FEST"], FLOW, "did you mean FAST?"),
        ([], "1,2,3\n", "flow.csv:1: needs 6 columns"),
    ],
)
def test_a_mistake_is_named_before_any_advice(tmp_path, options, flow, message):
    result = advise(tmp_path, *options, flow=flow)
    assert (result.exit_code != 0, result.stdout) == (True, "")
    assert message in result.stderr
