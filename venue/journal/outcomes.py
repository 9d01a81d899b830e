"""What brokers are told of each event, in a form that a replay can be held to."""

from collections.abc import Callable
from hashlib import sha256
from operator import attrgetter
from typing import Any

import msgspec

from venue.core import events

DIGEST_BYTES = 4  # It guards against mistakes, and the hash chain against forgery.

_ORDER = "order.session", "order.number", "execution", "order.status", "order.leaves"
_REQUEST = "request.session", "request.client_id", "refusal.reason"


def _accepted(event: events.OrderEvent) -> tuple[object, ...]:
    order = event.order
    return (
        order.session,
        order.number,
        event.execution,
        order.status,
        order.leaves,
        order.client_id,
        order.price,
        order.quantity,
        order.minimum,
        order.time_in_force,
    )


def _ended(event: events.Ended) -> tuple[object, ...]:
    one = event.order
    return one.session, one.number, event.execution, one.status, one.leaves, event.original_id


# This table is part of the journal's format. It leaves out wording, which a release may change.
# The everyday events have functions, which take half the time of an attrgetter.
FACTS: dict[type, Callable[[Any], object]] = {
    events.Accepted: _accepted,
    events.Replaced: lambda event: (*_accepted(event), event.original_id),
    # AuctionHeld has the rest.
    events.Filled: lambda event: (event.execution, event.order.leaves, event.rebate),
    events.Ended: _ended,
    events.Withdrawn: lambda event: (event.session, len(event.orders), event.status),
    events.Busted: attrgetter(*_ORDER, "close_ms", "price", "quantity", "rebate"),
    events.AuctionBusted: attrgetter("symbol", "close_ms", "price", "quantity"),
    events.OrderRejected: attrgetter(*_REQUEST, "execution"),
    events.ChangeRejected: attrgetter(*_REQUEST),
    events.MassCanceled: lambda event: (event.execution, event.count, event.refusal is None),
    events.SweepOrdered: attrgetter("sweep_id", "side", "quote"),
    events.StrayFill: attrgetter("fill.market", "fill.execution_id"),
    events.StatusChanged: attrgetter("symbol", "status"),
}

_encode = msgspec.json.Encoder().encode  # JSON holds integers of any size.


class Outcomes:
    """Those of one record. Auctions are kept whole, and all else as a digest."""

    def __init__(self) -> None:
        self._auctions: list[events.AuctionHeld] = []
        self._facts: list[object] = []
        self._readers = dict(FACTS)
        self._readers[events.AuctionHeld] = self._auctions.append

    def note(self, happened: list[events.Event]) -> None:
        facts, readers = self._facts, self._readers
        for event in happened:
            facts.append(readers[type(event)](event))

    def take(self) -> tuple[list[events.AuctionHeld], bytes]:
        auctions = self._auctions.copy()
        digest = sha256(_encode(self._facts)).digest()[:DIGEST_BYTES] if self._facts else b""
        self._auctions.clear()
        self._facts.clear()
        return auctions, digest
