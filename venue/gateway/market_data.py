"""Market-data requests, and each closed auction for those who subscribed to it."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from fix import tags
from fix.encoding import encode
from fix.fields import Fields, Parsed, printable
from fix.timestamps import format_timestamp
from sessions.session import Session
from venue.config import SessionConfig
from venue.core.events import AuctionBusted, AuctionHeld
from venue.core.market import Market
from venue.gateway.instruments import DESCRIPTIVE, Instruments
from venue.gateway.market_data_feed import BID, OFFER, TRADE, VOLUME, Feed, View
from venue.gateway.rejects import InvalidRequest, Rejection, Rejects, bounded_id
from venue.gateway.routing import route_of
from venue.runtime.sequencer import Sequencer

MAX_SUBSCRIPTIONS_PER_SYMBOL = 16  # For one session.
# Every so many bytes of a snapshot count as one message toward the session's rate limit.
SNAPSHOT_BYTES_A_MESSAGE = 200

_SUBSCRIBE, _UNSUBSCRIBE = "1", "2"
_MAX_DEPTH_DIGITS = 9
# MDReqRejReason(281).
_UNKNOWN_SYMBOL, _DUPLICATE_ID, _TOO_MANY = "0", "1", "2"
_BAD_DEPTH, _NOT_AGGREGATED, _BAD_ENTRY_TYPE = "5", "7", "8"


class _Refused(Exception):
    def __init__(self, code: str | None, text: str) -> None:
        self.code, self.text = code, text


class _Member(NamedTuple):
    session: Session
    heading: str  # Its route and MDReqID.
    skips_unchanged: bool


@dataclass
class _Audience:
    feed: Feed
    members: dict[tuple[Session, str], _Member] = field(default_factory=dict)  # By MDReqID.


class MarketData:
    def __init__(self, sequencer: Sequencer, instruments: Instruments, rejects: Rejects) -> None:
        self._instruments = instruments
        self._sequencer = sequencer
        self._state = sequencer.state
        self._rejects = rejects
        self._audiences: dict[str, dict[View, _Audience]] = {}  # By symbol.
        self._subscriptions: defaultdict[Session, dict[str, list[View]]] = defaultdict(dict)
        # The engine is not told of an auction that only repeats the last.
        self._repeated_ms: dict[str, int] = {}
        self._published_ms: dict[str, int] = {}
        sequencer.on(AuctionHeld, self._auction_held)
        sequencer.on(AuctionBusted, self._auction_busted)

    def request(self, session: Session, config: SessionConfig, fields: Parsed) -> None:
        request_id = bounded_id(fields, tags.MD_REQ_ID)
        heading = route_of(fields) + encode(MDReqID=request_id)
        member = _Member(session, heading, config.skip_unchanged)
        kind = fields[tags.SUBSCRIPTION_REQUEST_TYPE]
        try:
            if kind == _UNSUBSCRIBE:
                self._unsubscribe(session, request_id)
                return
            views = self._views(session, config, fields)
            self._check_room(session, request_id, views if kind == _SUBSCRIBE else [])
        except _Refused as refused:
            text = printable(refused.text)
            session.send("Y", heading + encode(MDReqRejReason=refused.code, Text=text))
            time_ms, name = self._sequencer.time_ms, config.comp_id
            self._rejects.note(Rejection(time_ms, name, request_id, "market_data", refused.text))
            return
        for view in views:
            audience = self._audiences.get(view.symbol, {}).get(view)
            audience = audience or _Audience(Feed(view, self._state.markets[view.symbol]))
            self._send_snapshot(member, audience.feed)
            if kind == _SUBSCRIBE:
                self._audiences.setdefault(view.symbol, {})[view] = audience
                audience.members[session, request_id] = member
                self._subscriptions[session].setdefault(request_id, []).append(view)

    def forget(self, session: Session) -> None:
        """Subscriptions end with the connection."""
        for request_id in list(self._subscriptions[session]):
            self._unsubscribe(session, request_id)

    def subscribers(self, symbol: str | None = None) -> dict[Session, None]:
        if symbol is None:
            return {session: None for session, held in self._subscriptions.items() if held}
        audiences = self._audiences.get(symbol, {}).values()
        return {session: None for audience in audiences for session, _ in audience.members}

    def repeat_auctions(self, markets: list[Market], close_ms: int) -> None:
        for market in markets:
            self._repeated_ms[market.symbol] = close_ms
            if market.symbol in self._audiences:
                self._publish(market, close_ms, repeated=True)

    def publish_auction(self, market: Market) -> None:
        """Its latest. Does nothing the second time."""
        symbol, close_ms = market.symbol, market.publication.close_ms
        if symbol in self._audiences and self._published_ms.get(symbol) != close_ms:
            self._published_ms[symbol] = close_ms
            self._publish(market, close_ms, repeated=False)

    def _auction_held(self, event: AuctionHeld) -> None:
        self.publish_auction(self._state.markets[event.symbol])

    def _auction_busted(self, event: AuctionBusted) -> None:
        """A full refresh cannot take a print back, so every subscriber to trades gets an X."""
        for audience in self._audiences.get(event.symbol, {}).values():
            if entries := audience.feed.withdrawal(event):
                for member in audience.members.values():
                    member.session.send("X", member.heading + entries)

    def _publish(self, market: Market, close_ms: int, *, repeated: bool) -> None:
        for view, audience in self._audiences[market.symbol].items():
            entries, changed = audience.feed.advance(market, close_ms, repeated=repeated)
            for member in audience.members.values():
                if member.skips_unchanged and not changed:
                    continue
                if view.incremental:
                    member.session.send("X", member.heading + entries)
                else:
                    member.session.send("W", _heading(member, view, close_ms) + entries)

    def _send_snapshot(self, member: _Member, feed: Feed) -> None:
        session = member.session
        market = self._state.markets[feed.view.symbol]
        close_ms = max(market.publication.close_ms, self._repeated_ms.get(market.symbol, 0))
        heading = _heading(member, feed.view, close_ms or self._sequencer.time_ms)
        entries = feed.full_refresh(market, close_ms)
        session.send("W", heading + entries)
        if session.connection is not None:
            session.connection.charge(1 + len(entries) // SNAPSHOT_BYTES_A_MESSAGE)

    def _unsubscribe(self, session: Session, request_id: str) -> None:
        views = self._subscriptions[session].pop(request_id, None)
        if views is None:
            raise _Refused(None, "this session has no subscription with that MDReqID(262)")
        for view in views:
            audiences = self._audiences[view.symbol]
            del audiences[view].members[session, request_id]
            if not audiences[view].members:
                del audiences[view]
            if not audiences:
                del self._audiences[view.symbol]

    def _views(self, session: Session, config: SessionConfig, fields: Parsed) -> list[View]:
        try:
            symbols = dict.fromkeys(map(self._instruments.symbol, _instruments_in(fields)))
        except InvalidRequest as invalid:
            raise _Refused(_UNKNOWN_SYMBOL, invalid.refusal.text) from None
        if not symbols:
            raise _Refused(_UNKNOWN_SYMBOL, "no symbol is named; ask for the security list")
        depth = fields[tags.MARKET_DEPTH]
        if not depth.isdecimal() or len(depth) > _MAX_DEPTH_DIGITS:
            raise _Refused(_BAD_DEPTH, "MarketDepth(264) must be 0 (all) or a number of levels")
        if fields.get(tags.AGGREGATED_BOOK) == "N":
            raise _Refused(_NOT_AGGREGATED, "single orders are never shown; leave out tag 266")
        entry_types = _entry_types(session, fields)
        residual, incremental = config.book == "residual", fields.get(tags.MD_UPDATE_TYPE) == "1"
        return [View(symbol, entry_types, int(depth), residual, incremental) for symbol in symbols]

    def _check_room(self, session: Session, request_id: str, views: list[View]) -> None:
        held = self._subscriptions[session]
        if request_id in held:
            raise _Refused(_DUPLICATE_ID, "a subscription has this MDReqID(262); send a new one")
        counts = (
            Counter(view.symbol for subscribed in held.values() for view in subscribed)
            if views
            else Counter()
        )
        if any(counts[view.symbol] >= MAX_SUBSCRIPTIONS_PER_SYMBOL for view in views):
            limit = f"{MAX_SUBSCRIPTIONS_PER_SYMBOL} subscriptions to a symbol"
            raise _Refused(_TOO_MANY, f"a session may hold {limit}; end one")


def _entry_types(session: Session, fields: Parsed) -> frozenset[str]:
    """Types that an auction never has are passed over, so long as one that it has is asked for."""
    wanted = {BID, OFFER, TRADE, VOLUME}.intersection(fields.all(tags.MD_ENTRY_TYPE))
    if TRADE in wanted:
        wanted.add(VOLUME)
    if session.version.volume_entry_type is None:
        wanted.discard(VOLUME)
    if not wanted:
        text = "MDEntryType(269) must include 0 (bid), 1 (offer), 2 (trade) or B (volume)"
        raise _Refused(_BAD_ENTRY_TYPE, text)
    return frozenset(wanted)


def _instruments_in(fields: Parsed) -> list[Fields]:
    """The entries of NoRelatedSym. One begins with its Symbol, or where a tag comes again."""
    entries: list[Fields] = []
    for tag, value in fields.pairs():
        if tag == tags.SYMBOL or tag in DESCRIPTIVE:
            if tag == tags.SYMBOL or not entries or tag in entries[-1]:
                entries.append({})
            entries[-1][tag] = value
    return entries


def _heading(member: _Member, view: View, close_ms: int) -> str:
    version, updated = member.session.version, format_timestamp(close_ms)
    return member.heading + version.encode(Symbol=view.symbol, LastUpdateTime=updated)
