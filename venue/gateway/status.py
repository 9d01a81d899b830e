"""Whether the markets are open: SecurityStatus and TradingSessionStatus."""

from collections import defaultdict

from fix import tags
from fix.encoding import encode
from fix.fields import Fields
from fix.timestamps import format_timestamp
from sessions.session import Session
from venue.core.events import StatusChanged
from venue.gateway import codes
from venue.gateway.instruments import Instruments
from venue.gateway.market_data import MarketData
from venue.gateway.rejects import bounded_id
from venue.gateway.routing import route_of
from venue.runtime.sequencer import Sequencer

TRADING_SESSION_ID = "1"  # "Day", the one value that every version accepts.

_SUBSCRIBE, _UNSUBSCRIBE = "1", "2"


class Statuses:
    """Changes go to those who asked for them, and to market-data subscribers unasked."""

    def __init__(
        self, sequencer: Sequencer, instruments: Instruments, market_data: MarketData
    ) -> None:
        self._instruments = instruments
        self._sequencer = sequencer
        self._state = sequencer.state
        self._market_data = market_data
        # How each session's messages begin: with its route and request id.
        # A second subscription replaces the first.
        self._security_watchers: defaultdict[str, dict[Session, str]] = defaultdict(dict)
        self._venue_watchers: dict[Session, str] = {}
        self._announced_status = ""
        self._listed: set[str] = set()
        sequencer.on(StatusChanged, self._status_changed)

    def security_status(self, session: Session, fields: Fields) -> None:
        request_id = bounded_id(fields, tags.SECURITY_STATUS_REQ_ID)
        heading = route_of(fields) + encode(SecurityStatusReqID=request_id)
        symbol = self._instruments.known_symbol(fields)
        if _watch(self._security_watchers[symbol], session, heading, fields):
            self._send_security_status(session, heading, symbol, unsolicited="N")

    def trading_session_status(self, session: Session, fields: Fields) -> None:
        heading = route_of(fields) + encode(TradSesReqID=bounded_id(fields, tags.TRAD_SES_REQ_ID))
        if _watch(self._venue_watchers, session, heading, fields):
            _send_venue_status(session, heading, self._venue_status(), unsolicited="N")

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
            for session, heading in watchers.items():
                _send_venue_status(session, heading, status, unsolicited="Y")

    def _status_changed(self, event: StatusChanged) -> None:
        self._announce_security_status(event.symbol)
        self._announce_venue_status()

    def _announce_security_status(self, symbol: str) -> None:
        watchers = dict.fromkeys(self._market_data.subscribers(symbol), "")
        for session, heading in (watchers | self._security_watchers.get(symbol, {})).items():
            self._send_security_status(session, heading, symbol, unsolicited="Y")

    def _venue_status(self) -> str:
        present = {market.status for market in self._state.markets.values()} or {"closed"}
        return next(code for one, code in codes.TRADING_SESSION_STATUSES.items() if one in present)

    def _send_security_status(
        self, session: Session, heading: str, symbol: str, unsolicited: str
    ) -> None:
        market = self._state.markets.get(symbol)
        code = codes.SECURITY_TRADING_STATUSES[market.status if market else "closed"]
        status = session.version.encode(
            Symbol=symbol,
            UnsolicitedIndicator=unsolicited,
            SecurityTradingStatus=code,
            TransactTime=format_timestamp(self._sequencer.time_ms),
        )
        session.send("f", heading + status)


def _watch(watchers: dict[Session, str], session: Session, heading: str, fields: Fields) -> bool:
    """Start or end a subscription as asked. True if the request wants an answer."""
    kind = fields[tags.SUBSCRIPTION_REQUEST_TYPE]
    if kind == _SUBSCRIBE:
        watchers[session] = heading
    elif kind == _UNSUBSCRIBE:
        watchers.pop(session, None)
    return kind != _UNSUBSCRIBE


def _send_venue_status(session: Session, heading: str, status: str, unsolicited: str) -> None:
    heading += encode(TradingSessionID=TRADING_SESSION_ID)
    session.send("h", heading + encode(UnsolicitedIndicator=unsolicited, TradSesStatus=status))
