import asyncio
import json

import pytest

from tests.venue.core.harness import (
    AwayEnd,
    AwayFill,
    amend,
    buy,
    cancel,
    close,
    market,
    quotes,
    sell,
)
from tests.venue.records.journals import output, random_run, recorded, stored, venue, whole
from venue.core import commands
from venue.records.audit import audit_auction
from venue.records.layout import auction_text


def reasons(*steps):
    records = recorded(*steps)
    found = asyncio.run(audit_auction(whole(records), "ACME", records[-1].auctions[0].close_ms))
    return [f"{one.client_id} {one.filled} {one.rule}" for one in found.orders]


REASONS = {
    "price, then batch, then pro-rata": (
        [
            *(buy("A", "40@10"), close(), buy("B", "90@10"), buy("C", "30@10"), close()),
            *(buy("D", "5@10"), buy("low", "5@9"), sell("S", "100@10"), close()),
        ],
        ["A 40 batch", "B 45 pro-rata", "C 15 pro-rata", "D 0 batch", "low 0 price", "S 100 price"],
    ),
    "the largest remainder": (
        [buy("A", "5@10"), buy("B", "3@10"), buy("C", "2@10"), sell("S", "7@10"), close()],
        ["A 4 remainder", "B 2 pro-rata", "C 1 pro-rata", "S 7 price"],
    ),
    "a minimum": (
        [buy("A", "9@11", "fok"), buy("B", "2@10"), sell("S", "5@10"), close()],
        ["A 0 minimum", "B 2 price", "S 2 pro-rata"],
    ),
    "a minimum that stops all trade": (
        [buy("A", "9@11", "fok"), sell("S", "5@10"), sell("far", "5@12"), close()],
        ["A 0 minimum", "S 0 minimum", "far 0 price"],
    ),
    "a deadline, and a peg with no midpoint": (
        [
            *(market(shortfall="ration"), buy("A", "1@10", "gtd", expire_ms=1050)),
            *(sell("P", "1", type="peg"), close(quotes())),
        ],
        ["P 0 barred", "A 0 barred"],
    ),
}


@pytest.mark.parametrize(("steps", "expected"), REASONS.values(), ids=REASONS)
def test_why_each_order_got_its_share(steps, expected):
    assert reasons(*steps) == expected


def test_a_tie_names_the_lottery_for_winner_and_loser():
    tied = reasons(buy("A", "1@10"), buy("B", "1@10"), sell("S", "1@10"), close())[:2]
    assert sorted(reason[2:] for reason in tied) == ["0 lottery", "1 lottery"]


def test_every_auction_of_a_random_run_can_be_explained():
    records = random_run(3, 200).records
    held = [one for record in records for one in record.auctions if one.fills]
    assert len(held) > 3
    for one in held:
        found = asyncio.run(audit_auction(whole(records), one.symbol, one.close_ms))
        assert sum(order.filled != "0" for order in found.orders) == len(one.fills)
        assert f"traded at {one.price}" in auction_text(found, everything=False)


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    records = recorded(
        market(shortfall="ration"),
        buy("first", "600@10.05"),
        amend("first", "second", "500@10.05"),
        sell("\x1b[2J", "100@10.00", session="RIVAL"),
        sell("s2", "400@10.04", session="RIVAL"),
        close(quotes("100@9.99", "400@10.02")),
        AwayFill("100@10.02"),
        AwayEnd(),
        cancel("first", "stale"),
        commands.OperatorCancel(0, "console", session="ONE", number=1),
        commands.SetKilled(0, "ctl", "RIVAL", killed=True),
        buy("refused", "1@10", session="RIVAL"),
        commands.EndDay(0),
        buy("first", "1@9"),
    )
    return stored(tmp_path_factory.mktemp("data"), records)


def test_an_auction_with_a_sweep(data):
    text = output("audit", "auction", data, "ACME")
    assert text == output("audit", "auction", data, "ACME", "19700101-00:00:01.100")
    assert text == output("audit", "auction", data, "ACME", "1970-01-01T09:00:01.1+09:00")
    lines = [" ".join(line.split()) for line in text.splitlines()]
    assert lines[1] == "Outcome 200 traded at 10.03"
    assert [line.partition(":")[0] for line in lines[6:]] == [
        "Surplus 1.00, of which rounding kept 0.000001",
        "",
        "Price Bid Demand Ask Supply",
        "10.05 500 500 500",
        "10.04 500 400 500",
        "10.03 <- traded",
        "10.00 500 100 100",
        "",
        "Away quote Side Price Quantity",
        "EAST bid 9.99 100",
        "EAST ask 10.02 400",
        "",
        "Sweep sent to Side Price Quantity",
        "EAST buy 10.02 400",
        "",
        "Sweep filled by Side Price Quantity",
        "EAST buy 10.02 100",
        "",
        "Order ClOrdID Side Limit Batch Open Filled Rebate Why",
        "ONE-1 second buy 10.05 0 500 200 0.666666 pro-rata",
        r"RIVAL-1 \x1b[2J sell 10.00 0 100 100 0.333333 price",
        "RIVAL-2 s2 sell 10.04 0 400 0 0.00 price",
    ]


def test_an_orders_life(data):
    lines = output("audit", "order", data, "ONE-1").splitlines()
    assert lines[0] == "Order ONE-1: limit buy of ACME, from session ONE of firm FIRM"
    assert [" ".join(line.split()[1:]) for line in lines[3:]] == [
        "accepted first 10.05 600 0 600 day",
        "replaced second 10.05 500 0 500 was first, day",
        "filled second 10.05 500 200 300 200 at 10.03, rebate 0.666666",
        "cancel rejected stale the order has been replaced; refer to it as second",
        "canceled second 10.05 500 200 0 canceled by the venue's operator",
    ]


@pytest.mark.parametrize(
    ("session", "client_id", "expected"),
    [
        ("ONE", "second", ["ONE-1"] * 5),
        ("ONE", "stale", ["ONE-1"] * 5),
        ("ONE", "first", ["ONE-1"] * 5 + ["ONE-2"]),  # Used again the next day.
        ("RIVAL", "refused", [None]),
    ],
)
def test_any_client_id_finds_the_whole_life(data, session, client_id, expected):
    life = json.loads(output("audit", "order", data, client_id, "--session", session, "--json"))
    assert [change["order_id"] for change in life] == expected


def test_an_orders_text_cannot_steer_the_terminal(data):
    assert all(line.isprintable() for line in output("audit", "order", data, "RIVAL-1").split("\n"))


def test_the_operators_actions(data):
    assert [line.partition("  ")[2] for line in output("audit", "operator", data).splitlines()][
        -3:
    ] == [
        "change market ACME: shortfall from none to ration",
        "cancel order ONE-1 (by console)",
        "kill RIVAL (by ctl)",
    ]


@pytest.mark.parametrize(
    ("kind", "arguments", "expected"),
    [
        ("order", ["first"], "for a ClOrdID, add --session"),
        ("order", ["nope", "--session", "ONE"], "ONE has used no ClOrdID 'nope'"),
        ("order", ["first", "--session", "one"], "did you mean ONE?"),
        ("auction", ["acme"], "did you mean ACME?"),
        ("auction", ["INIT"], "no auction of INIT yet"),
        ("auction", ["ACME", "noon"], "is not a time"),
        ("auction", ["ACME", "1970-01-01"], "The nearest closed at 1970-01-01T00:00:01.100Z"),
    ],
)
def test_a_mistake_gets_its_cause(data, kind, arguments, expected):
    result = venue("audit", kind, data, *arguments)
    assert (result.exit_code > 0, expected in result.stderr) == (True, True)
