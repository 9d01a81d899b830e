"""An engine that lacks one rule of fair play writes the journal, and also replays it."""

import pytest

from tests.venue.core.harness import (
    ACME,
    AwayFill,
    buy,
    cancel,
    close,
    configure,
    market,
    quotes,
    sell,
)
from tests.venue.records.journals import recorded, verified
from venue.core import commands, rules
from venue.errors import VenueError

WIDE = [buy("bid", "10@999.90", session="RIVAL"), sell("ask", "10@1000.10", session="RIVAL")]
AVERAGE = market(price_rule="average", reference_price="1000")
GUARDED = market(reference_price="100", band_basis_points=500, extension_ms=100)
UNROUTED = [
    market(shortfall="ration"),
    *(buy("b", "500@10.05"), sell("s1", "100@10.00"), sell("s2", "400@10.04")),
    close(quotes("100@9.99", "400@10.02")),
    commands.SweepEnded(0, "ACME", "S1100-1", "rejected: no such account", unrouted=True),
]

# By name: the rule that the engine lacks, the steps, and what verify must say.
CASES = {
    "slices rounded one by one": (
        "rounds_by_firm",
        [
            *(buy(f"a{number}", "2@10", session="RIVAL") for number in range(3)),
            *(buy(f"b{number}", "1@10") for number in range(6)),
            *(sell("s", "4@10"), close()),
        ],
        "got 1, but the lottery rule gives it 0",
    ),
    "a price bounded by an order that sat out": (
        "hides_minimums",
        [buy("b", "100@10.10"), sell("s", "100@10"), buy("all", "999@10.09", minimum=999), close()],
        "it traded at 10.095, but the midpoint rule gives 10.05",
    ),
    "depth from an order that sat out": (
        "hides_minimums",
        [buy("all", "999@9", minimum=999), close()],
        "its curves at 9.00 are not those of the orders that count",
    ),
    "an order that could have been added": (
        "hides_minimums",
        [
            buy("b", "100@10.00"),
            *(buy(f"all{n}", f"999@10.{n:02}", minimum=999) for n in range(1, 17)),
            *(sell("s", "100@10", "fok", session="RIVAL"), close()),
        ],
        "RIVAL-1 sat out, but could have traded its minimum",
    ),
    "a price set by a collar": (
        "ignores_collars",
        [AVERAGE, *WIDE, buy("m", "1", type="market"), close()],
        "it traded at 1025.05, but the last_trade rule gives 1000.10",
    ),
    "a reference outside the prices that clear": (
        "guards_reference",
        [AVERAGE, *WIDE, buy("b", "1@19000"), sell("s", "1@1000"), close()],
        "the reference price of ACME is 10000.00, but the rules give 1000.10",
    ),
    "a reference moved by a self-trade": (
        "guards_reference",
        [
            market(reference_price="10", reference_quantity="5"),
            *(buy("b", "9@20"), sell("s", "8@20", session="TWO")),
            *(sell("r", "1@20", session="RIVAL"), close()),
        ],
        "the reference price of ACME is 20.00, but the rules give 10.00",
    ),
    "a free halt": (
        "bars_false_halts",
        [
            *(GUARDED, sell("s", "10@100", session="RIVAL"), buy("b", "99@110", "ioc"), close()),
            *(cancel("b"), close(), buy("again", "99@110", "ioc", session="TWO")),
        ],
        "order TWO-1 is priced beyond the band, although its firm withdrew",
    ),
    "a sell valued at its limit": (
        "values_sells_at_bid",
        [
            configure(ACME, max_order_notional="1000"),
            *(buy("b", "2000@100", session="RIVAL"), close(), sell("s", "1000@0.01")),
        ],
        "order ONE-1 was valued at 0.01, but the rules give 100.00",
    ),
    "a sweep that was rejected, and no flag": (
        "checks_routing",
        UNROUTED,
        "it misstates which of its sweeps never left or were rejected",
    ),
}


@pytest.mark.parametrize(("rule", "steps", "expected"), CASES.values(), ids=CASES)
def test_it_passes_with_the_rule_and_under_version_1_but_not_without(
    monkeypatch, rule, steps, expected
):
    verified(recorded(*steps))
    verified(recorded(*steps, rules=1))
    monkeypatch.setitem(rules.VERSIONS, 2, rules.VERSIONS[2]._replace(**{rule: False}))
    with pytest.raises(VenueError) as raised:
        verified(recorded(*steps))
    assert expected in str(raised.value)


def test_an_extension_that_ended_in_a_sweep_bars_nobody_in_the_next():
    guarded = market(
        reference_price="100", band_basis_points=500, extension_ms=100, shortfall="ration"
    )
    away = quotes("1@90", "5@109")
    first = buy("b", "9@110", "ioc"), sell("s", "9@110", session="RIVAL"), close(away), close(away)
    second = buy("fok", "1@130", "fok", session="RIVAL"), sell("t", "1@130", session="RIVAL")
    unquoted = close(quotes())
    steps = *first, AwayFill("5@109"), cancel("s", session="RIVAL"), *second, unquoted
    records = recorded(
        guarded, *steps, cancel("fok", "y", session="RIVAL"), unquoted, buy("c", "1@150")
    )
    assert verified(records).orders == 5
