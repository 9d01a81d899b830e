"""The checks that stand between an order and the book."""

from venue.core.accounts import MAX_CLIENTS_A_DAY, Account, Firm
from venue.core.commands import Refusal
from venue.core.market import Market
from venue.core.order import Order, OrderType
from venue.core.units import UNLIMITED_PRICE, money_text
from venue.core.volatility import leaves_band


def ids_used_up(account: Account) -> Refusal:
    most = account.settings.max_ids_a_day
    return Refusal("over_limit", f"the session has used its {most} ids for the day")


def limit_of(market: Market, kind: OrderType, price: int | None, *, buying: bool) -> int | Refusal:
    """The limit of any order but a limit order with a price."""
    if kind == "limit":
        return Refusal("bad_price", "a limit order needs a price")
    if kind == "peg":
        if market.settings.shortfall is None:
            text = f"{market.symbol} has no away markets to peg to; send a limit order"
            return Refusal("unsupported", text)
        return price or (UNLIMITED_PRICE if buying else 0)
    if market.collar is None:
        return Refusal("other", f"{market.symbol} has no reference price yet; send a limit order")
    lowest, highest = market.collar
    return highest if buying else lowest


def has_limit(order: Order) -> bool:
    return 0 < order.price < UNLIMITED_PRICE


def risk_price(market: Market, order: Order) -> int:
    """The limit, unless it says too little: a sell can trade far above its limit."""
    price, reference = order.price, market.reference_price or 0
    if order.side == "buy":
        return reference if price == UNLIMITED_PRICE else price
    best_bid = market.publication.bids.best if market.rules.values_sells_at_bid else 0
    return max(price, reference, best_bid)


def entry_refusal(
    account: Account, market: Market, order: Order, now_ms: int, replaces: Order | None = None
) -> Refusal | None:
    """Why the order may not enter the open batch, if it may not."""
    if market.phase == "closed":
        return Refusal("market_closed", f"{market.symbol} is closed; send it in trading hours")
    firm = account.firm
    if firm.killed:
        return Refusal("firm_killed", "the firm's kill switch is on; ask the venue to lift it")
    settings, open_count = account.settings, len(account.open) - account.withdrawn_count
    if open_count >= settings.max_open_orders and replaces is None:
        text = f"the session has its limit of {open_count} open orders; cancel some"
        return Refusal("over_limit", text)
    if account.id_count >= settings.max_ids_a_day:
        return ids_used_up(account)
    if market.barred_until_ms and (refusal := band_refusal(account, market, order, now_ms)):
        return refusal
    lowest, highest, most = market.sure_bounds
    is_sure = lowest <= order.price <= highest and order.quantity <= most
    if not is_sure and (refusal := _market_refusal(market, order)):
        return refusal
    return _firm_refusal(firm, market, order, replaces) if firm.limited else None


def band_refusal(account: Account, market: Market, order: Order, now_ms: int) -> Refusal | None:
    left_ms = market.barred_until_ms.get(account.settings.firm, 0) - now_ms
    if left_ms <= 0 or not leaves_band(market, order.price):
        return None
    text = "the firm withdrew orders that had caused a volatility extension"
    return Refusal("outside_collar", f"{text}; stay within the band for another {left_ms} ms")


def client_refusal(account: Account, on_behalf_of: str) -> Refusal | None:
    if on_behalf_of in account.clients or len(account.clients) < MAX_CLIENTS_A_DAY:
        return None
    text = f"a session may act on behalf of {MAX_CLIENTS_A_DAY} clients a day; use another session"
    return Refusal("over_limit", text)


def lifetime_refusal(market: Market, order: Order, now_ms: int) -> Refusal | None:
    """Of a new order."""
    lifetime, symbol = order.time_in_force, market.symbol
    if lifetime == "gtd":
        return deadline_refusal(market, order.expire_ms, now_ms)
    if lifetime == "opening" and not market.settings.scheduled:
        return Refusal("unsupported", f"{symbol} is always open, so it has no opening auction")
    if lifetime == "opening" and market.phase != "pre_open":
        return Refusal("too_late", f"{symbol} has opened; send at-the-open orders in the pre-open")
    if lifetime == "closing" and order.type == "peg":
        return Refusal("unsupported", "an at-the-close order cannot be pegged")
    interval_ms = market.settings.interval_ms
    if lifetime == "closing" and order.expire_ms // interval_ms * interval_ms <= now_ms:
        return Refusal("too_late", f"{symbol} has no auction left today")
    return None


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
    if order.type == "market" or not 0 < order.price < UNLIMITED_PRICE:
        return None
    settings = market.settings
    if settings.tick_bands and order.price % (tick := market.ticks.size_at(order.price)):
        text = (
            f"price {units.price_text(order.price)} must be a multiple of {units.price_text(tick)}"
        )
        return Refusal("bad_price", f"{text}, the tick size at that price")
    if market.collar is None or settings.collar_basis_points is None:
        return None
    lowest, highest = market.collar
    if lowest <= order.price <= highest:
        return None
    span = f"{units.price_text(lowest)} to {units.price_text(highest)}"
    return Refusal("outside_collar", f"price must lie within the collar, {span}")


def _firm_refusal(
    firm: Firm, market: Market, order: Order, replaces: Order | None
) -> Refusal | None:
    if not order.risk_price:
        return Refusal("other", "there is no reference price to value the order by; give a limit")
    value = order.risk_price * order.quantity * market.units.money_factor
    most = firm.max_order_notional
    if most is not None and value > most:
        return Refusal("over_limit", f"order notional may be at most {money_text(most)}")
    added = value
    if replaces is not None:
        steps = order.risk_price * order.leaves - replaces.risk_price * replaces.leaves
        added = steps * market.units.money_factor
    most = firm.max_gross_exposure
    if most is not None and added > 0 and firm.open_value + firm.filled_value + added > most:
        text = f"the firm's gross exposure would pass {money_text(most)}; cancel or send less"
        return Refusal("over_limit", text)
    return None
