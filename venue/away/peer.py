"""One away venue: its two sessions, opened and dialled as the config says."""

from collections import Counter
from typing import NamedTuple, cast

from fix.encoding import encode
from fix.fields import join
from fix.framing import SOH
from fix.versions import VERSIONS
from sessions.client import tls_context
from sessions.errors import SessionError
from sessions.initiator import Initiator, Route
from sessions.scheduler import SessionScheduler
from sessions.session import SessionTerms
from venue.away.feed import Feed
from venue.away.orders import OrderLink
from venue.config import Address
from venue.config.away import AwaySessionConfig, AwayVenueConfig, FixedFields
from venue.config.values import read_secret
from venue.errors import VenueError
from venue.runtime.sequencer import Sequencer

MAX_FEED_MESSAGE_BYTES = 1024 * 1024

Routes = tuple[Route, Route]  # For order entry, and for market data.


class Identity(NamedTuple):
    """What the sessions were opened with. Only a restart can change it."""

    comp_id: str
    own_comp_id: str
    feed_comp_id: str
    own_feed_comp_id: str
    fix_version: str
    heartbeat_seconds: int

    @classmethod
    def of(cls, config: AwayVenueConfig, venue_comp_id: str) -> "Identity":
        own = config.own_comp_id or venue_comp_id
        own_feed = config.market_data.own_comp_id or f"{own}-MD"
        names = config.comp_id, own, config.feed_comp_id, own_feed
        return cls(*names, config.fix_version, config.heartbeat_ms // 1000)


class Peer:
    def __init__(
        self,
        identity: Identity,
        scheduler: SessionScheduler,
        feed_scheduler: SessionScheduler,
        sequencer: Sequencer,
        counts: Counter[str],
    ) -> None:
        self.identity = identity
        orders = _open(scheduler, identity.own_comp_id, identity.comp_id, identity)
        feed = _open(feed_scheduler, identity.own_feed_comp_id, identity.feed_comp_id, identity)
        feed.terms.max_message_bytes = MAX_FEED_MESSAGE_BYTES
        self.sessions = orders, feed
        self.orders = OrderLink(orders, sequencer, counts)
        self.feed = Feed(feed, counts)

    def dial(self, config: AwayVenueConfig, routes: Routes) -> None:
        self.orders.always_marks_iso = config.mark_iso
        self.orders.fixed_fields = encode(Account=config.account) + join(config.sweep_fields)
        self.feed.session.terms.ignore_tags = frozenset(map(str, config.market_data.ignore_tags))
        for session, route in zip(self.sessions, routes, strict=True):
            session.dial(route)

    def hang_up(self, text: str) -> None:
        for session in self.sessions:
            session.hang_up(text)


def routes(config: AwayVenueConfig) -> Routes:
    """Raises VenueError over a secret or a TLS file."""
    name, feed, tls = config.comp_id, config.market_data, config.tls
    try:
        # An empty password, or OpenSSL would prompt for one on an encrypted key.
        context = tls_context(tls.ca, tls.certificate, tls.key, password="") if tls else None
    except SessionError as error:
        raise VenueError(f"away venue {name}: {error}") from None

    def route(own: AwaySessionConfig, address: Address, *, recovers: bool) -> Route:
        header = encode(
            SenderSubID=own.sender_sub_id or config.sender_sub_id,
            TargetSubID=own.target_sub_id or config.target_sub_id,
        )
        header += _fixed(own.header_fields, config.header_fields)
        logon = encode(Username=own.username or config.username)
        logon += _fixed(own.logon_fields, config.logon_fields)
        password = _password(own.password_env or config.password_env, name)
        return Route(address.host, address.port, password, recovers, context, header, logon)

    return (
        route(config, config.address, recovers=not config.reset_on_logon),
        route(feed, feed.address or config.address, recovers=False),
    )


def _fixed(own: FixedFields | None, otherwise: FixedFields | None) -> str:
    return join((otherwise or ()) if own is None else own)


def _password(variable: str | None, name: str) -> str | None:
    password = read_secret(variable, f"the password at away venue {name}")
    if password and SOH in password:
        raise VenueError(f"{variable} holds the byte 0x01, which FIX cannot carry; change it")
    return password


def _open(scheduler: SessionScheduler, own_id: str, peer_id: str, identity: Identity) -> Initiator:
    terms = SessionTerms(
        own_id,
        peer_id,
        VERSIONS[identity.fix_version],
        stores_reports=False,
        heartbeat_seconds=identity.heartbeat_seconds,
    )
    return cast(Initiator, scheduler.add(terms, Initiator))
