"""The fields of an ExecutionReport that say how its order stands."""

from fix import tags
from fix.encoding import encode
from fix.timestamps import format_timestamp
from venue.core.events import Busted, Filled
from venue.core.order import Order
from venue.core.risk import has_limit
from venue.core.units import Units
from venue.gateway import codes
from venue.gateway.recipients import Recipient

_ABSOLUTE_AMOUNT = 3  # CommType(13).
_FILLED = codes.FINAL_STATUSES["filled"]

# Each ends the field before it and starts its own, since text is quickest to join in few pieces.
_ORDER_ID = f"\x01{tags.ORDER_ID}="
_CL_ORD_ID = f"\x01{tags.CL_ORD_ID}="
_SYMBOL = f"\x01{tags.SYMBOL}="
_ORDER_QTY = f"\x01{tags.ORDER_QTY}="
_LEAVES_QTY = f"\x01{tags.LEAVES_QTY}="
_CUM_QTY = f"\x01{tags.CUM_QTY}="
_AVG_PX = f"\x01{tags.AVG_PX}="
_LAST_QTY = f"\x01{tags.LAST_QTY}="
_PRICE = f"\x01{tags.PRICE}="


def body_of(order: Order, execution: int, units: Units) -> str:
    """What all versions share, from the value of ExecID on."""
    return (
        f"{f'{order.session}-E{execution}' if execution else '0'}"
        f"{_ORDER_ID}{order.session}-{order.number}"
        f"{_CL_ORD_ID}{order.client_id}"
        f"{_SYMBOL}{order.symbol}"
        f"{_ORDER_QTY}{_amounts(order, units)}{_conditions(order, units)}"
    )


def fill_bodies(fills: list[Filled], units: Units, to: Recipient) -> list[str]:
    """Whole reports of one session's fills in one auction.

    They come in thousands while everyone waits, so what they share is written once.
    """
    first, opening, quantity_text = fills[0], to.opening, units.quantity_text
    session, last_px = first.order.session, units.price_text(first.price)
    exec_id, order_id = f"{session}-E", f"{_ORDER_ID}{session}-"
    order_qty = f"{_SYMBOL}{first.order.symbol}{_ORDER_QTY}"
    time = format_timestamp(first.close_ms)
    auction = f"{tags.TRANSACT_TIME}={time}\x01{tags.LAST_PX}={last_px}\x01"
    auction += match_id_field(first, to)
    bodies = []
    for fill in fills:
        order, lots = fill.order, quantity_text(fill.quantity)
        if order.quantity == fill.quantity:
            status, amounts = _FILLED, f"{lots}{_LEAVES_QTY}0{_CUM_QTY}{lots}{_AVG_PX}{last_px}"
        else:
            status, amounts = codes.status_of(order), _amounts(order, units)
        echo = order.echo if order.number > to.native_after else to.translated(order.echo)
        bodies.append(
            f"{order.route and to.header(order)}"
            f"{opening(codes.TRADE, status, order.side, order.type, order.time_in_force)}"
            f"{exec_id}{fill.execution}{order_id}{order.number}{_CL_ORD_ID}{order.client_id}"
            f"{order_qty}{amounts}{_LAST_QTY}{lots}{_conditions(order, units)}"
            f"{rebate_fields(fill, units) if fill.rebate else ''}{auction}{echo}"
        )
    return bodies


def match_id_field(trade: Filled | Busted, to: Recipient) -> str:
    return f"{to.version.match_id_tag}={trade.order.symbol}-{trade.close_ms}\x01"


def rebate_fields(trade: Filled | Busted, units: Units) -> str:
    if not trade.rebate:
        return ""
    return encode(Commission=f"-{units.value_text(trade.rebate)}", CommType=_ABSOLUTE_AMOUNT)


def _amounts(order: Order, units: Units) -> str:
    """From the value of OrderQty on."""
    quantity_text = units.quantity_text
    return (
        f"{quantity_text(order.quantity)}"
        f"{_LEAVES_QTY}{quantity_text(order.leaves)}"
        f"{_CUM_QTY}{quantity_text(order.filled)}"
        f"{_AVG_PX}{units.average_text(order.notional, order.filled) if order.filled else '0'}"
    )


def _conditions(order: Order, units: Units) -> str:
    """Its limit, deadline and minimum. They end the field before them."""
    is_priced = order.type == "limit" or has_limit(order)
    text = f"{_PRICE}{units.price_text(order.price)}\x01" if is_priced else "\x01"
    if order.time_in_force == "gtd":
        text += encode(ExpireTime=format_timestamp(order.expire_ms))
    if order.minimum and order.time_in_force != "fok":
        text += encode(MinQty=units.quantity_text(order.minimum))
    return text
