"""The configured sessions, and which messages each role may send."""

import logging
from collections.abc import Callable
from functools import partial

from fix import tags
from fix.fields import Fields, Parsed
from fix.spec.dictionary import dictionary
from sessions.acceptor.server import Acceptor
from sessions.events import log_event
from sessions.rejects import log_peer_reject
from sessions.scheduler import SessionScheduler
from sessions.session import Session
from venue.config import SessionConfig, VenueConfig
from venue.errors import VenueError
from venue.gateway import codes
from venue.gateway.cancel_replies import CancelReplies
from venue.gateway.inquiries import Inquiries
from venue.gateway.instruments import Instruments
from venue.gateway.market_data import MarketData
from venue.gateway.order_entry import OrderEntry
from venue.gateway.recipients import Recipient
from venue.gateway.rejects import BusinessReject, Rejects
from venue.gateway.reports import Reports
from venue.gateway.requests import Requests
from venue.gateway.security_list import send_security_list
from venue.gateway.status import Statuses
from venue.runtime.sequencer import Sequencer
from venue.runtime.session_setup import configure_sessions, open_session

Handler = Callable[[Parsed], None]

# A mass request looks at every open order. So many use up one second of the session's rate limit.
OPEN_ORDERS_A_SECOND = 1_000_000

_ROLES = {"V": "market_data", **dict.fromkeys(("D", "F", "G", "H", "q", "AF"), "order_entry")}


class MessageRouter:
    """What one session's application messages reach."""

    def __init__(self, session: Session, config: SessionConfig, rejects: Rejects) -> None:
        self.session = session
        self.config = config
        self.handlers: dict[str, Handler] = {}
        self.order_entry: OrderEntry | None = None
        self.on_logoff: list[Callable[[], object]] = []
        self._rejects = rejects

    def receive(self, fields: Parsed, _: str) -> None:
        try:
            self.handlers.get(fields[tags.MSG_TYPE], self._unsupported)(fields)
        except BusinessReject as reject:
            self._rejects.answer(self.session, fields, reject)
        except Exception as error:
            # If the engine was at fault, the sequencer has already stopped the venue.
            name = self.config.comp_id
            log_event("message_failed", logging.ERROR, session=name, error=repr(error))
            failure = BusinessReject(codes.OTHER, "the venue could not process this message")
            self._rejects.answer(self.session, fields, failure)

    def logged_on(self) -> None:
        """Every exchange starts with the peer."""

    def logged_off(self) -> None:
        for listener in self.on_logoff:
            listener()

    def _unsupported(self, fields: Fields) -> None:
        name, msg_type = self.config.comp_id, fields[tags.MSG_TYPE]
        if msg_type == "j":  # Answering a reject with a reject could go on for ever.
            log_peer_reject(name, fields)
            return
        if role := _ROLES.get(msg_type):
            problem = f"MsgType(35) {msg_type} is for {role} sessions"
            raise BusinessReject(codes.UNSUPPORTED_TYPE, f"{problem}; this is {self.config.role}")
        known = dictionary(self.config.fix_version).messages
        taken = ", ".join(each for each in self.handlers if each in known)
        problem = f"this {self.config.role} session takes MsgType(35) {taken}"
        raise BusinessReject(codes.UNSUPPORTED_TYPE, f"{problem}, and not {msg_type}")


class Gateway:
    def __init__(
        self, sequencer: Sequencer, scheduler: SessionScheduler, acceptor: Acceptor
    ) -> None:
        self._instruments = instruments = Instruments()
        self._requests = Requests(sequencer.state, instruments)
        self.rejects = Rejects()
        self.reports = Reports(sequencer, self.rejects)
        self.market_data = MarketData(sequencer, instruments, self.rejects)
        self.statuses = Statuses(sequencer, instruments, self.market_data)
        self._replies = CancelReplies(sequencer, scheduler.sessions, self.rejects)
        self._sequencer = sequencer
        self._scheduler = scheduler
        self._acceptor = acceptor
        self.routers: dict[str, MessageRouter] = {}

    def check(self, config: VenueConfig) -> None:
        """Raise VenueError if `configure` could not take this config."""
        for wanted in config.sessions:
            wanted.password()
            router = self.routers.get(wanted.comp_id)
            if router is None:
                if wanted.comp_id in self._scheduler.sessions:
                    raise VenueError(f"{wanted.comp_id} names an away link; use another comp_id")
                continue
            for key in ("role", "fix_version"):
                if getattr(router.config, key) != getattr(wanted, key):
                    problem = f"the {key} of {wanted.comp_id} has changed, which needs a restart"
                    raise VenueError(f"{problem}. Nothing was loaded.")

    def configure(self, config: VenueConfig) -> None:
        """Open the config's sessions, and log out any that it no longer has."""
        self._instruments.configure(config.markets)
        self._requests.configure(config)
        for wanted in config.sessions:
            router = self.routers.get(wanted.comp_id) or self._open_router(config.comp_id, wanted)
            router.config = wanted
            if router.order_entry is not None:
                router.order_entry.config = wanted
        self._route_reports(config)
        configure_sessions(config, self._scheduler.sessions, self._acceptor)

    def _open_router(self, own_id: str, config: SessionConfig) -> MessageRouter:
        session = open_session(self._scheduler, own_id, config)
        router = session.application = self.routers[config.comp_id] = MessageRouter(
            session, config, self.rejects
        )
        if config.role == "order_entry":
            parts = self._sequencer, self._instruments, self._requests, self.reports, self._replies
            entry = router.order_entry = OrderEntry(config, *parts)
            inquiries = Inquiries(session, self._sequencer, self._instruments, self.reports)
            router.handlers |= {"D": entry.new_order, "F": entry.change, "G": entry.change}
            router.handlers["H"] = inquiries.order_status
            router.handlers["AF"] = partial(self._charged, session, inquiries.mass_status)
            router.handlers["q"] = partial(self._charged, session, entry.mass_cancel)
            router.on_logoff.append(entry.logged_off)
        elif config.role == "market_data":
            feeds = self.market_data
            router.handlers["V"] = lambda fields: feeds.request(session, router.config, fields)
            router.on_logoff.append(partial(feeds.forget, session))
        router.handlers["x"] = partial(send_security_list, session, self._instruments)
        router.handlers["e"] = partial(self.statuses.security_status, session)
        router.handlers["g"] = partial(self.statuses.trading_session_status, session)
        router.on_logoff.append(partial(self.statuses.forget, session))
        return router

    def _charged(self, session: Session, handler: Handler, fields: Parsed) -> None:
        """Counted afterwards, so that canceling everything never slows a session."""
        handler(fields)
        if session.connection is not None:
            account = self._sequencer.state.accounts[session.terms.peer_id]
            per_second = session.terms.max_messages_per_second
            session.connection.charge(len(account.open) * per_second // OPEN_ORDERS_A_SECOND)

    def _route_reports(self, config: VenueConfig) -> None:
        sessions = self._scheduler.sessions
        copies = [one for one in config.sessions if one.role == "drop_copy"]
        for one in config.sessions:
            if one.role == "order_entry":
                owner = sessions[one.comp_id]
                others = [sessions[copy.comp_id] for copy in copies if copy.firm == one.firm]
                account = self._sequencer.state.accounts.get(one.comp_id)
                earlier_orders = account.order_count if account else 0
                self.reports.recipients[one.comp_id] = [
                    Recipient(session, owner, earlier_orders) for session in (owner, *others)
                ]
