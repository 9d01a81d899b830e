"""Holds each order that enters a batch to the rules of entry that fair play brought in."""

from decimal import Decimal

from venue.core.order import Order
from venue.core.settings import FirmSettings
from venue.core.units import STEPS_PER_TICK
from venue.records.book import Book
from venue.records.discrepancy import Discrepancy


def check_timing(order: Order, book: Book) -> None:
    """Of a new order. One that came in time may be replaced until its auction is held."""
    if order.time_in_force == "opening" and book.status in ("open", "closed"):
        raise Discrepancy(f"order {order.order_id} is for the open, but came after it")


def check_terms(order: Order, book: Book) -> None:
    """Under any version of the rules."""
    units = book.units
    if order.quantity <= 0 or order.price < 0 or order.price % STEPS_PER_TICK:
        raise Discrepancy(f"order {order.order_id} has an impossible price or quantity")
    for start, tick in reversed(book.settings.tick_bands if order.type == "limit" else ()):
        if order.price >= units.printed_price(start):
            if order.price % units.printed_price(tick):
                raise Discrepancy(f"order {order.order_id} is off its band's tick of {tick}")
            return


def check_value(order: Order, book: Book, firm: FirmSettings) -> None:
    """A firm's limits count a sell at no less than it is likely to fetch."""
    if order.side == "buy" or not (firm.max_order_notional or firm.max_gross_exposure):
        return
    units, price = book.units, max(order.price, book.reference.price or 0, book.published_bid or 0)
    if order.risk_price != price:
        given, due = map(units.price_text, (order.risk_price, price))
        raise Discrepancy(f"order {order.order_id} was valued at {given}, but the rules give {due}")
    most, worth = firm.max_order_notional, units.value_text(price * order.quantity)
    if most and Decimal(worth) > Decimal(most):
        raise Discrepancy(
            f"order {order.order_id} is worth {worth}, over its firm's limit of {most}"
        )
