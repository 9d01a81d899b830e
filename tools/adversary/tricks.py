"""Tricks against the rules of pricing, allocation and risk. Each says in words what it earned."""

from collections.abc import Callable, Iterable, Iterator

from tools.adversary.free_halts import FREE_HALTS
from tools.adversary.market import Market, Trick, markets

TRICKS = dict(FREE_HALTS)

_Play = Callable[[Market], str]
_FAR_APART = {"price_rule": "average", "reference_price": 100_000}


def trick(**settings: object) -> Callable[[_Play], _Play]:
    """Enter a trick, with the settings of the market that it is played in."""

    def enter(play: _Play) -> _Play:
        TRICKS[play.__name__.replace("_", "-")] = Trick(play, settings)
        return play

    return enter


def play(names: Iterable[str]) -> Iterator[tuple[str, str]]:
    wanted = {name: TRICKS[name].settings for name in names}
    with markets(wanted) as by_name:
        for name, market in by_name.items():
            yield name, TRICKS[name].play(market)


@trick()
def slicing(market: Market) -> str:
    with market.batch() as symbol:
        for session in (market.cheat, market.cheat2) * 25:
            session.buy(symbol, 2, "10.00")
        for _ in range(100):
            market.honest.buy(symbol, 1, "10.00")
        market.maker.sell(symbol, 50, "10.00")
    return f"{market.filled(market.cheat, market.cheat2)} of 50 lots, for half of the demand"


@trick()
def over_sizing(market: Market) -> str:
    with market.batch() as symbol:
        market.cheat.buy(symbol, 900, "10.00", time_in_force="ioc")
        market.honest.buy(symbol, 100, "10.00")
        market.maker.sell(symbol, 100, "10.00")
    return f"{market.filled(market.cheat)} of 100 lots, by bidding for 900"


@trick()
def phantom_depth(market: Market) -> str:
    with market.batch() as symbol:
        market.honest.buy(symbol, 100, "10.10")
        market.cheat.sell(symbol, 100, "10.00")
        market.cheat.buy(symbol, 1_000_000, "10.09", MinQty=1_000_000)
    return f"{market.printed()}, with {market.bid_depth()} bid in the curves"


@trick()
def blocking_a_fok(market: Market) -> str:
    with market.batch() as symbol:
        market.maker.buy(symbol, 100, "10.00")
        for cents in range(1, 17):
            market.cheat.buy(symbol, 1_000_000, f"10.{cents:02}", MinQty=1_000_000)
        market.honest.sell(symbol, 100, "10.00", time_in_force="fok")
    return market.printed()


@trick()
def crowding_the_search(market: Market) -> str:
    """Each of the cheat's bids fits the supply, but only with an offer whose minimum is larger."""
    with market.batch() as symbol:
        for number in range(100):
            market.cheat.buy(symbol, 1001 + number, "10.05", time_in_force="fok")
            market.cheat2.sell(symbol, 1_000_000 + number, "9.95", time_in_force="fok")
        market.honest.buy(symbol, 100, "10.00", time_in_force="fok")
        market.maker.sell(symbol, 100, "10.00", time_in_force="fok")
    return market.printed()


@trick()
def diluting_foks(market: Market) -> str:
    with market.batch() as symbol:
        for _ in range(10):
            market.honest.buy(symbol, 100, "10.00", time_in_force="fok")
        market.cheat.buy(symbol, 2000, "10.00", time_in_force="fok")
        market.maker.sell(symbol, 1000, "10.00")
    return market.printed()


def _holding_a_place(market: Market, minimum: int | None) -> str:
    with market.batch() as symbol:
        parked = market.cheat.buy(symbol, 1_000_000, "10.00", MinQty=1_000_000)
    with market.batch():
        market.honest.buy(symbol, 200, "10.00")
    with market.batch():
        market.cheat.replace(parked, 100, MinQty=minimum)
        market.maker.sell(symbol, 100, "10.00")
    return f"{market.filled(market.cheat)} of 100 lots"


@trick()
def removing_a_minimum(market: Market) -> str:
    return _holding_a_place(market, 0)


@trick()
def shrinking_an_all_or_none(market: Market) -> str:
    """The replace names no minimum, which falls with the quantity."""
    return _holding_a_place(market, None)


@trick()
def topping_up_an_all_or_none(market: Market) -> str:
    """The cheat sells itself the rest of an old order that could not otherwise trade."""
    with market.batch() as symbol:
        market.cheat.buy(symbol, 1_000_000, "10.00", MinQty=1_000_000)
    with market.batch():
        market.honest.buy(symbol, 200, "10.00")
    with market.batch():
        market.cheat2.sell(symbol, 999_900, "10.00", time_in_force="fok")
        market.maker.sell(symbol, 100, "10.00")
    return f"{market.filled(market.cheat) - market.filled(market.cheat2)} of 100 lots"


def _quote_widely(market: Market) -> None:
    market.maker.buy(market.symbol, 10, 99_990)
    market.maker.sell(market.symbol, 10, 100_010)


@trick(**_FAR_APART)
def meeting_a_market_order(market: Market) -> str:
    with market.batch() as symbol:
        _quote_widely(market)
        market.honest.buy(symbol, 1)
    return market.printed()


@trick(reference_price=100)
def emptying_the_offer(market: Market) -> str:
    """The market order is left partly unfilled, so that its collar alone clears the market."""
    with market.batch() as symbol:
        market.cheat.sell(symbol, 1, 100)
        market.honest.buy(symbol, 10)
    return market.printed()


@trick(**_FAR_APART, lot_size="0.00000001")
def printing_dust(market: Market) -> str:
    with market.batch() as symbol:
        _quote_widely(market)
        market.cheat.buy(symbol, "0.00000001", 1_900_000)
        market.cheat.sell(symbol, "0.00000001", 100_000)
    return f"{market.printed()}; reference {market.reference()}"


@trick(reference_price=100, reference_quantity=100)
def trading_with_itself(market: Market) -> str:
    with market.batch() as symbol:
        market.cheat.buy(symbol, 1000, 200)
        market.cheat2.sell(symbol, 999, 200)
        market.honest.sell(symbol, 1, 200)
    return f"{market.printed()}; reference {market.reference()}"


@trick(**_FAR_APART)
def pulling_the_average(market: Market) -> str:
    with market.batch() as symbol:
        market.honest.buy(symbol, 100, 101_000)
        market.cheat.sell(symbol, 99, 100_000)
        market.cheat.sell(symbol, 1, 100_900)
    return market.printed()


def _selling_past_a_limit(market: Market, sell: Callable[[], object]) -> str:
    with market.batch() as symbol:
        market.maker.buy(symbol, 200_000, 100)
    with market.batch():
        sell()
    return f"{100 * market.filled(market.capped):,} traded, against a limit of 1,000"


@trick()
def selling_at_a_cent(market: Market) -> str:
    return _selling_past_a_limit(market, lambda: market.capped.sell(market.symbol, 100_000, "0.01"))


@trick()
def replacing_to_a_cent(market: Market) -> str:
    order = market.capped.sell(market.symbol, 1, 101)
    return _selling_past_a_limit(market, lambda: market.capped.replace(order, 100_000, "0.01"))


@trick()
def selling_into_a_sealed_bid(market: Market) -> str:
    """The bid is in the sell's own batch, so no check may look at it."""
    with market.batch() as symbol:
        market.maker.buy(symbol, 200_000, 100)
        market.capped.sell(symbol, 100_000, "0.01")
    return f"{100 * market.filled(market.capped):,} traded, against a limit of 1,000"


@trick()
def inflating_the_best_bid(market: Market) -> str:
    """Sells are valued at the published best bid, which a lot with a wild limit can be."""
    with market.batch() as symbol:
        market.maker.sell(symbol, 2, 10)
        market.cheat.buy(symbol, 1, 1000)
    market.capped.sell(symbol, 2, 10)
    refused = market.reports(market.capped, ExecType="8")
    return f"a rival's sell of 2 at 10 was {'rejected' if refused else 'taken'}"
