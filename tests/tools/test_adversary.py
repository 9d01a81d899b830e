"""What each trick earns on a running venue. docs/fairness.md states the same."""

import pytest

from tools.adversary import order_of_results, tricks
from tools.adversary.arrival import race
from tools.adversary.free_halts import FREE_HALTS
from tools.adversary.holds import HOLDS

pytestmark = pytest.mark.drill

DEFEATED = dict.fromkeys(FREE_HALTS, "1 of 3 tries halted the market") | {
    "slicing": "25 of 50 lots, for half of the demand",
    "phantom-depth": "100 at 10.05, with 100 bid in the curves",
    "blocking-a-fok": "100 at 10.00",
    "crowding-the-search": "100 at 10.00",
    "diluting-foks": "1000 at 10.00",
    "removing-a-minimum": "0 of 100 lots",
    "shrinking-an-all-or-none": "0 of 100 lots",
    "meeting-a-market-order": "1 at 100010.00",
    "emptying-the-offer": "1 at 100.00",
    "printing-dust": "0.00000001 at 1000000.00; reference 100010.00",
    "trading-with-itself": "1000 at 200.00; reference 100.00",
    "selling-at-a-cent": "0 traded, against a limit of 1,000",
    "replacing-to-a-cent": "0 traded, against a limit of 1,000",
}
REMAINING = {
    "over-sizing": "90 of 100 lots, by bidding for 900",
    "pulling-the-average": "100 at 100950.00",
    "topping-up-an-all-or-none": "100 of 100 lots",
    "selling-into-a-sealed-bid": "10,000,000 traded, against a limit of 1,000",
    "inflating-the-best-bid": "a rival's sell of 2 at 10 was rejected",
}


def test_each_trick_earns_what_the_manual_says():
    assert dict(tricks.play(tricks.TRICKS)) == DEFEATED | REMAINING


def test_holding_the_thread_picks_off_no_maker_and_lets_in_no_late_order():
    tallies = dict(race(list(HOLDS), rounds=2, orders=2000))
    assert {name for name, one in tallies.items() if one.picked_off or one.let_in_late} == set()
    assert sum(one.rounds for one in tallies.values()) > 0


def test_market_data_leaves_first_and_each_session_is_sometimes_first():
    firsts = order_of_results.firsts(60)
    assert firsts["a fill before market data"] == 0
    assert all(firsts[name] for name in order_of_results.TRADERS + order_of_results.SUBSCRIBERS)
