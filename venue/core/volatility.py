"""The volatility guard, and what keeps it from being a free halt."""

from collections.abc import Iterable
from itertools import takewhile

from venue.core.clearing import Clearing
from venue.core.curve import Curve
from venue.core.market import Market
from venue.core.order import Order
from venue.core.state import State
from venue.core.ticks import WHOLE

# How many extensions long a firm is kept from prices beyond the band.
BARRED_EXTENSIONS = 20


def leaves_band(market: Market, price: int) -> bool:
    reference, band = market.reference_price, market.settings.band_basis_points
    return bool(reference and band and abs(price - reference) * WHOLE > reference * band)


def extend(market: Market, close_ms: int, bids: Curve, asks: Curve, clearing: Clearing) -> None:
    """Keep the batch open, and note the orders that pushed the price out of the band."""
    market.extended_until_ms = close_ms + market.settings.extension_ms
    if not market.rules.bars_false_halts:
        return
    reference = market.reference_price or 0
    curve, facing = (bids, clearing.sells) if clearing.price > reference else (asks, clearing.buys)
    levels = takewhile(lambda level: leaves_band(market, level[0]), curve.levels_through(reference))
    market.pushers = {order for price, _ in levels for order in curve.orders_at(price)}
    if all(order.batch < market.batch for order in market.pushers):
        # They rested through the last auction and did no harm, so what met them is a cause too.
        market.pushers.update(order for order, _ in facing if order.batch == market.batch)


def end_extension(state: State, market: Market, clearing: Clearing | None) -> None:
    """A firm that has brought the price back by trading with itself has withdrawn in effect."""
    if clearing and market.pushers and not leaves_band(market, clearing.price):
        firms = state.firm_names
        fills = clearing.buys + clearing.sells
        traded = {(firms[order.session], order.side == "buy") for order, _ in fills}
        offset = [
            one for one in market.pushers if (firms[one.session], one.side != "buy") in traded
        ]
        note_withdrawal(state, market, offset)
    market.extended_until_ms = 0
    market.pushers = set()


def note_withdrawal(state: State, market: Market, orders: Iterable[Order]) -> None:
    """Their firms have ended or weakened these orders. In a halt, no auction waits on them."""
    until_ms = state.time_ms + BARRED_EXTENSIONS * market.settings.extension_ms
    for order in orders:
        if order in market.pushers and not market.halted:
            market.barred_until_ms[state.firm_names[order.session]] = until_ms
