"""Format 1 has no digest of outcomes, so a replay is held to the reports that it stores.

One release wrote them all, so their fields come in a known order.
"""

import re
from collections.abc import Iterator

from sessions.state.ledger import Entry
from venue.core import events
from venue.core.state import State
from venue.core.units import UNLIMITED_PRICE

Told = tuple[str, ...]


def _pattern(text: str) -> re.Pattern[str]:
    return re.compile(text.replace("<>", "([^;]+)").replace(";", "\x01"), re.DOTALL)


_ORDER_REPORT = _pattern(
    r";150=([^8]);17=([^;]+-E\d+);(?:20=0;)?37=<>;11=<>;"
    r".*?;40=.;(?:(?:18|1094)=.;)?(?:44=<>;)?(?:[^;]+;)*?151=<>;"
)
_OTHER_REPORTS = (
    _pattern(r";150=8;17=([^;]+-E\d+);(?:20=0;)?37=[^;]+;11=<>;"),
    _pattern(r";35=9;.*?;56=<>;37=[^;]+;11=<>;41=<>;"),
    _pattern(r";35=r;.*?;37=([^;]+-E\d+);.*?;531=.;(?:533=<>;)?"),
)
_FILLED = "F"
_FILLED_IN_42 = "1", "2"
_EXEC_TYPES = {events.Accepted: "0", events.Replaced: "5", events.Filled: _FILLED}
_ENDINGS = {"canceled": "4", "expired": "C"}


def told_in(entries: list[Entry]) -> set[Told]:
    """A drop copy adds nothing to its original, and a status report tells of no event."""
    told: set[Told] = set()
    for entry in entries:
        for report in entry.reports:
            if match := _ORDER_REPORT.search(report):
                found = match.groups("")
                told.add((_FILLED, *found[1:]) if found[0] in _FILLED_IN_42 else found)
            elif match := next(filter(None, (one.search(report) for one in _OTHER_REPORTS)), None):
                told.add(match.groups(""))
    return told


def to_tell(state: State, happened: list[events.Event]) -> Iterator[Told]:
    for event in happened:
        if isinstance(event, events.OrderEvent):
            order = event.order
            units = state.markets[order.symbol].units
            yield (
                _EXEC_TYPES.get(type(event)) or _ENDINGS[order.status],
                f"{order.session}-E{event.execution}",
                order.order_id,
                order.client_id,
                units.price_text(order.price) if 0 < order.price < UNLIMITED_PRICE else "",
                units.quantity_text(order.leaves),
            )
        elif isinstance(event, events.OrderRejected):
            yield f"{event.request.session}-E{event.execution}", event.request.client_id
        elif isinstance(event, events.ChangeRejected):
            yield event.request.session, event.request.client_id, event.request.original_id
        elif isinstance(event, events.MassCanceled):
            count = "" if event.refusal else str(event.count)
            yield f"{event.request.session}-E{event.execution}", count
