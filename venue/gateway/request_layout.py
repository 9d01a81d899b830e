"""What needs a look in every order, cancel or replace that has one sequence of tags."""

from collections.abc import Callable, Collection, Sequence
from operator import itemgetter

from msgspec import Struct

from fix import tags
from venue.gateway.echo import ECHOED
from venue.gateway.instructions import INSTRUCTIONS
from venue.gateway.instruments import DESCRIPTIVE
from venue.gateway.routing import REVERSED

Picker = Callable[[Sequence[str]], tuple[str, ...]]  # From a message's values, in order.

_TIMED = frozenset({tags.EXPIRE_TIME, tags.EXPIRE_DATE})
_CODED = frozenset({tags.SYMBOL, tags.SIDE, tags.ORD_TYPE, tags.TIME_IN_FORCE})
_HABITUAL = _CODED | DESCRIPTIVE | ECHOED | REVERSED.keys()
_UNUSUAL = _TIMED | INSTRUCTIONS | {tags.MIN_QTY}


class RequestLayout(Struct, eq=False):
    descriptive: tuple[str, ...]
    instructions: tuple[str, ...]
    echoed: tuple[str, ...]
    echoed_values: Picker
    is_routed: bool
    is_timed: bool
    # Whether a limit order is all in its `habit`, but for its id, price and quantity.
    is_plain: bool
    habit: Picker


def request_layout(in_order: tuple[str, ...]) -> RequestLayout:
    distinct = dict.fromkeys(in_order)
    return RequestLayout(
        tuple(tag for tag in distinct if tag in DESCRIPTIVE),
        tuple(tag for tag in distinct if tag in INSTRUCTIONS),
        tuple(tag for tag in in_order if tag in ECHOED),
        _picker(in_order, ECHOED),
        not REVERSED.keys().isdisjoint(distinct),
        not _TIMED.isdisjoint(distinct),
        _UNUSUAL.isdisjoint(distinct),
        _picker(in_order, _HABITUAL),
    )


def _picker(in_order: tuple[str, ...], wanted: Collection[str]) -> Picker:
    """BeginString's value follows twice, since with fewer places it would not give a tuple."""
    return itemgetter(*(place for place, tag in enumerate(in_order) if tag in wanted), 0, 0)
