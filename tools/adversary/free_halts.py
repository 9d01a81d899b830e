"""Ways to set off the volatility guard, and then not to trade beyond the band."""

import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import partial

from sessions.client import FixClient
from tools.adversary.market import Market, Trick

TRIES = 3
EXTENSION_MS = 400

_SETTINGS = {
    "reference_price": 100,
    "volatility_band": "5%",
    "volatility_extension": f"{EXTENSION_MS}ms",
}
_LOTS = 1000

_Push = Callable[[Market, FixClient], list[str]]  # Gives its orders, the pushing one first.
_WayOut = Callable[[Market, FixClient, str], object]  # Given the last of them.


def _bid(market: Market, cheat: FixClient) -> list[str]:
    return [cheat.buy(market.symbol, _LOTS, 110)]


def _bid_once(market: Market, cheat: FixClient) -> list[str]:
    return [cheat.buy(market.symbol, _LOTS, 110, time_in_force="ioc")]


def _bid_until_midway(market: Market, cheat: FixClient) -> list[str]:
    midway = datetime.now(UTC) + timedelta(milliseconds=EXTENSION_MS * 0.75)
    return [cheat.buy(market.symbol, _LOTS, 110, deadline=midway)]


def _meet_itself(market: Market, cheat: FixClient) -> list[str]:
    """The bid is all or none, so without the cheat's own offer it is at no risk."""
    bid = cheat.buy(market.symbol, _LOTS, 111, MinQty=_LOTS)
    return [bid, cheat.sell(market.symbol, _LOTS - 10, 105)]


def _bid_wildly(market: Market, cheat: FixClient) -> list[str]:
    return [cheat.buy(market.symbol, 1, 190)]


def _halt_repeatedly(push: _Push, way_out: _WayOut, market: Market) -> str:
    extensions = 0
    for attempt in range(TRIES):
        cheat = (market.cheat, market.cheat2)[attempt % 2]
        market.maker.cancel_all(market.symbol)
        market.maker.sell(market.symbol, 10, 100)
        market.sync()
        orders = push(market, cheat)
        if market.reports(cheat, ClOrdID=orders[0], ExecType="8"):
            continue
        _wait_until(lambda: market.is_extended() or market.reference() != "100.00")
        if market.is_extended():
            extensions += 1
            way_out(market, cheat, orders[-1])
            _wait_until(lambda: not market.is_extended())
    return f"{extensions} of {TRIES} tries halted the market"


def _wait_until(condition: Callable[[], bool]) -> None:
    deadline = time.monotonic() + 30
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("the market's status has not changed")
        time.sleep(0.02)


def _halt(push: _Push, way_out: _WayOut = lambda *_: None, **settings: object) -> Trick:
    return Trick(partial(_halt_repeatedly, push, way_out), _SETTINGS | settings)


FREE_HALTS = {
    "halt-by-canceling": _halt(_bid_once, lambda _, cheat, order: cheat.cancel(order)),
    "halt-by-mass-canceling": _halt(_bid, lambda market, cheat, _: cheat.cancel_all(market.symbol)),
    "halt-by-repricing": _halt(_bid, lambda _, cheat, order: cheat.replace(order, price=99)),
    "halt-by-reducing": _halt(_bid, lambda _, cheat, order: cheat.replace(order, 1)),
    "halt-by-adding-a-minimum": _halt(_bid, lambda _, cheat, one: cheat.replace(one, MinQty=_LOTS)),
    "halt-by-selling-to-itself": _halt(
        _bid, lambda market, cheat, _: cheat.sell(market.symbol, _LOTS, 100)
    ),
    "halt-by-letting-it-expire": _halt(_bid_until_midway),
    "halt-by-meeting-itself": _halt(_meet_itself, lambda _, cheat, order: cheat.cancel(order)),
    "halt-by-a-wild-limit": _halt(_bid_wildly, price_rule="average"),
}
