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


def extend(
    state: State, market: Market, close_ms: int, bids: Curve, asks: Curve, clearing: Clearing
) -> None:
    """Keep the batch open, and note the orders that pushed the price out of the band."""
    market.extended_until_ms = close_ms + market.settings.extension_ms
    if not market.rules.bars_false_halts:
        return
    reference, firms = market.reference_price or 0, state.firm_names
    curve, facing = (bids, clearing.sells) if clearing.price > reference else (asks, clearing.buys)
    levels = takewhile(lambda level: leaves_band(market, level[0]), curve.levels_through(reference))
    beyond = {order for price, _ in levels for order in curve.orders_at(price)}
    # What met them is a cause too if it is their own firm's, or if they had rested harmlessly.
    pushing = {firms[order.session] for order in beyond}
    had_rested = all(order.batch < market.batch for order in beyond)
    market.pushers = beyond.union(
        order
        for order, _ in facing
        if firms[order.session] in pushing or (had_rested and order.batch == market.batch)
    )


def end_extension(state: State, market: Market, clearing: Clearing | None) -> list[Order]:
    """Returns the parked orders that are to end with this auction."""
    if clearing and market.pushers:
        note_withdrawal(state, market, _withdrawn_in_effect(state, market, clearing))
    market.extended_until_ms = 0
    market.pushers = set()
    return _parked_by_the_barred(state, market)


def _withdrawn_in_effect(state: State, market: Market, clearing: Clearing) -> Iterable[Order]:
    """The pushers whose firms have seen to it that the reference price stays in the band."""
    if leaves_band(market, clearing.nearest or clearing.price):
        if market.takes_reference_from(clearing, state.firm_names):
            return ()
    elif leaves_band(market, clearing.price):
        return market.pushers  # Under `average`, a lot with a wild limit is enough for that.
    firms, fills = state.firm_names, dict(clearing.buys + clearing.sells)
    traded = {(firms[order.session], order.side == "buy") for order in fills}

    def is_undone(pusher: Order) -> bool:
        """Its firm traded against it, or took the lots that its minimum needed."""
        firm, buying = firms[pusher.session], pusher.side == "buy"
        sat_out = bool(pusher.minimum) and pusher not in fills
        return (firm, not buying) in traded or (sat_out and (firm, buying) in traded)

    return filter(is_undone, market.pushers)


def _parked_by_the_barred(state: State, market: Market) -> list[Order]:
    """An order with a minimum can rest beyond the band, where one within it could set it off."""
    barred = {firm for firm, until_ms in market.barred_until_ms.items() if until_ms > state.time_ms}
    reference = market.reference_price or 0
    return [
        order
        for side in ((market.hidden_bids, market.hidden_asks) if barred else ())
        for price in side.prices()
        if (price > reference) == side.buying and leaves_band(market, price)
        for order in side.orders_at(price)
        if state.firm_names[order.session] in barred
    ]


def note_withdrawal(state: State, market: Market, orders: Iterable[Order]) -> None:
    """Their firms have ended or weakened these orders. In a halt, no auction waits on them."""
    until_ms = state.time_ms + BARRED_EXTENSIONS * market.settings.extension_ms
    for order in orders:
        if order in market.pushers and not market.halted:
            market.barred_until_ms[state.firm_names[order.session]] = until_ms
