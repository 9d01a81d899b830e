"""The market's depth for those who ask: a snapshot, and then each change."""

from dataclasses import dataclass

from fix import tags
from fix.encoding import encode
from fix.fields import Parsed, printable
from sessions.session import Session
from venue.core.units import Units
from venue.lab.away_market.book import Book

MAX_DEPTH = 100
MAX_SUBSCRIPTIONS = 1000  # For one session.

_SUBSCRIBE, _UNSUBSCRIBE = "1", "2"
_BID, _OFFER = "0", "1"
_NEW, _CHANGE, _DELETE = "0", "1", "2"

_Levels = dict[tuple[str, int], int]  # Quantity, by MDEntryType and price.


@dataclass
class _Subscription:
    session: Session
    request_id: str
    symbol: str
    entry_types: list[str]
    depth: int
    incremental: bool
    shown: _Levels


class Feed:
    """It sends with `transmit`, which stores nothing: an old quote must never be resent."""

    def __init__(self, books: dict[str, Book], units: Units) -> None:
        self._books = books
        self._units = units
        self._subscriptions: list[_Subscription] = []

    def request(self, session: Session, fields: Parsed) -> None:
        request_id, kind = fields[tags.MD_REQ_ID], fields[tags.SUBSCRIPTION_REQUEST_TYPE]
        if kind == _UNSUBSCRIBE:
            self.forget(session, request_id)
            return
        symbols = list(dict.fromkeys(fields.all(tags.SYMBOL)))
        asked = fields.all(tags.MD_ENTRY_TYPE)
        entry_types = [entry_type for entry_type in (_BID, _OFFER) if entry_type in asked]
        depth = fields[tags.MARKET_DEPTH]
        if refusal := self._refusal(session, request_id, symbols, entry_types, depth):
            code, text = refusal
            body = encode(MDReqID=request_id, MDReqRejReason=code, Text=printable(text))
            session.transmit("Y", body)
            return
        view = entry_types, min(int(depth), MAX_DEPTH) or MAX_DEPTH
        incremental = fields.get(tags.MD_UPDATE_TYPE) == "1"
        for symbol in symbols:
            subscription = _Subscription(session, request_id, symbol, *view, incremental, {})
            subscription.shown = self._levels(subscription)
            self._send_snapshot(subscription)
            if kind == _SUBSCRIBE:
                self._subscriptions.append(subscription)

    def forget(self, session: Session, request_id: str | None = None) -> None:
        """End one of the session's subscriptions, or all."""
        self._subscriptions = [
            one
            for one in self._subscriptions
            if one.session is not session or request_id not in (None, one.request_id)
        ]

    def publish(self, symbol: str) -> None:
        for subscription in self._subscriptions:
            if subscription.symbol != symbol:
                continue
            before, subscription.shown = subscription.shown, self._levels(subscription)
            if subscription.shown == before:
                continue
            subscription.session.scheduler.read_clock()
            if subscription.incremental:
                self._send_changes(subscription, before)
            else:
                self._send_snapshot(subscription)

    def _refusal(
        self, session: Session, request_id: str, symbols: list[str], types: list[str], depth: str
    ) -> tuple[str, str] | None:
        """MDReqRejReason(281) and its text."""
        held = [one.request_id for one in self._subscriptions if one.session is session]
        if not symbols or not self._books.keys() >= set(symbols):
            return "0", f"this market trades only {', '.join(self._books)}"
        if request_id in held:
            return "1", "a subscription has this MDReqID(262); send a new one"
        if len(held) + len(symbols) > MAX_SUBSCRIPTIONS:
            return "2", f"a session may hold {MAX_SUBSCRIPTIONS} subscriptions; end one"
        if not depth.isdecimal() or len(depth) > 9:
            return "5", "MarketDepth(264) must be 0 (all) or a number of levels"
        if not types:
            return "8", "MDEntryType(269) must include 0 (bid) or 1 (offer)"
        return None

    def _levels(self, subscription: _Subscription) -> _Levels:
        book, depth = self._books[subscription.symbol], subscription.depth
        return {
            (entry_type, price): quantity
            for entry_type in subscription.entry_types
            for price, quantity in book.levels(depth, buying=entry_type == _BID).items()
        }

    def _send_snapshot(self, subscription: _Subscription) -> None:
        session, shown = subscription.session, subscription.shown
        entries = "".join(
            encode(MDEntryType=entry_type) + self._amounts(price, quantity)
            for (entry_type, price), quantity in shown.items()
        )
        heading = encode(MDReqID=subscription.request_id, Symbol=subscription.symbol)
        heading += session.version.encode(LastUpdateTime=session.scheduler.sending_time)
        session.transmit("W", heading + encode(NoMDEntries=len(shown)) + entries)

    def _send_changes(self, subscription: _Subscription, before: _Levels) -> None:
        shown = subscription.shown
        changes = [(_DELETE, level) for level in before if level not in shown]
        changes += [
            (_CHANGE if level in before else _NEW, level)
            for level, quantity in shown.items()
            if quantity != before.get(level)
        ]
        entries = "".join(
            encode(MDUpdateAction=action, MDEntryType=entry_type, Symbol=subscription.symbol)
            + self._amounts(price, shown.get((entry_type, price)))
            for action, (entry_type, price) in changes
        )
        heading = encode(MDReqID=subscription.request_id, NoMDEntries=len(changes))
        subscription.session.transmit("X", heading + entries)

    def _amounts(self, price: int, quantity: int | None) -> str:
        size = None if quantity is None else self._units.quantity_text(quantity)
        return encode(MDEntryPx=self._units.price_text(price), MDEntrySize=size)
