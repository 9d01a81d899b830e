"""What is traded and whether it is open: SecurityList, SecurityStatus, TradingSessionStatus."""

from collections import defaultdict

from fix import tags
from fix.encoding import encode
from fix.fields import Fields
from fix.timestamps import format_timestamp
from sessions.session import Session
from venue.core.events import StatusChanged
from venue.core.market import Market
from venue.gateway import codes
from venue.gateway.market_data import MarketData
from venue.gateway.rejects import BusinessReject, bounded_id
from venue.runtime.sequencer import Sequencer

SECURITIES_A_MESSAGE = 100
TRADING_SESSION_ID = "1"  # "Day", the one value that every version accepts.

_SUBSCRIBE, _UNSUBSCRIBE = "1", "2"
_BY_SYMBOL, _ALL_SECURITIES = "0", "4"
# SecurityRequestResult(560).
_VALID, _UNSUPPORTED, _NONE_FOUND = "0", "1", "2"


class Statuses:
    """Changes go to those who asked for them, and to market-data subscribers unasked."""

    def __init__(self, sequencer: Sequencer, market_data: MarketData) -> None:
        self._sequencer = sequencer
        self._state = sequencer.state
        self._market_data = market_data
        # Each session's request id. A second subscription replaces the first.
        self._security_watchers: defaultdict[str, dict[Session, str]] = defaultdict(dict)
        self._venue_watchers: dict[Session, str] = {}
        self._announced_status = ""
        self._listed: set[str] = set()
        sequencer.on(StatusChanged, self._status_changed)

    def security_list(self, session: Session, fields: Fields, _: str) -> None:
        request_id = bounded_id(fields, tags.SECURITY_REQ_ID)
        kind, markets = fields[tags.SECURITY_LIST_REQUEST_TYPE], list(self._state.markets.values())
        heading = encode(SecurityReqID=request_id, SecurityResponseID=request_id)
        if kind not in (_BY_SYMBOL, _ALL_SECURITIES):
            session.send("y", heading + encode(SecurityRequestResult=_UNSUPPORTED))
            return
        if kind == _BY_SYMBOL and tags.SYMBOL in fields:
            markets = [market for market in markets if market.symbol == fields[tags.SYMBOL]]
        if not markets:
            session.send("y", heading + encode(SecurityRequestResult=_NONE_FOUND))
        for start in range(0, len(markets), SECURITIES_A_MESSAGE):
            page = markets[start : start + SECURITIES_A_MESSAGE]
            last = "Y" if start + len(page) == len(markets) else "N"
            counts = encode(TotNoRelatedSym=len(markets), LastFragment=last, NoRelatedSym=len(page))
            entries = "".join(_security(session, market) for market in page)
            session.send("y", heading + encode(SecurityRequestResult=_VALID) + counts + entries)
        if session.connection is not None:
            session.connection.charge(len(markets))

    def security_status(self, session: Session, fields: Fields, _: str) -> None:
        request_id = bounded_id(fields, tags.SECURITY_STATUS_REQ_ID)
        market = self._state.markets.get(fields.get(tags.SYMBOL, ""))
        if market is None:
            raise BusinessReject(codes.UNKNOWN_SECURITY, "send a Symbol(55) that is traded here")
        if _watch(self._security_watchers[market.symbol], session, request_id, fields):
            self._send_security_status(session, request_id, market.symbol, unsolicited="N")

    def trading_session_status(self, session: Session, fields: Fields, _: str) -> None:
        request_id = bounded_id(fields, tags.TRAD_SES_REQ_ID)
        if _watch(self._venue_watchers, session, request_id, fields):
            _send_venue_status(session, request_id, self._venue_status(), unsolicited="N")

    def forget(self, session: Session) -> None:
        for watchers in (self._venue_watchers, *self._security_watchers.values()):
            watchers.pop(session, None)

    def announce_listings(self) -> None:
        """After a new config. A subscription outlasts its market, which shows as closed."""
        former, self._listed = self._listed, set(self._state.markets)
        for symbol in sorted(former ^ self._listed):
            self._announce_security_status(symbol)
        self._announce_venue_status()

    def _announce_venue_status(self) -> None:
        """Tell subscribers if it has changed."""
        status = self._venue_status()
        if status != self._announced_status:
            self._announced_status = status
            watchers = dict.fromkeys(self._market_data.subscribers(), "") | self._venue_watchers
            for session, request_id in watchers.items():
                _send_venue_status(session, request_id, status, unsolicited="Y")

    def _status_changed(self, event: StatusChanged) -> None:
        self._announce_security_status(event.symbol)
        self._announce_venue_status()

    def _announce_security_status(self, symbol: str) -> None:
        watchers = dict.fromkeys(self._market_data.subscribers(symbol), "")
        for session, request_id in (watchers | self._security_watchers.get(symbol, {})).items():
            self._send_security_status(session, request_id, symbol, unsolicited="Y")

    def _venue_status(self) -> str:
        present = {market.status for market in self._state.markets.values()} or {"closed"}
        return next(code for one, code in codes.TRADING_SESSION_STATUSES.items() if one in present)

    def _send_security_status(
        self, session: Session, request_id: str, symbol: str, unsolicited: str
    ) -> None:
        market = self._state.markets.get(symbol)
        code = codes.SECURITY_TRADING_STATUSES[market.status if market else "closed"]
        status = session.version.encode(
            SecurityStatusReqID=request_id,
            Symbol=symbol,
            UnsolicitedIndicator=unsolicited,
            SecurityTradingStatus=code,
            TransactTime=format_timestamp(self._sequencer.time_ms),
        )
        session.send("f", status)


def _watch(watchers: dict[Session, str], session: Session, request_id: str, fields: Fields) -> bool:
    """Start or end a subscription as asked. True if the request wants an answer."""
    kind = fields[tags.SUBSCRIPTION_REQUEST_TYPE]
    if kind == _SUBSCRIBE:
        watchers[session] = request_id
    elif kind == _UNSUBSCRIBE:
        watchers.pop(session, None)
    return kind != _UNSUBSCRIBE


def _send_venue_status(session: Session, request_id: str, status: str, unsolicited: str) -> None:
    heading = encode(TradSesReqID=request_id, TradingSessionID=TRADING_SESSION_ID)
    session.send("h", heading + encode(UnsolicitedIndicator=unsolicited, TradSesStatus=status))


def _security(session: Session, market: Market) -> str:
    settings, units = market.settings, market.units
    text = f"tick {units.tick_size}, interval {settings.interval_ms}ms, {settings.price_rule}"
    return session.version.encode(
        Symbol=market.symbol, MinPriceIncrement=units.tick_size, RoundLot=units.lot_size, Text=text
    )
