"""Orders with a minimum, and rounding by firm: held to a search of every set, on random books."""

import random
from collections import Counter
from itertools import combinations, pairwise

import pytest
from msgspec.structs import replace

from tests.venue.core import naive
from venue.core import minimums
from venue.core.clearing import Terms, work_out
from venue.core.curve import Curve
from venue.core.lottery import Lottery
from venue.core.minimums import EXACT_CONTENDERS
from venue.core.order import Order
from venue.core.quotes import NO_QUOTES, AwayBook, Quote
from venue.core.units import STEPS_PER_TICK

SEED = b"seed"


def order(name, side, lots, ticks=1000, *, firm="A", minimum=0, batch=1):
    price = ticks * STEPS_PER_TICK
    return Order(firm, 0, name, name, "X", side, price, lots, lots, batch, minimum=minimum)


def random_book(number, most_minimums):
    """Up to six plain orders and some with a minimum, of three firms, in two batches."""
    chance = random.Random(number)
    width, largest = chance.choice([0, 1, 3]), chance.choice([2, 5, 12])

    def one(name, demanding):
        side, lots = chance.choice(["buy", "sell"]), chance.randint(1, largest)
        minimum = chance.choice([lots, chance.randint(1, lots)]) if demanding else 0
        ticks, firm = 1000 + chance.randint(-width, width), chance.choice("ABC")
        return order(
            name, side, lots, ticks, firm=firm, minimum=minimum, batch=chance.randint(1, 2)
        )

    plain = [one(f"p{n}", False) for n in range(chance.randint(0, 6))]
    demanding = [one(f"m{n}", True) for n in range(chance.randint(1, most_minimums))]
    return plain + demanding, chance.randbytes(16)


def random_quotes(number):
    chance = random.Random(number)
    bid = 1000 + chance.randint(-2, 1)
    bids, asks = ([Quote("E", at * STEPS_PER_TICK, chance.randint(1, 6))] for at in (bid, bid + 1))
    return AwayBook.of(bids, asks)


class Auction:
    def __init__(self, orders, seed=SEED, away=NO_QUOTES):
        curves = [
            Curve.of([one for one in orders if (one.side == "buy") == buying], buying=buying)
            for buying in (True, False)
        ]
        clearing, self.approximate = work_out(*curves, Terms("midpoint", None, Lottery(seed), away))
        fills = clearing.buys + clearing.sells if clearing else []
        self.fills = {one.client_id: lots for one, lots in fills}
        self.quantity = clearing.quantity if clearing else 0
        self.seen = clearing and clearing.price, self.fills, [list(one.levels()) for one in curves]


def feasible_sets(orders, seed, away):
    """Each set of orders with a minimum that could trade, with the naive auction that it makes."""
    plain, demanding = ([one for one in orders if bool(one.minimum) == has] for has in (0, 1))
    found = {}
    for size in range(len(demanding) + 1):
        for chosen in combinations(demanding, size):
            outcome = naive.auction([*plain, *chosen], "midpoint", None, seed, away)
            fills = outcome.fills if outcome else {}
            swept = (
                {"buy" if at == away.asks[0].price else "sell" for _, at in outcome.swept}
                if outcome
                else ()
            )
            if all(
                fills.get(one.client_id, 0) >= one.need and one.side not in swept for one in chosen
            ):
                found[frozenset(chosen)] = outcome
    return found


def check_against_every_set(number, most_minimums, *, away=False):
    """Returns the lots that traded, and the most that could have."""
    (orders, seed), quotes = random_book(number, most_minimums), NO_QUOTES
    quotes = random_quotes(number) if away else quotes
    auction, feasible = Auction(orders, seed, quotes), feasible_sets(orders, seed, quotes)
    trading = frozenset(one for one in orders if one.minimum and one.client_id in auction.fills)
    assert not auction.approximate, number
    assert trading in feasible, number
    due = feasible[trading]
    assert auction.seen[:2] == ((due.price, due.fills) if due else (None, {})), number
    assert not any(trading < other for other in feasible), number
    for idle in (one for one in orders if one.minimum and one not in trading):
        others = [one for one in orders if one is not idle]
        assert Auction(others, seed, quotes).seen == auction.seen, number
    return auction.quantity, max(one.quantity if one else 0 for one in feasible.values())


@pytest.mark.parametrize("away", [False, True], ids=["alone", "with away quotes"])
def test_no_more_could_be_added_and_those_that_sit_out_change_nothing(away):
    traded = [check_against_every_set(number, 5, away=away)[0] for number in range(250)]
    assert sum(map(bool, traded)) > 100


@pytest.mark.drill
def test_how_often_priority_costs_volume():
    """The figures in the manual. `pytest -s` shows them."""
    results = [check_against_every_set(number, EXACT_CONTENDERS) for number in range(5000)]
    possible = [(lots, most) for lots, most in results if most]
    short = sum(lots < most for lots, most in possible)
    lost = sum(most - lots for lots, most in possible) / sum(most for _, most in possible)
    print(f"{short} of {len(possible)} books traded less than they could; {lost:.1%} of all lots")
    assert all(lots for lots, _ in possible)
    assert short < len(possible) / 10


def test_slicing_moves_no_firms_total():
    for number in range(300):
        chance = random.Random(number)
        wanted = {firm: chance.randint(1, 40) for firm in "ABCD"}
        offer = order("s", "sell", chance.randint(1, sum(wanted.values())), firm="S")
        whole = [order(firm, "buy", lots, firm=firm) for firm, lots in wanted.items()]
        sliced = []
        for firm, lots in wanted.items():
            cuts = [0, *sorted(chance.sample(range(1, lots), chance.randrange(lots))), lots]
            sliced += [
                order(f"{firm}{start}", "buy", end - start, firm=firm)
                for start, end in pairwise(cuts)
            ]
        seed, totals = chance.randbytes(16), Counter()
        for name, lots in Auction([*sliced, offer], seed).fills.items():
            totals[name[0]] += lots
        assert totals == Auction([*whole, offer], seed).fills, number


def fill_or_kills(count, side, lots, firm, ticks=1000):
    names = (f"{firm}{side}{n}" for n in range(count))
    return [order(name, side, lots, ticks, firm=firm, minimum=lots) for name in names]


# Any of the bids could trade with some of the offers, for all that a quick look shows. None can.
DECOYS = [*fill_or_kills(60, "buy", 1000, "Z", 1001), *fill_or_kills(1, "sell", 30_500, "Z", 999)]


@pytest.mark.parametrize(
    ("orders", "quantity"),
    [
        ([*fill_or_kills(100, "buy", 10, "A"), *fill_or_kills(1, "sell", 1000, "B")], 1000),
        ([*fill_or_kills(500, "buy", 10, "A"), order("s", "sell", 2505)], 2500),
        ([*fill_or_kills(99, "buy", 10, "A"), order("b", "buy", 10), order("s", "sell", 505)], 500),
        ([*DECOYS, *fill_or_kills(1, "buy", 7, "A"), *fill_or_kills(1, "sell", 7, "B")], 7),
        ([*DECOYS, *fill_or_kills(40, "buy", 2, "A"), order("s", "sell", 80)], 80),
    ],
    ids=[
        "together",
        "rationed",
        "beside a plain order",
        "a pair among decoys",
        "many among decoys",
    ],
)
def test_far_more_than_the_bound_still_trade(orders, quantity):
    assert {Auction(orders, bytes([seed])).quantity for seed in range(4)} == {quantity}


def test_an_unfinished_search_is_on_the_record_and_breaks_no_minimum():
    for number in range(20):
        orders = [*DECOYS, *random_book(number, 30)[0]]
        auction = Auction(orders, bytes([number]))
        trading = [one for one in orders if not one.minimum or one.client_id in auction.fills]
        assert all(auction.fills.get(one.client_id, 0) >= one.need for one in trading)
        assert (
            Auction([replace(one, minimum=0) for one in trading], bytes([number])).seen
            == auction.seen
        )
    assert Auction(DECOYS).approximate


def test_parking_more_buys_no_more_work_and_crowds_out_no_other_firm(monkeypatch):
    searched = []

    class Search(minimums._Search):
        def __init__(self, *given):
            searched.append(len(given[-1]))
            super().__init__(*given)

    monkeypatch.setattr(minimums, "_Search", Search)
    pair = [*fill_or_kills(1, "buy", 7, "A"), *fill_or_kills(1, "sell", 7, "B")]
    for count in (200, 2000):
        auction = Auction([*fill_or_kills(count, "buy", 1000, "Z", 1001), DECOYS[-1], *pair])
        assert (auction.fills, auction.approximate) == ({"Abuy0": 7, "Bsell0": 7}, True)
    assert searched == [128 + 3] * 2


def test_a_firms_hopeless_orders_do_not_use_up_its_own_quota():
    parked = fill_or_kills(300, "buy", 1000, "Z", 1001)
    small = order("small", "buy", 7, firm="Z", minimum=7)
    auction = Auction([*parked, small, order("s", "sell", 7)])
    assert (auction.fills, auction.approximate) == ({"small": 7, "s": 7}, False)


def test_past_the_quota_the_lottery_and_not_arrival_parts_orders_that_are_alike():
    bids, offer = fill_or_kills(300, "buy", 10, "A"), order("s", "sell", 30)
    winners = {one.client_id for one in sorted(bids, key=Lottery(SEED).order_ticket)[:3]}
    for arrived in (bids, bids[::-1]):
        assert Auction([*arrived, offer]).fills.keys() == {*winners, "s"}


def test_another_firms_decoys_cost_a_small_book_no_volume():
    for number in range(12):
        book, seed = random_book(number, 4)
        assert Auction([*DECOYS, *book], seed).quantity >= Auction(book, seed).quantity, number


def test_slicing_buys_no_more_tickets_among_equals():
    orders = [*fill_or_kills(10, "buy", 1, "A"), *fill_or_kills(1, "buy", 10, "B")]
    books = (Auction([*orders, order("s", "sell", 10)], bytes([seed])) for seed in range(200))
    assert 80 < sum("Bbuy0" in auction.fills for auction in books) < 120
