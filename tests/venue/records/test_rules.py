"""A broken engine writes the journal and also replays it, so only the rules can object."""

from collections import Counter
from itertools import chain, permutations

import pytest
from msgspec.structs import replace

from tests.venue.core.harness import (
    UNITS,
    AwayEnd,
    AwayFill,
    amend,
    buy,
    close,
    market,
    quotes,
    sell,
)
from tests.venue.records.journals import random_run, recorded, verified
from venue.core import (
    allocation,
    auction,
    busts,
    changes,
    commands,
    endings,
    lottery,
    pending,
    pricing,
    volatility,
)
from venue.core.market import Market
from venue.core.quotes import NO_QUOTES
from venue.errors import VenueError
from venue.records.replay import Replay
from venue.records.rules import Referee

WORK_OUT = auction.work_out
CASE_B = [buy("b", "500@10.05"), sell("s1", "100@10.00"), sell("s2", "400@10.04")]
GUARDED = market(reference_price="100", band_basis_points=500, extension_ms=100)
AWAY = quotes("100@9.99", "400@10.02")


def clearing(change):
    """Tampers with each auction's result."""

    def tampering(*given):
        found = WORK_OUT(*given)
        return found._replace(clearing=found.clearing and change(found.clearing, *given))

    return auction, "work_out", tampering


def blind_to_quotes():
    return (
        auction,
        "work_out",
        lambda bids, asks, terms: WORK_OUT(bids, asks, terms._replace(away=NO_QUOTES)),
    )


def first_come_first_served(orders, wanted, available, *_, **__):
    return [(orders[0], available)]


def favouring_the_last_bid():
    def last(result, bids, *_):
        orders = [order for price, _ in bids.levels() for order in bids.orders_at(price)]
        return result._replace(buys=[(orders[-1], result.quantity)])

    return clearing(last)


def halved(found, *_):
    buys, sells = (
        [(order, lots // 2) for order, lots in side] for side in (found.buys, found.sells)
    )
    return found._replace(quantity=found.quantity // 2, buys=buys, sells=sells)


def keeping_the_rebates(held, *rest, share_surplus=auction._share_surplus):
    share_surplus(held, *rest)
    rest[-1][0].rebate = 0


FAULTS = {
    "the wrong price within the range": (
        (pricing.Crossing, "price", lambda crossing, *_: crossing.high),
        [buy("b", "10@10.02"), sell("s", "10@10.00"), close()],
        "it traded at 10.02, but the midpoint rule gives 10.01",
    ),
    "the last price ignored": (
        (pricing.Crossing, "price", lambda crossing, *_: crossing.high),
        [
            market(price_rule="last_trade", reference_price="9"),
            *(buy("b", "10@10.02"), sell("s", "10@10.00"), close()),
        ],
        "the last_trade rule gives 10.00",
    ),
    "a limit broken": (
        clearing(lambda found, *_: found._replace(price=UNITS.price("9.99"))),
        [buy("b", "10@10.02"), sell("s", "10@10.00"), close()],
        "ONE-2 was filled for 10 at 9.99, beyond its limit of 10.00",
    ),
    "a crossed book left alone": (
        clearing(lambda *_: None),
        [buy("b", "10@10.02"), sell("s", "10@10.00"), close()],
        "ONE-1 and ONE-2 meet, but were left unfilled",
    ),
    "price priority broken": (
        favouring_the_last_bid(),
        [buy("a", "5@10.02"), buy("b", "10@10.01"), sell("s", "10@10.00"), close()],
        "ONE-1 got 0, but the price rule gives it 5",
    ),
    "batch priority broken": (
        favouring_the_last_bid(),
        [buy("a", "5@10.00"), close(), buy("b", "10@10.00"), sell("s", "10@10.00"), close()],
        "ONE-1 got 0, but the batch rule gives it 5",
    ),
    "batches run together": (
        (Market, "open_next_batch", lambda _: None),
        [
            *(buy("a", "10@10.00"), buy("b", "5@10.00"), close()),
            *(amend("b", "c", "10@10.00"), sell("s", "10@10.00"), close()),
        ],
        "ONE-1 got 5, but the batch rule gives it 10",
    ),
    "arrival order within a batch": (
        (allocation, "_pro_rata", first_come_first_served),
        [buy("a", "30@10.00"), buy("b", "10@10.00"), sell("s", "20@10.00"), close()],
        "ONE-1 got 20, but the pro-rata rule gives it 15",
    ),
    "a fixed lottery": (
        (
            lottery.Lottery,
            "order_ticket",
            lambda *given, fair=lottery.Lottery.order_ticket: -int.from_bytes(fair(*given)),
        ),
        [buy("a", "1@10.00"), buy("b", "1@10.00"), sell("s", "1@10.00"), close()],
        "but the lottery rule gives it",
    ),
    "a minimum ignored": (
        clearing(halved),
        [buy("b", "10@10.00", minimum=8), sell("s", "10@10.00"), close()],
        "ONE-1 was filled for 5 below its minimum of 8",
    ),
    "a place kept by a lowered minimum": (
        (changes, "_lowers_minimum", lambda *_: False),
        [
            *(buy("all", "999@10", minimum=999), close(), buy("b", "200@10", session="RIVAL")),
            *(close(), amend("all", "some", "100@10"), sell("s", "100@10"), close()),
        ],
        "RIVAL-1 got 0, but the pro-rata rule gives it 100",
    ),
    "the wrong one of two minimums": (
        (lottery.Lottery, "order_ticket", lambda _, order: order.first_id == "a"),
        [buy("a", "5@10", "fok"), buy("b", "5@10", "fok"), sell("s", "5@10"), close(seed=b"2")],
        "ONE-1 sat out, but could have traded its minimum, and its turn came before",
    ),
    "a search given up early": (
        (auction, "work_out", lambda *given: WORK_OUT(*given)._replace(approximate=True)),
        [buy("b", "9@10", "fok"), sell("s", "9@10"), close()],
        "it claims too many minimums for an exact search, but had few",
    ),
    "a needless extension": (
        (volatility, "leaves_band", lambda *_: True),
        [GUARDED, buy("b", "1@101"), sell("s", "1@101"), close()],
        "it was put off, although its price was in the band",
    ),
    "the band ignored": (
        (volatility, "leaves_band", lambda *_: False),
        [GUARDED, buy("b", "1@110"), sell("s", "1@110"), close()],
        "it traded at 110.00, beyond the band, with no extension",
    ),
    "an order for the close that trades before it": (
        (Market, "closing_at", lambda market, _: market.holdings["closing"]),
        [buy("b", "1@10", "closing", expire_ms=9000), sell("s", "1@10"), close()],
        "ONE-1 was filled, but it waits for the closing auction",
    ),
    "a bust that spares a fill": (
        (busts, "_cancel_fills", lambda *given, cancel=busts._cancel_fills: cancel(*given)[1:]),
        [buy("b", "1@10"), sell("s", "1@10"), close(), commands.BustAuction(0, "", "ACME", 1100)],
        "its bust does not cancel just its trades",
    ),
    "a deadline ignored": (
        (endings, "expire_through", lambda *_: []),
        [buy("b", "1@10.00", "gtd", expire_ms=1099), sell("s", "1@10.00"), close()],
        "ONE-1 was filled, but its deadline had passed",
    ),
    "an IOC kept": (
        (endings, "end", lambda *_, **__: []),
        [buy("b", "1@10.00", "ioc"), close()],
        "ONE-1 was for this auction only, but outlived it",
    ),
    "a halt ignored": (
        (Market, "holds_auction_at", lambda *_: True),
        [buy("b", "1@10.00"), commands.SetHalted(0, "ctl", "ACME", halted=True), close()],
        "the market's status was halted",
    ),
    "a trade-through": (
        blind_to_quotes(),
        [market(shortfall="ration"), *CASE_B, close(AWAY)],
        "it traded at 10.045, through EAST's quote at 10.02",
    ),
    "a trade on stale quotes": (
        blind_to_quotes(),
        [market(shortfall="ration"), *CASE_B, close(quotes(stale=True))],
        "it traded while the away quotes were stale or crossed",
    ),
    "quotes not recorded": (
        (auction, "work_out", WORK_OUT),
        [market(shortfall="ration"), *CASE_B, close()],
        "it traded with no record of the away quotes",
    ),
    "a rebate kept": (
        (auction, "_share_surplus", keeping_the_rebates),
        [market(shortfall="ration"), *CASE_B, close(AWAY), AwayFill("400@10.02")],
        "ONE-1 did not get an equal share of the surplus",
    ),
}


@pytest.mark.parametrize(("fault", "steps", "expected"), FAULTS.values(), ids=FAULTS)
def test_a_fault_that_the_replay_shares_is_caught(monkeypatch, fault, steps, expected):
    monkeypatch.setattr(*fault)
    with pytest.raises(VenueError, match="auction ACME") as raised:
        verified(recorded(*steps))
    assert expected in str(raised.value)


def fallen_short(shortfall):
    steps = close(AWAY), AwayFill("100@10.02"), AwayEnd()
    return recorded(market(shortfall=shortfall), *CASE_B, *steps)


def test_only_a_reclear_may_trade_through_and_it_must_say_so(monkeypatch):
    assert verified(fallen_short("reclear")).flagged_trade_throughs == 1

    rationed = fallen_short("ration")
    rationed[-1].auctions[0].traded_through = True
    with pytest.raises(VenueError, match="flagged as trading through, but did not have to reclear"):
        verified(rationed)

    monkeypatch.setattr(pending.PendingAuction, "traded_through", lambda *_: False)
    with pytest.raises(VenueError, match=r"traded at 10\.04, through EAST's quote at 10\.02"):
        verified(fallen_short("reclear"))


def slightly_wrong(found, held):
    """The least change of price, and each move of one lot to another order of its side."""
    units = found.units
    yield replace(held, price=units.price_text(units.fine_price(held.price) + 1))
    for side in (found.bids[:6], found.asks[:6]):
        for giver, taker in permutations([(order.session, order.number) for order in side], 2):
            lots = Counter({(session, number): lots for session, number, lots in held.fills})
            if lots[giver]:
                lots.update({giver: -1, taker: 1})
                yield replace(held, fills=[(*name, count) for name, count in lots.items() if count])


def test_the_rules_alone_allow_one_outcome():
    tried = 0
    for seed in range(4):
        replay = Replay()
        run = (command for record in random_run(seed, 800).records for command in record.commands)
        steps = (settled for command in run for _, settled in replay.apply(command))
        for found, held, fills in chain.from_iterable(steps):
            if fills:
                for wrong in slightly_wrong(found, held):
                    tried += 1
                    with pytest.raises(VenueError):
                        Referee(found, wrong).check_outcome()
    assert tried > 100
