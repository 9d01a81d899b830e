"""The checks that stand between an order and the book."""

from functools import lru_cache

from venue.core.accounts import MAX_IDS_A_DAY, Account, Firm
from venue.core.commands import Refusal
from venue.core.market import Market
from venue.core.order import Order, OrderType
from venue.core.units import MAX_TICKS, STEPS_PER_TICK, UNLIMITED_PRICE, money_text

# How far a market order may reach where the market sets no collar.
DEFAULT_COLLAR_BASIS_POINTS = 500

IDS_USED_UP = Refusal("over_limit", f"the session has used its {MAX_IDS_A_DAY} ids for the day")

_WHOLE = 10_000  # In basis points.


@lru_cache(maxsize=4096)
def collar(reference: int, basis_points: int) -> tuple[int, int]:
    """The lowest and highest prices on a tick that lie within the collar.

    The ticks on either side of the reference always do, or a narrow collar around a print between
    ticks would refuse every order, for good.
    """
    tick = _WHOLE * STEPS_PER_TICK
    lowest = -(-reference * (_WHOLE - basis_points) // tick)
    highest = reference * (_WHOLE + basis_points) // tick
    lowest = max(min(lowest, reference // STEPS_PER_TICK), 1)
    highest = min(max(highest, -(-reference // STEPS_PER_TICK)), MAX_TICKS)
    return lowest * STEPS_PER_TICK, highest * STEPS_PER_TICK


def leaves_band(market: Market, price: int) -> bool:
    reference, band = market.reference_price, market.settings.band_basis_points
    return bool(reference and band and abs(price - reference) * _WHOLE > reference * band)


def limit_of(market: Market, kind: OrderType, price: int | None, *, buying: bool) -> int | Refusal:
    """The limit of any order but a limit order with a price."""
    if kind == "limit":
        return Refusal("bad_price", "a limit order needs a price")
    if kind == "peg":
        if market.settings.shortfall is None:
            text = f"{market.symbol} has no away markets to peg to; send a limit order"
            return Refusal("unsupported", text)
        return price or (UNLIMITED_PRICE if buying else 0)
    reference = market.reference_price
    if reference is None:
        return Refusal("other", f"{market.symbol} has no reference price yet; send a limit order")
    basis_points = market.settings.collar_basis_points or DEFAULT_COLLAR_BASIS_POINTS
    lowest, highest = collar(reference, basis_points)
    return highest if buying else lowest


def has_limit(order: Order) -> bool:
    return 0 < order.price < UNLIMITED_PRICE


def risk_price(market: Market, order: Order) -> int:
    """The limit, unless it says too little: a sell can trade far above its limit."""
    price = order.price
    if order.side == "buy" and price != UNLIMITED_PRICE:
        return price
    reference = market.reference_price or 0
    return reference if order.side == "buy" or price < reference else price


def entry_refusal(
    account: Account, market: Market, order: Order, replaces: Order | None = None
) -> Refusal | None:
    """Why the order may not enter the open batch, if it may not."""
    if market.phase == "closed":
        return Refusal("market_closed", f"{market.symbol} is closed; send it in trading hours")
    firm = account.firm
    if firm.killed:
        return Refusal("firm_killed", "the firm's kill switch is on; ask the venue to lift it")
    if len(account.open) >= account.settings.max_open_orders and replaces is None:
        text = f"the session has its limit of {len(account.open)} open orders; cancel some"
        return Refusal("over_limit", text)
    if len(account.ids) >= MAX_IDS_A_DAY:
        return IDS_USED_UP
    if market.limited and (refusal := _market_refusal(market, order)):
        return refusal
    return _firm_refusal(firm, market, order, replaces) if firm.limited else None


def deadline_refusal(market: Market, expire_ms: int, now_ms: int) -> Refusal | None:
    if expire_ms <= now_ms:
        return Refusal("too_late", "the deadline has already passed; send a later one, in UTC")
    most_ms = market.settings.max_deadline_ms
    if most_ms is not None and expire_ms - now_ms > most_ms:
        return Refusal("over_limit", f"the deadline may be at most {most_ms} ms ahead")
    return None


def _market_refusal(market: Market, order: Order) -> Refusal | None:
    units = market.units
    most = market.max_order_quantity
    if most is not None and order.quantity > most:
        return Refusal("over_limit", f"quantity may be at most {units.quantity_text(most)}")
    reference, basis_points = market.reference_price, market.settings.collar_basis_points
    if reference is None or basis_points is None:
        return None
    lowest, highest = collar(reference, basis_points)
    if lowest <= order.price <= highest or order.type == "market" or not has_limit(order):
        return None
    span = f"{units.price_text(lowest)} to {units.price_text(highest)}"
    return Refusal("outside_collar", f"price must lie within the collar, {span}")


def _firm_refusal(
    firm: Firm, market: Market, order: Order, replaces: Order | None
) -> Refusal | None:
    if not order.risk_price:
        return Refusal("other", "there is no reference price to value the order by; give a limit")
    lot_value = order.risk_price * market.units.money_factor
    most = firm.max_order_notional
    if most is not None and lot_value * order.quantity > most:
        return Refusal("over_limit", f"order notional may be at most {money_text(most)}")
    added = lot_value * order.leaves
    if replaces is not None:
        added -= replaces.risk_price * replaces.leaves * market.units.money_factor
    most = firm.max_gross_exposure
    if most is not None and added > 0 and firm.open_value + firm.filled_value + added > most:
        text = f"the firm's gross exposure would pass {money_text(most)}; cancel or send less"
        return Refusal("over_limit", text)
    return None
