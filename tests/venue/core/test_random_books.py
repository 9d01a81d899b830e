"""One auction on each of many random books, held to the naive rules and to their promises."""

import random
from collections import Counter
from copy import copy
from decimal import Decimal
from typing import NamedTuple

import pytest
from msgspec.structs import replace

from tests.venue.core import naive
from tests.venue.core.harness import UNITS, AwayFill, Venue, close, market, order, quotes
from venue.core.commands import SweepTimeout
from venue.core.events import Filled
from venue.core.quotes import NO_QUOTES, AwayBook, Quote
from venue.core.settings import SessionSettings
from venue.core.units import STEPS_PER_TICK

BOOKS = 300
FIRMS = "ONE", "TWO", "RIVAL"
SESSIONS = [SessionSettings(firm, firm) for firm in FIRMS]


class Book(NamedTuple):
    rule: str
    last_price: int | None
    batches: list
    away: AwayBook
    shortfall: str
    seed: bytes


def random_book(number, *, away=False, minimums=False):
    chance = random.Random(number)
    width, largest = chance.choice([1, 3, 8]), chance.choice([1, 3, 12])

    def price():
        return (1000 + chance.randint(-width, width)) * STEPS_PER_TICK

    def new_order(name):
        quantity = chance.randint(1, largest)
        one = order(chance.choice(["buy", "sell"]), name, f"{quantity}@{UNITS.price_text(price())}")
        one.session = chance.choice(FIRMS)
        if minimums and chance.random() < 0.4:
            one.minimum = chance.randint(1, quantity)
            one.time_in_force = chance.choice(["day", "fok"])
        return one

    def away_side(best, direction):
        prices = [best + direction * STEPS_PER_TICK * depth for depth in range(chance.randrange(4))]
        return [Quote(chance.choice("EW"), at, chance.randint(1, largest)) for at in prices]

    bid = price()
    ask = bid + chance.choice([0, 1, 2, 4]) * STEPS_PER_TICK // 2
    return Book(
        chance.choice(["midpoint", "last_trade", *([] if away else ["average"])]),
        chance.choice([None, price(), price() + STEPS_PER_TICK // 2]),
        [[new_order(f"{batch}{n}") for n in range(chance.randrange(8))] for batch in "abc"],
        AwayBook.of(away_side(bid, -1), away_side(ask, 1)) if away else NO_QUOTES,
        chance.choice(["ration", "reclear"]),
        chance.randbytes(16),
    )


class Auction:
    """Enters a book's batches and closes once. With `fading`, sweeps get a random part."""

    def __init__(self, book, *, fading=False):
        last = book.last_price and UNITS.price_text(book.last_price)
        settings = market(price_rule=book.rule, reference_price=last, shortfall=book.shortfall)
        venue = Venue(replace(settings, sessions=SESSIONS))
        for batch in book.batches:
            venue.do(close(quotes(stale=True)), *batch)  # A close that cannot trade.
        self.orders = {one.client_id: copy(one) for one in venue.state.markets["ACME"].orders()}
        venue.do(close(book.away, seed=book.seed))
        self.ordered = [sweep.quote for sweep in venue.sweeps]
        assert all(quote.quantity for quote in self.ordered)
        self.obtained = Counter()
        chance = random.Random(book.seed)
        for index, quote in enumerate(self.ordered):
            if lots := chance.randint(0, quote.quantity) if fading else quote.quantity:
                price = quote.price
                if fading and chance.random() < 0.3:
                    price += chance.randint(1, 50_000) * (
                        -1 if venue.sweeps[0].side == "buy" else 1
                    )
                venue.do(AwayFill(f"{lots}@{UNITS.price_text(price)}", index))
                self.obtained[quote.market, price] += lots
        if venue.state.sweeping:
            venue.do(SweepTimeout(0, "ACME", venue.time_ms))
        self.held = venue.events[-1]
        self.price = self.held.price and UNITS.fine_price(self.held.price)
        self.events = [event for event in venue.events if isinstance(event, Filled)]
        self.fills = {fill.order.client_id: fill.quantity for fill in self.events}
        self.buys_away = any(sweep.side == "buy" for sweep in venue.sweeps)

    def outcome(self):
        quantity = int(self.held.quantity)
        return naive.Outcome(self.price, quantity, self.fills, self.obtained) if quantity else None


@pytest.mark.parametrize("away", [False, True], ids=["alone", "with away quotes"])
def test_the_naive_auction_agrees(away):
    trades = sweeps = 0
    for number in range(BOOKS):
        book = random_book(number, away=away)
        auction = Auction(book)
        terms = book.rule, book.last_price, book.seed, book.away
        assert auction.outcome() == naive.auction(list(auction.orders.values()), *terms), number
        trades += bool(auction.fills)
        sweeps += bool(auction.ordered)
    assert trades > BOOKS / 2
    assert sweeps > BOOKS / 5 or not away


@pytest.mark.parametrize("away", [False, True], ids=["alone", "with away quotes"])
def test_arrival_order_within_a_batch_changes_nothing(away):
    for number in range(BOOKS):
        book = random_book(number, away=away, minimums=True)
        shuffled = [random.Random(number).sample(batch, len(batch)) for batch in book.batches]
        other = Auction(book._replace(batches=shuffled), fading=True)
        assert Auction(book, fading=True).outcome() == other.outcome(), number


@pytest.mark.parametrize("minimums", [False, True], ids=["plain", "with minimums"])
@pytest.mark.parametrize("away", [False, True], ids=["alone", "with away quotes"])
@pytest.mark.parametrize("number", range(0, BOOKS, 100))
def test_promises(number, away, minimums):
    for offset in range(100):
        book = random_book(number + offset, away=away, minimums=minimums)
        auction = Auction(book, fading=True)
        check_fills(auction)
        check_rebates(auction)
        check_protection(auction, book)


def check_fills(auction):
    """One price, no limit or minimum broken, no overfill, and the venue ends flat."""
    assert len(auction.fills) == len(auction.events)
    position = auction.obtained.total() * (1 if auction.buys_away else -1)
    for fill in auction.events:
        before = auction.orders[fill.order.client_id]
        direction = 1 if before.side == "buy" else -1
        assert fill.price == auction.price
        assert (before.price - fill.price) * direction >= 0
        assert max(before.minimum, 1) <= fill.quantity <= before.leaves
        position -= fill.quantity * direction
    assert position == 0


def check_rebates(auction):
    direction = 1 if auction.buys_away else -1
    gains = [(auction.price - at) * direction * lots for (_, at), lots in auction.obtained.items()]
    assert all(gain >= 0 for gain in gains)
    surplus, lots = sum(gains), sum(auction.fills.values())
    rebates = sum(Decimal(UNITS.value_text(fill.rebate)) for fill in auction.events)
    held = auction.held
    assert rebates + Decimal(held.remainder) == Decimal(held.surplus)
    assert Decimal(held.surplus) == Decimal(UNITS.value_text(surplus))
    assert all(0 <= surplus * one.quantity - one.rebate * lots < lots for one in auction.events)


def check_protection(auction, book):
    """Unless the auction is flagged, every better quote was swept in full."""
    if auction.price is None:
        return
    better = [ask for ask in book.away.asks if ask.price < auction.price]
    better += [bid for bid in book.away.bids if bid.price > auction.price]
    assert set(better) <= set(auction.ordered) or auction.held.traded_through
    assert not auction.held.traded_through or (book.shortfall == "reclear" and better)


def test_no_lot_is_swept_that_the_batch_could_supply_at_that_price():
    for number in range(BOOKS):
        auction = Auction(random_book(number, away=True))
        direction = 1 if auction.buys_away else -1
        for quote in auction.ordered:
            for name, one in auction.orders.items():
                rival = (one.side == "buy") != auction.buys_away
                if rival and (quote.price - one.price) * direction >= 0:
                    assert auction.fills.get(name) == one.leaves, number
