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

_WayOut = Callable[[Market, FixClient, str], object]

_WAYS_OUT: dict[str, _WayOut] = {
    "canceling": lambda _, cheat, order: cheat.cancel(order),
    "mass-canceling": lambda market, cheat, _: cheat.cancel_all(market.symbol),
    "repricing": lambda _, cheat, order: cheat.replace(order, price=99),
    "reducing": lambda _, cheat, order: cheat.replace(order, 1),
    "adding-a-minimum": lambda _, cheat, order: cheat.replace(order, MinQty=_LOTS),
    "selling-to-itself": lambda market, cheat, _: cheat.sell(market.symbol, _LOTS, 100),
    "letting-it-expire": lambda *_: None,
}


def _halt_repeatedly(way: str, market: Market) -> str:
    extensions = 0
    for attempt in range(TRIES):
        cheat = (market.cheat, market.cheat2)[attempt % 2]
        market.maker.sell(market.symbol, 10, 100)
        market.sync()
        midway = datetime.now(UTC) + timedelta(milliseconds=EXTENSION_MS * 0.75)
        order = cheat.buy(market.symbol, _LOTS, 110, deadline=midway if "expire" in way else None)
        if market.reports(cheat, ClOrdID=order, ExecType="8"):
            continue
        _wait_until(lambda: market.is_extended() or market.reference() != "100.00")
        if market.is_extended():
            extensions += 1
            _WAYS_OUT[way](market, cheat, order)
            _wait_until(lambda: not market.is_extended())
    return f"{extensions} of {TRIES} tries halted the market"


def _wait_until(condition: Callable[[], bool]) -> None:
    deadline = time.monotonic() + 30
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("the market's status has not changed")
        time.sleep(0.02)


FREE_HALTS = {
    f"halt-by-{way}": Trick(partial(_halt_repeatedly, way), _SETTINGS) for way in _WAYS_OUT
}
