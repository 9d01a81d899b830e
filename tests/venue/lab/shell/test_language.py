from unittest.mock import Mock, call

import pytest

from venue.conformance.order_language import Ticket
from venue.lab.shell.language import read_line

PLAIN = {"time_in_force": None, "peg": False, "MinQty": None}


def place(side="1", price="10.01", deadline_ms=None, name=None, symbol="ACME", **terms):
    return call.place(side, symbol, Ticket("100", price, deadline_ms, name, PLAIN | terms))


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("buy ACME 100 @ 10.01", place()),
        ("  BUY\tACME 100@10.01  # it's a comment", place()),
        ('sell "BRK #B" 100 @10.01 IOC', place("2", symbol="BRK #B", time_in_force="ioc")),
        ("short ACME 100 market min 5", place("5", None, MinQty="5")),
        ("buy ACME 100 peg @ 10.01 as mine", place(peg=True, name="mine")),
        ("buy ACME 100 @ 10.01 deadline 2s", place(deadline_ms=2000)),
        ('buy ACME 100 @ 10.01 Text="a b"', place(**{"58": "a b"})),
        ("watch ACME BETA depth 3 incremental", call.watch(["ACME", "BETA"], 3, True)),
        ("wait 50ms", call.wait(50)),
        ("expect 8 ExecType=Trade", call.expect([("35", "8"), ("150", "F")])),
        (
            "send SecurityStatusRequest 263=Subscribe",
            call.client.send("SecurityStatusRequest", [("263", "1")]),
        ),
        ("status", call.client.status_all()),
        ("cancel-all ACME", call.client.cancel_all("ACME")),
    ],
)
def test_a_line_becomes_one_action(line, expected):
    shell = Mock()
    read_line(line)(shell)
    assert shell.mock_calls == [expected]


@pytest.mark.parametrize(
    ("line", "problem"),
    [
        ("byu ACME 100 @ 10", "did you mean buy?"),
        ("buy ACME", "the quantity is missing"),
        ("buy ACME 100", "give @ PRICE, market or peg"),
        ("buy ACME 100 10.01", "put @ before it"),
        ("buy ACME 1,000 @ 10", "the quantity '1,000' is not a number"),
        ("buy ACME 100 @ 10,01", "the price '10,01' is not a number"),
        ("buy ACME 100 @ 10 ioc gtc", "ioc and gtc cannot be combined"),
        ("buy ACME 100 @ 10 market", "a market order has no price"),
        ("buy ACME 100 @ 10 deadline 5", "'5' is not a duration"),
        ("buy ACME 100 @ 10 Acount=x", "no FIX field is named 'Acount'"),
        ('buy "ACME 100 @ 10', "not closed"),
        ("replace 1", "give a new quantity"),
        ("cancel 1 2", "'2' is not expected here"),
    ],
)
def test_a_mistake_is_named(line, problem):
    with pytest.raises(ValueError, match=problem):
        read_line(line)


def test_blank_lines_and_comments_do_nothing():
    assert [read_line(line) for line in ("", " \n", "# buy")] == [None] * 3
