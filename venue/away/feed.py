"""An away venue's market-data session: a subscription for each symbol, renewed when it fails."""

import asyncio
import logging
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

from fix import tags
from fix.encoding import encode
from fix.fields import Fields, Pairs, parse_pairs, printable
from sessions.events import log_event
from sessions.initiator import Initiator
from venue.away.depth import UPDATE_ACTION, Depth, FeedError, entries_of
from venue.core.units import AmountError, Units

RESUBSCRIBE_SECONDS = 1
SNAPSHOT_TIMEOUT_SECONDS = 10

_SUBSCRIBE, _UNSUBSCRIBE = "1", "2"
_NO_SNAPSHOT = "waiting for a snapshot"


class Listing(NamedTuple):
    """What one of this venue's markets wants of an away venue."""

    venue: str
    symbol_there: str
    units: Units
    levels: int
    stale_after_ms: int


@dataclass
class Subscription:
    listing: Listing
    request_id: str = ""  # Empty unless the away venue holds the request.
    depth: Depth | None = None
    fault: str = _NO_SNAPSHOT  # Why there is no depth.
    renewal: asyncio.TimerHandle | None = None


class Feed:
    def __init__(self, session: Initiator) -> None:
        self.session = session
        self.subscriptions: dict[str, Subscription] = {}  # By the symbol there.
        self._by_request: dict[str, Subscription] = {}
        self._request_numbers = count(1)
        session.application = self

    def problem(self, subscription: Subscription) -> str:
        """Why these quotes may not be current; empty if they are."""
        if problem := self.session.problem:
            return problem
        if self.session.lag_ms > subscription.listing.stale_after_ms:
            return f"no answer for over {subscription.listing.stale_after_ms} ms"
        return "" if subscription.depth else subscription.fault

    def follow(self, listings: list[Listing]) -> None:
        """Subscriptions that are unchanged carry on."""
        for symbol, subscription in list(self.subscriptions.items()):
            if subscription.listing not in listings:
                self._unsubscribe(self.subscriptions.pop(symbol))
        for listing in listings:
            if listing.symbol_there not in self.subscriptions:
                self.subscriptions[listing.symbol_there] = subscription = Subscription(listing)
                self._subscribe(subscription)
        if listings:  # Often enough that one slow answer does no harm.
            self.session.probe_seconds = min(one.stale_after_ms for one in listings) / 3000

    def logged_on(self) -> None:
        for subscription in self.subscriptions.values():
            subscription.fault = _NO_SNAPSHOT
            self._subscribe(subscription)

    def logged_off(self) -> None:
        for subscription in self.subscriptions.values():
            self._forget(subscription)

    def receive(self, fields: Fields, message: str) -> None:
        msg_type = fields[tags.MSG_TYPE]
        request_id = fields.get(tags.MD_REQ_ID) or fields.get(tags.BUSINESS_REJECT_REF_ID)
        named = self._by_request.get(request_id or "")
        if request_id and named is None:
            return  # The tail of a subscription that has ended.
        if msg_type in ("W", "X"):
            try:
                self._take_quotes(named, fields, parse_pairs(message))
            except FeedError as error:  # There is no telling which books it has spoiled.
                self.session.expel(str(error))
        elif msg_type in ("Y", "j") and named is not None:
            self._forget(named)
            self._fail(named, f"the request was refused: {fields.get(tags.TEXT, 'no reason')}")

    def _take_quotes(self, named: Subscription | None, fields: Fields, pairs: Pairs) -> None:
        if fields[tags.MSG_TYPE] == "X":
            self._take_changes(named, entries_of(pairs, UPDATE_ACTION))
        elif subscription := named or self._live(fields.get(tags.SYMBOL)):
            self._take_snapshot(subscription, entries_of(pairs, tags.MD_ENTRY_TYPE))

    def _take_snapshot(self, subscription: Subscription, entries: list[Fields]) -> None:
        listing = subscription.listing
        try:
            subscription.depth = Depth(listing.venue, listing.units, listing.levels, entries)
        except (FeedError, AmountError) as error:
            self._fail(subscription, str(error))

    def _take_changes(self, named: Subscription | None, entries: list[Fields]) -> None:
        symbol = None
        for entry in entries:
            symbol = entry.get(tags.SYMBOL, symbol)  # FIX lets an entry inherit the last one's.
            if named is None and symbol is None:
                raise FeedError("an update names neither MDReqID(262) nor Symbol(55)")
            subscription = named or self._live(symbol)
            if subscription is not None and subscription.depth is not None:
                try:
                    subscription.depth.update(entry)
                except (FeedError, AmountError) as error:
                    self._fail(subscription, str(error))

    def _live(self, symbol: str | None) -> Subscription | None:
        subscription = self.subscriptions.get(symbol or "")
        return subscription if subscription and subscription.request_id else None

    def _fail(self, subscription: Subscription, fault: str) -> None:
        if (fault := printable(fault)) != subscription.fault:
            names = {
                "venue": subscription.listing.venue,
                "symbol": subscription.listing.symbol_there,
            }
            log_event("away_feed_failed", logging.WARNING, **names, reason=fault)
        self._unsubscribe(subscription)
        subscription.fault = fault
        self._later(RESUBSCRIBE_SECONDS, subscription)

    def _later(self, seconds: float, subscription: Subscription) -> None:
        def renew() -> None:
            if subscription.depth is None:
                self.session.scheduler.before_input()
                self._unsubscribe(subscription)
                self._subscribe(subscription)

        subscription.renewal = asyncio.get_running_loop().call_later(seconds, renew)

    def _subscribe(self, subscription: Subscription) -> None:
        if self.session.online:
            subscription.request_id = f"Q{next(self._request_numbers)}"
            self._by_request[subscription.request_id] = subscription
            self._request(subscription, _SUBSCRIBE)
            self._later(SNAPSHOT_TIMEOUT_SECONDS, subscription)

    def _unsubscribe(self, subscription: Subscription) -> None:
        if subscription.request_id:
            self._request(subscription, _UNSUBSCRIBE)
        self._forget(subscription)

    def _forget(self, subscription: Subscription) -> None:
        self._by_request.pop(subscription.request_id, None)
        subscription.request_id, subscription.depth = "", None
        if subscription.renewal is not None:
            subscription.renewal.cancel()

    def _request(self, subscription: Subscription, kind: str) -> None:
        listing = subscription.listing
        body = encode(MDReqID=subscription.request_id, SubscriptionRequestType=kind)
        body += encode(MarketDepth=listing.levels, MDUpdateType=1, AggregatedBook="Y")
        body += encode(NoMDEntryTypes=2, MDEntryType=0) + encode(MDEntryType=1)
        self.session.send("V", body + encode(NoRelatedSym=1, Symbol=listing.symbol_there))
