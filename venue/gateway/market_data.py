"""Market-data requests, and each closed auction for those who subscribed to it."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from fix import tags
from fix.encoding import encode
from fix.fields import Fields, printable, values
from fix.timestamps import format_timestamp
from sessions.session import Session
from venue.config import SessionConfig
from venue.core.events import AuctionHeld
from venue.core.market import Market
from venue.gateway.market_data_feed import BID, OFFER, TRADE, VOLUME, Feed, View
from venue.gateway.rejects import Rejection, Rejects, bounded_id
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


@dataclass
class _Audience:
    feed: Feed
    # By session and MDReqID: whether it skips auctions in which nothing changed.
    members: dict[tuple[Session, str], bool] = field(default_factory=dict)


class MarketData:
    def __init__(self, sequencer: Sequencer, rejects: Rejects) -> None:
        self._sequencer = sequencer
        self._state = sequencer.state
        self._rejects = rejects
        self._audiences: dict[str, dict[View, _Audience]] = {}  # By symbol.
        self._subscriptions: defaultdict[Session, dict[str, list[View]]] = defaultdict(dict)
        # The engine is not told of an auction that only repeats the last.
        self._repeated_ms: dict[str, int] = {}
        sequencer.on(AuctionHeld, self._auction_held)

    def request(
        self, session: Session, config: SessionConfig, fields: Fields, message: str
    ) -> None:
        request_id = bounded_id(fields, tags.MD_REQ_ID)
        kind = fields[tags.SUBSCRIPTION_REQUEST_TYPE]
        try:
            if kind == _UNSUBSCRIBE:
                self._unsubscribe(session, request_id)
                return
            views = self._views(session, config, fields, message)
            self._check_room(session, request_id, views if kind == _SUBSCRIBE else [])
        except _Refused as refused:
            text = printable(refused.text)
            session.send("Y", encode(MDReqID=request_id, MDReqRejReason=refused.code, Text=text))
            time_ms, name = self._sequencer.time_ms, config.comp_id
            self._rejects.note(Rejection(time_ms, name, request_id, "market_data", refused.text))
            return
        for view in views:
            audience = self._audiences.get(view.symbol, {}).get(view)
            audience = audience or _Audience(Feed(view, self._state.markets[view.symbol]))
            self._send_snapshot(session, request_id, audience.feed)
            if kind == _SUBSCRIBE:
                self._audiences.setdefault(view.symbol, {})[view] = audience
                audience.members[session, request_id] = config.skip_unchanged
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

    def _auction_held(self, event: AuctionHeld) -> None:
        if event.symbol in self._audiences:
            self._publish(self._state.markets[event.symbol], event.close_ms, repeated=False)

    def _publish(self, market: Market, close_ms: int, *, repeated: bool) -> None:
        for view, audience in self._audiences[market.symbol].items():
            entries, changed = audience.feed.advance(market, close_ms, repeated=repeated)
            for (session, request_id), skips_unchanged in audience.members.items():
                if skips_unchanged and not changed:
                    continue
                if view.incremental:
                    session.send("X", encode(MDReqID=request_id) + entries)
                else:
                    session.send("W", _heading(session, request_id, view, close_ms) + entries)

    def _send_snapshot(self, session: Session, request_id: str, feed: Feed) -> None:
        market = self._state.markets[feed.view.symbol]
        close_ms = max(market.publication.close_ms, self._repeated_ms.get(market.symbol, 0))
        heading = _heading(session, request_id, feed.view, close_ms or self._sequencer.time_ms)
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

    def _views(
        self, session: Session, config: SessionConfig, fields: Fields, message: str
    ) -> list[View]:
        symbols = list(dict.fromkeys(values(message, tags.SYMBOL)))
        unknown = [symbol for symbol in symbols if symbol not in self._state.markets]
        if unknown or not symbols:
            problem = f"{unknown[0][:64]} is not traded here" if unknown else "no symbol is named"
            raise _Refused(_UNKNOWN_SYMBOL, f"{problem}; ask for the security list")
        depth = fields[tags.MARKET_DEPTH]
        if not depth.isdecimal() or len(depth) > _MAX_DEPTH_DIGITS:
            raise _Refused(_BAD_DEPTH, "MarketDepth(264) must be 0 (all) or a number of levels")
        if fields.get(tags.AGGREGATED_BOOK) == "N":
            raise _Refused(_NOT_AGGREGATED, "single orders are never shown; leave out tag 266")
        entry_types = _entry_types(session, message)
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


def _entry_types(session: Session, message: str) -> frozenset[str]:
    """Types that an auction never has are passed over, so long as one that it has is asked for."""
    wanted = {BID, OFFER, TRADE, VOLUME}.intersection(values(message, tags.MD_ENTRY_TYPE))
    if TRADE in wanted:
        wanted.add(VOLUME)
    if session.version.volume_entry_type is None:
        wanted.discard(VOLUME)
    if not wanted:
        text = "MDEntryType(269) must include 0 (bid), 1 (offer), 2 (trade) or B (volume)"
        raise _Refused(_BAD_ENTRY_TYPE, text)
    return frozenset(wanted)


def _heading(session: Session, request_id: str, view: View, close_ms: int) -> str:
    updated = format_timestamp(close_ms)
    return session.version.encode(MDReqID=request_id, Symbol=view.symbol, LastUpdateTime=updated)
