"""Reading an order, a cancel or a replace. QuickFIX has checked it against the dictionary."""

from typing import TypeVar

from fix import tags
from fix.fields import Fields
from fix.spec import field_name
from fix.timestamps import parse_timestamp
from venue.core.accounts import Account
from venue.core.commands import Cancel, NewOrder, Reason, Refusal, Replace
from venue.core.entry import unknown_symbol
from venue.core.market import Market
from venue.core.order import OrderType, Side, TimeInForce
from venue.core.units import AmountError, Units
from venue.gateway import codes
from venue.gateway.echo import echo_of
from venue.gateway.rejects import bounded_id

MAX_SHOWN_CHARACTERS = 64
NO_SYMBOL = "[N/A]"

Meaning = TypeVar("Meaning")

# An order with only these needs no closer look.
_EVERYDAY_TAGS = frozenset(
    map(str, (8, 9, 10, 11, 21, 34, 35, 37, 38, 40, 41, 44, 49, 52, 54, 55, 56, 58, 59, 60))
)
# Each changes how an order trades. The values beside it change nothing, and are let through.
UNHONOURED: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(map(str, (65, 99, 111, 152, 168, 210, 388, 432, 516, 847, 848, 849)), ()),
    **dict.fromkeys(map(str, (1084, 1085, 1089, 1100, 1138, 1629, 1822, 2362, 2964)), ()),
    **dict.fromkeys(("211", "389", "1090"), ("0", "0.0", "0.00")),
    "423": ("2",),  # PriceType: per unit.
    "835": ("0",),  # PegMoveType: floating.
    "854": ("0",),  # QtyType: units.
    "1092": ("0",),  # PriceProtectionScope: none.
}
# "Not held" and "held" give the venue no discretion to use or to give up.
_HARMLESS_INSTRUCTIONS = frozenset(["1", "5"])
_MIDPOINT_INSTRUCTION = "M"
_MIDPOINT_PEG_TYPE = "2"
_LATEST_MS = parse_timestamp("99991231-23:59:59.999")  # A leap second later could not be written.


class InvalidRequest(Exception):
    def __init__(self, reason: Reason, text: str) -> None:
        self.refusal = Refusal(reason, text)


def new_order(
    time_ms: int, session: str, fields: Fields, message: str, markets: dict[str, Market]
) -> NewOrder:
    """Raises InvalidRequest, as do `replace` and `cancel`."""
    market = markets.get(fields.get(tags.SYMBOL, "")) or _no_market(fields)
    side, kind, price, quantity = _terms(fields, market.units)
    code = fields.get(tags.TIME_IN_FORCE, "0")
    time_in_force = codes.TIMES_IN_FORCE.get(code) or _time_in_force(fields)
    order = NewOrder(time_ms, session, fields[tags.CL_ORD_ID], market.symbol, side, price, quantity)
    if kind == "limit" and time_in_force != "gtd" and _EVERYDAY_TAGS.issuperset(fields):
        order.time_in_force = time_in_force
        return order

    _check_instructions(fields, kind)
    order.type = kind
    order.time_in_force = _lifetime(kind, time_in_force)
    order.expire_ms = _expire_ms(fields, time_in_force) or 0
    order.minimum = _minimum(fields, market.units, quantity) or 0
    order.echo = _echo(fields, message) or ""
    return order


def replace(
    time_ms: int, account: Account, fields: Fields, message: str, markets: dict[str, Market]
) -> Replace:
    original_id = _original_id(fields)
    market = markets.get(fields.get(tags.SYMBOL, "")) or _no_market(fields)
    side, kind, price, quantity = _terms(fields, market.units)
    request = time_ms, account.settings.session, fields[tags.CL_ORD_ID], original_id
    command = Replace(*request, market.symbol, side, price, quantity, kind)
    if tags.TIME_IN_FORCE in fields:
        command.time_in_force = _lifetime(kind, _time_in_force(fields))
    if kind == "limit" and command.time_in_force != "gtd" and _EVERYDAY_TAGS.issuperset(fields):
        return command

    _check_instructions(fields, kind)
    order = account.find(original_id)
    had = order.time_in_force if order else "gtd"  # An unknown order is the engine's to refuse.
    if tags.EXPIRE_TIME in fields or (command.time_in_force == "gtd" and had != "gtd"):
        command.expire_ms = _expire_ms(fields, command.time_in_force or had)
    command.minimum = _minimum(fields, market.units, quantity)
    command.echo = _echo(fields, message, order.echo if order else "")
    return command


def cancel(time_ms: int, session: str, fields: Fields) -> Cancel:
    symbol = fields.get(tags.SYMBOL)
    return Cancel(
        time_ms,
        session,
        fields[tags.CL_ORD_ID],
        _original_id(fields),
        symbol and symbol[:MAX_SHOWN_CHARACTERS],
        codes.SIDES.get(fields.get(tags.SIDE, "")) or side(fields),
    )


def side(fields: Fields) -> Side | None:
    if tags.SIDE not in fields:
        return None
    return _coded(fields, tags.SIDE, codes.SIDES, "1 (buy), 2 (sell), or 5 or 6 (short)")


def shown_symbol(fields: Fields) -> str:
    """What an answer says for the request's symbol, which may be missing or name no market."""
    return fields.get(tags.SYMBOL, NO_SYMBOL)[:MAX_SHOWN_CHARACTERS]


def named(tag: str) -> str:
    return f"{field_name(tag)}({tag})"


def _original_id(fields: Fields) -> str:
    return bounded_id(fields, tags.ORIG_CL_ORD_ID) or _required(fields, tags.ORIG_CL_ORD_ID)


def _no_market(fields: Fields) -> Market:
    refusal = unknown_symbol(_required(fields, tags.SYMBOL)[:MAX_SHOWN_CHARACTERS])
    raise InvalidRequest(refusal.reason, refusal.text)


def _terms(fields: Fields, units: Units) -> tuple[Side, OrderType, int | None, int]:
    known_side = codes.SIDES.get(fields[tags.SIDE]) or side(fields)
    assert known_side is not None
    kind = codes.ORDER_TYPES.get(fields[tags.ORD_TYPE]) or _coded(
        fields, tags.ORD_TYPE, codes.ORDER_TYPES, "1 (market), 2 (limit) or P (midpoint peg)"
    )
    try:
        quantity = units.quantity(fields[tags.ORDER_QTY])
    except AmountError as error:
        raise InvalidRequest("bad_quantity", str(error)) from None
    except KeyError:
        _check_instructions(fields, kind)  # CashOrderQty may stand in its place.
        raise InvalidRequest("bad_quantity", f"send {named(tags.ORDER_QTY)}") from None

    price = fields.get(tags.PRICE)
    if kind != "limit":
        # Many engines fill in a zero where there is no limit.
        if price is None or not price.strip("0."):
            return known_side, kind, None, quantity
        if kind == "market":
            raise InvalidRequest("bad_price", f"a market order takes no {named(tags.PRICE)}")
    if price is None:
        raise InvalidRequest("bad_price", f"a limit order needs {named(tags.PRICE)}")
    try:
        return known_side, kind, units.price(price), quantity
    except AmountError as error:
        raise InvalidRequest("bad_price", str(error)) from None


def _time_in_force(fields: Fields) -> TimeInForce:
    choices = "0 (day), 1 (GTC), 3 (IOC), 4 (FOK) or 6 (deadline)"
    return _coded(fields, tags.TIME_IN_FORCE, codes.TIMES_IN_FORCE, choices)


def _lifetime(kind: OrderType, time_in_force: TimeInForce) -> TimeInForce:
    if kind != "market" or time_in_force in ("ioc", "fok"):
        return time_in_force
    if time_in_force == "day":  # FIX's default, and so often not a choice.
        return "ioc"
    raise InvalidRequest("unsupported", f"a market order's {named(tags.TIME_IN_FORCE)} is 3 or 4")


def _expire_ms(fields: Fields, time_in_force: TimeInForce) -> int | None:
    name = named(tags.EXPIRE_TIME)
    if time_in_force != "gtd":
        if tags.EXPIRE_TIME in fields:
            raise InvalidRequest("unsupported", f"{name} needs {named(tags.TIME_IN_FORCE)}=6")
        return None
    try:
        return min(max(parse_timestamp(_required(fields, tags.EXPIRE_TIME)), 1), _LATEST_MS)
    except ValueError as error:
        raise InvalidRequest("other", f"{name}: {error}") from None


def _minimum(fields: Fields, units: Units, quantity: int) -> int | None:
    text = fields.get(tags.MIN_QTY)
    if text is None:
        return None
    try:
        lots = units.quantity(text) if text.strip("0.") else 0
    except AmountError as error:
        raise InvalidRequest("bad_quantity", f"{named(tags.MIN_QTY)}: {error}") from None
    if lots > quantity:
        raise InvalidRequest("bad_quantity", f"{named(tags.MIN_QTY)} is above the order's quantity")
    return lots if lots > 1 else 0  # Every fill is at least one lot.


def _check_instructions(fields: Fields, kind: OrderType) -> None:
    for tag, value in fields.items():
        if tag in UNHONOURED and value not in UNHONOURED[tag]:
            raise InvalidRequest("unsupported", f"{named(tag)} is not supported; leave it out")
    instructions = set(fields.get(tags.EXEC_INST, "").split()) - _HARMLESS_INSTRUCTIONS
    peg_type = fields.get(tags.PEG_PRICE_TYPE)
    if kind == "peg":
        to_midpoint = (
            peg_type == _MIDPOINT_PEG_TYPE if peg_type else _MIDPOINT_INSTRUCTION in instructions
        )
        if not to_midpoint:
            ways = f"{named(tags.EXEC_INST)}=M, or {named(tags.PEG_PRICE_TYPE)}=2 in FIX 5.0"
            raise InvalidRequest("unsupported", f"only midpoint pegs are supported; send {ways}")
        instructions.discard(_MIDPOINT_INSTRUCTION)
    elif peg_type:
        raise InvalidRequest("unsupported", f"{named(tags.PEG_PRICE_TYPE)} needs OrdType(40)=P")
    if instructions:
        value = min(instructions)[:MAX_SHOWN_CHARACTERS]
        text = f"{named(tags.EXEC_INST)} {value} is not supported; leave it out"
        raise InvalidRequest("unsupported", text)


def _echo(fields: Fields, message: str, former: str = "") -> str | None:
    try:
        return echo_of(fields, message, former)
    except ValueError as error:
        raise InvalidRequest("other", str(error)) from None


def _required(fields: Fields, tag: str) -> str:
    if tag not in fields:
        raise InvalidRequest("other", f"send {named(tag)}")
    return fields[tag]


def _coded(fields: Fields, tag: str, meanings: dict[str, Meaning], choices: str) -> Meaning:
    value = fields[tag]
    if value not in meanings:
        raise InvalidRequest("unsupported", f"{named(tag)} {value} is not supported; use {choices}")
    return meanings[value]
