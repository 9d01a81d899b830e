"""Instructions that the venue would not honour, unless their values change nothing."""

from collections.abc import Callable, Iterable
from decimal import Decimal, InvalidOperation

from fix import tags
from fix.encoding import tag_of
from fix.fields import Fields
from venue.core.order import OrderType
from venue.gateway.rejects import MAX_SHOWN_CHARACTERS, InvalidRequest, named

ChangesNothing = Callable[[str, Fields], bool]

# Not held and held give the venue no discretion to use or to give up. Nor does it ever increase
# or reduce an order for a corporate action.
_HARMLESS_INSTRUCTIONS = frozenset("15EF")
_MIDPOINT_INSTRUCTION = "M"
_MIDPOINT_PEG_TYPE = "2"
_PER_UNIT = "2"  # PriceType(423).


def is_zero(value: str, _: object = None) -> bool:
    return not value.strip("-0.")


def _shows_all(value: str, fields: Fields) -> bool:
    try:
        return Decimal(value) >= Decimal(fields.get(tags.ORDER_QTY, ""))
    except InvalidOperation:
        return False


_NEVER = (
    *("SymbolSfx", "TargetStrategy", "TargetStrategyParameters", "ParticipationRate"),
    *("DisplayMethod", "DisplayLowQty", "TriggerType", "ExposureDuration", "MinQtyMethod"),
    *("SelfMatchPreventionID", "SelfMatchPreventionInstruction"),
)
_IF_ZERO = (
    *("StopPx", "CashOrderQty", "OrderPercent", "PegOffsetValue", "DiscretionOffsetValue"),
    "DiscretionInst",  # Zero is "from the displayed price", by the offset.
    *("PegMoveType", "QtyType", "MatchIncrement", "MaxPriceLevels", "PriceProtectionScope"),
)
_BY_NAME: dict[str, ChangesNothing] = {
    **dict.fromkeys(_NEVER, lambda *_: False),
    **dict.fromkeys(_IF_ZERO, is_zero),
    **dict.fromkeys(("MaxFloor", "MaxShow", "DisplayQty"), _shows_all),
    "EffectiveTime": lambda value, fields: value <= fields[tags.SENDING_TIME],
    "PriceType": lambda value, _: value == _PER_UNIT,
}
UNHONOURED = {tag_of(name): changes_nothing for name, changes_nothing in _BY_NAME.items()}
INSTRUCTIONS = frozenset({*UNHONOURED, tags.EXEC_INST, tags.PEG_PRICE_TYPE})


def check_instructions(fields: Fields, given: Iterable[str], kind: OrderType) -> None:
    """`given` are the request's tags among INSTRUCTIONS. Raises InvalidRequest."""
    for tag in given:
        if tag in UNHONOURED and not UNHONOURED[tag](fields[tag], fields):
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
