"""Reading an order, a cancel or a replace. QuickFIX has checked it against the dictionary."""

from contextlib import suppress

from msgspec.structs import replace

from fix import tags
from fix.fields import Fields, Parsed, join
from venue.config import VenueConfig
from venue.core.accounts import Account
from venue.core.commands import Cancel, InvalidOrder, NewOrder, Refusal, Replace
from venue.core.order import Order, OrderType, Side, scoped, split_order_id
from venue.core.state import State
from venue.core.units import AmountError, Units
from venue.gateway import codes
from venue.gateway.echo import echo_of, without_expire_date
from venue.gateway.instructions import check_instructions, is_zero
from venue.gateway.instruments import NO_SYMBOL, Instruments, shown_symbol
from venue.gateway.lifetimes import Expiries, time_in_force_of
from venue.gateway.rejects import MAX_SHOWN_CHARACTERS, InvalidRequest, bounded_id, coded, named
from venue.gateway.request_layout import RequestLayout, request_layout
from venue.gateway.routing import route_of

# Brokers repeat all but an order's id, price and quantity, so the rest is read once. These bound
# what is remembered.
CACHED_HABITS = 4096
_MAX_HABIT_BYTES = 2048

_SIDES = "1 (buy), 2 (sell), or 5 or 6 (short)"
_ORDER_TYPES = "1 (market), 2 (limit) or P (midpoint peg)"
_EVERYDAY_LIFETIMES = {code: codes.TIMES_IN_FORCE[code] for code in "0134"}


class Requests:
    """Each method raises InvalidRequest, or BusinessReject for an id that is too long."""

    expiries: Expiries

    def __init__(self, state: State, instruments: Instruments) -> None:
        self._state = state
        self._instruments = instruments
        # The first order that had each habit.
        self._habits: dict[tuple[RequestLayout, tuple[str, ...]], NewOrder] = {}

    def configure(self, config: VenueConfig) -> None:
        self.expiries = Expiries(config)
        self._habits.clear()

    def new_order(self, time_ms: int, session: str, fields: Parsed) -> NewOrder:
        layout = fields.layout.derive(request_layout)
        habit = layout, layout.habit(fields.in_order)
        if like := self._habits.get(habit):
            units = self._state.markets[like.symbol].units
            try:
                return replace(
                    like,
                    time_ms=time_ms,
                    session=session,
                    client_id=fields[tags.CL_ORD_ID],
                    price=units.price(fields[tags.PRICE]),
                    quantity=units.quantity(fields[tags.ORDER_QTY]),
                )
            except AmountError:
                pass  # The full reading words the refusal.
        order = self._read_order(time_ms, session, fields, layout)
        is_everyday = layout.is_plain and order.type == "limit" and not order.expire_ms
        if is_everyday and len(fields.text) <= _MAX_HABIT_BYTES:
            if len(self._habits) == CACHED_HABITS:
                self._habits.clear()
            self._habits[habit] = order
        return order

    def _read_order(
        self, time_ms: int, session: str, fields: Parsed, layout: RequestLayout
    ) -> NewOrder:
        symbol, side, price, quantity, kind = self._terms(fields, layout)
        order = NewOrder(time_ms, session, fields[tags.CL_ORD_ID], symbol, side, price, quantity)
        lifetime = _EVERYDAY_LIFETIMES.get(fields.get(tags.TIME_IN_FORCE, "0"))
        if lifetime is None or layout.is_timed or fields[tags.ORD_TYPE] != codes.LIMIT:
            order.type, lifetime = kind, time_in_force_of(fields, kind)
            order.expire_ms = self.expiries.expire_ms(fields, symbol, lifetime, time_ms)
        order.time_in_force = lifetime
        if tags.MIN_QTY in fields:
            order.minimum = _minimum(fields, self._state.markets[symbol].units, quantity)
        if layout.echoed:
            order.echo = echo_of(layout.echoed, layout.echoed_values(fields.in_order))
        if layout.is_routed:
            order.on_behalf_of, order.route = addressing(fields)
        return order

    def replace(self, time_ms: int, account: Account, fields: Parsed) -> Replace:
        layout = fields.layout.derive(request_layout)
        original_id, on_behalf_of, route = target(account, fields, layout.is_routed)
        request = time_ms, account.settings.session, fields[tags.CL_ORD_ID], original_id
        symbol, side, price, quantity, kind = self._terms(fields, layout)
        command = Replace(*request, symbol, side, price, quantity, kind)
        command.on_behalf_of, command.route = on_behalf_of, route
        order = account.find(original_id, on_behalf_of)
        if tags.TIME_IN_FORCE in fields or fields[tags.ORD_TYPE] in codes.ON_CLOSE_TYPES:
            command.time_in_force = time_in_force_of(fields, kind)
        had = order.time_in_force if order else "gtd"  # An unknown order is the engine's to refuse.
        lifetime, former_echo = command.time_in_force or had, order.echo if order else ""
        if layout.is_timed or (lifetime == "gtd") != (had == "gtd"):
            command.expire_ms = self.expiries.expire_ms(fields, symbol, lifetime, time_ms)
            command.echo = former_echo = without_expire_date(former_echo)
        if tags.MIN_QTY in fields:
            command.minimum = _minimum(fields, self._state.markets[symbol].units, quantity)
        if layout.echoed:
            values = layout.echoed_values(fields.in_order)
            command.echo = echo_of(layout.echoed, values, former_echo)
        return command

    def cancel(self, time_ms: int, account: Account, fields: Parsed) -> Cancel:
        """Its ids say which order it means, so it is held only to that order's market and side."""
        layout = fields.layout.derive(request_layout)
        original_id, on_behalf_of, route = target(account, fields, layout.is_routed)
        symbol = fields.get(tags.SYMBOL)
        if symbol not in self._state.markets:
            by_id = symbol in (None, NO_SYMBOL, fields.get(tags.SECURITY_ID))
            symbol = None if by_id else shown_symbol(fields)
        side = codes.SIDES.get(fields.get(tags.SIDE, "")) or side_of(fields)
        session, client_id = account.settings.session, fields[tags.CL_ORD_ID]
        return Cancel(time_ms, session, client_id, original_id, symbol, side, on_behalf_of, route)

    def symbol_to_cancel(self, fields: Fields) -> str:
        """Of a mass cancel. One that is merely unknown is the engine's to refuse."""
        if tags.SECURITY_ID in fields or fields.get(tags.SYMBOL) in self._state.markets:
            return self._instruments.symbol(fields)
        if tags.SYMBOL not in fields:
            raise InvalidRequest("unknown_symbol", f"send {named(tags.SYMBOL)}")
        return shown_symbol(fields)

    def _terms(
        self, fields: Fields, layout: RequestLayout
    ) -> tuple[str, Side, int | None, int, OrderType]:
        market = self._state.markets.get(fields.get(tags.SYMBOL, ""))
        if market is None or layout.descriptive:
            market = self._state.markets[self._instruments.symbol(fields, layout.descriptive)]
        side = codes.SIDES.get(fields[tags.SIDE]) or coded(fields, tags.SIDE, codes.SIDES, _SIDES)
        kind = codes.ORDER_TYPES.get(fields[tags.ORD_TYPE]) or coded(
            fields, tags.ORD_TYPE, codes.ORDER_TYPES, _ORDER_TYPES
        )
        if layout.instructions or kind == "peg":
            check_instructions(fields, layout.instructions, kind)
        try:
            quantity = market.units.quantity(fields[tags.ORDER_QTY])
        except AmountError as error:
            raise InvalidRequest("bad_quantity", str(error)) from None
        except KeyError:
            raise InvalidRequest("bad_quantity", f"send {named(tags.ORDER_QTY)}") from None

        price = fields.get(tags.PRICE)
        if kind != "limit":
            if price is None or is_zero(price):  # Many engines fill in a zero for no limit.
                return market.symbol, side, None, quantity, kind
            if kind == "market":
                raise InvalidRequest("bad_price", f"a market order takes no {named(tags.PRICE)}")
        if price is None:
            raise InvalidRequest("bad_price", f"a limit order needs {named(tags.PRICE)}")
        try:
            return market.symbol, side, market.units.price(price), quantity, kind
        except AmountError as error:
            raise InvalidRequest("bad_price", str(error)) from None


def invalid_order(time_ms: int, session: str, fields: Parsed, refusal: Refusal) -> InvalidOrder:
    """Its report repeats what it can of the request, Side first."""
    terms = (tags.SIDE, tags.ORDER_QTY, tags.PRICE)
    shown = [tag for tag in terms if 0 < len(fields.get(tag, "")) <= MAX_SHOWN_CHARACTERS]
    echo, layout = join((tag, fields[tag]) for tag in shown), fields.layout.derive(request_layout)
    with suppress(InvalidRequest):
        echo += echo_of(layout.echoed, layout.echoed_values(fields.in_order))
    request = time_ms, session, fields[tags.CL_ORD_ID]
    return InvalidOrder(*request, shown_symbol(fields), refusal, echo, *addressing(fields))


def addressing(fields: Fields) -> tuple[str, str]:
    """The client for whom a hub sends the request, and the route of its answer."""
    return bounded_id(fields, tags.ON_BEHALF_OF_COMP_ID), route_of(fields)


def target(account: Account, fields: Fields, is_routed: bool = True) -> tuple[str, str, str]:
    """The ClOrdID of the order that a cancel or replace means, and the `addressing`.

    OrderID stands in for an OrigClOrdID that is missing, or is no id of this session's.
    """
    on_behalf_of, route = addressing(fields) if is_routed else ("", "")
    original_id = bounded_id(fields, tags.ORIG_CL_ORD_ID)
    if tags.ORDER_ID not in fields:
        return original_id, on_behalf_of, route
    other = account.find(original_id, on_behalf_of)
    agrees = other is not None and other.order_id == fields[tags.ORDER_ID]
    order = None if agrees else by_order_id(account, fields, on_behalf_of)
    if order is None:
        return original_id or codes.NO_ORDER_ID, on_behalf_of, route
    if order.on_behalf_of != on_behalf_of:
        on_behalf_of, route = order.on_behalf_of, order.route
        other = other or account.find(original_id, on_behalf_of)
    if other is not None and other.number != order.number:
        raise InvalidRequest("other", "OrderID(37) and OrigClOrdID(41) name different orders")
    is_an_id = account.has_used(scoped(original_id, on_behalf_of))
    return original_id if is_an_id else order.client_id, on_behalf_of, route


def by_order_id(account: Account, fields: Fields, on_behalf_of: str) -> Order | None:
    session, number = split_order_id(fields.get(tags.ORDER_ID, "")) or ("", 0)
    order = account.find_number(number) if session == account.settings.session else None
    return order if order and on_behalf_of in ("", order.on_behalf_of) else None


def side_of(fields: Fields) -> Side | None:
    return coded(fields, tags.SIDE, codes.SIDES, _SIDES) if tags.SIDE in fields else None


def _minimum(fields: Fields, units: Units, quantity: int) -> int:
    text = fields[tags.MIN_QTY]
    try:
        lots = 0 if is_zero(text) else units.quantity(text)
    except AmountError as error:
        raise InvalidRequest("bad_quantity", f"{named(tags.MIN_QTY)}: {error}") from None
    if lots > quantity:
        raise InvalidRequest("bad_quantity", f"{named(tags.MIN_QTY)} is above the order's quantity")
    return lots if lots > 1 else 0  # Every fill is at least one lot.
