"""Who is told of each kind of event."""

from collections import defaultdict
from collections.abc import Callable
from itertools import groupby
from typing import Any, TypeVar

from venue.core.events import Event, Filled

AnEvent = TypeVar("AnEvent", bound=Event)


class Handlers:
    """A handler sees an event before it is durable. It must not submit a command."""

    def __init__(self) -> None:
        self.on_fills: Callable[[list[Any]], object] = lambda _: None  # All of one auction.
        self._by_kind: defaultdict[type, list[Callable[[Any], object]]] = defaultdict(list)

    def on(self, kind: type[AnEvent], handler: Callable[[AnEvent], object]) -> None:
        self._by_kind[kind].append(handler)

    def tell(self, events: list[Event]) -> None:
        if len(events) == 1 and (kind := type(events[0])) is not Filled:  # As for most commands.
            for handler in self._by_kind[kind]:
                handler(events[0])
            return
        for kind, run in groupby(events, type):
            if kind is Filled:
                self.on_fills(list(run))
                continue
            for event in run:
                for handler in self._by_kind[kind]:
                    handler(event)
