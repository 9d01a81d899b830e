"""The running venue's links to other venues, and each market's view of their quotes."""

import asyncio
import logging
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from sessions.events import log_event
from sessions.memory_scheduler import MemoryScheduler
from sessions.scheduler import SessionScheduler
from venue.away.feed import Listing, Subscription
from venue.away.peer import Identity, Peer, Routes, routes
from venue.away.sweeper import Sweeper
from venue.config import VenueConfig
from venue.config.away import AwayVenueConfig
from venue.core.market import Market
from venue.core.quotes import AwayBook, Quote
from venue.errors import VenueError
from venue.runtime.clock import Clock
from venue.runtime.sequencer import Sequencer

SETTLE_TIMEOUT_SECONDS = 5

_WATCH_SECONDS = 0.1


class AwayLinks:
    """Order entry is on the venue's scheduler, so it waits for the journal and outlives a crash.

    Market data has a scheduler of its own: each connection starts afresh, and the journal needs
    only the quotes that an auction uses.
    """

    def __init__(
        self, scheduler: SessionScheduler, sequencer: Sequencer, clock: Clock, logs: Path
    ) -> None:
        self._scheduler = scheduler
        self._sequencer = sequencer
        (logs / "quotes").mkdir(exist_ok=True)
        self._feed_scheduler = MemoryScheduler(logs / "quotes")
        self._sweeper = Sweeper(sequencer, clock)
        self._peers: dict[str, Peer] = {}  # All since the start, for sessions cannot be closed.
        self._unstarted: list[Peer] = []
        self._sources: dict[str, list[tuple[Peer, Subscription]]] = {}  # By symbol.
        self._logged_usable: dict[str, bool] = {}

    @property
    def unbooked_count(self) -> int:
        """Reports of a trade that are in neither an auction nor the error account."""
        return sum(peer.orders.unbooked_count for peer in self._peers.values())

    def prepare(self, config: VenueConfig) -> dict[str, Routes]:
        """What `configure` needs. Raises VenueError if it could not take this config."""
        for name, wanted in away_venues(config).items():
            identity = Identity.of(wanted, config.comp_id)
            if name in self._peers:
                clashes = identity != self._peers[name].identity
            else:
                feeds = self._feed_scheduler.sessions
                clashes = name in self._scheduler.sessions or identity.feed_comp_id in feeds
            if clashes:
                problem = f"a comp id, fix_version or heartbeat of away venue {name} has changed"
                raise VenueError(f"{problem}, which needs a restart. Nothing was loaded.")
        return routes_of(config)

    def configure(self, config: VenueConfig, prepared: dict[str, Routes]) -> None:
        """The engine already has this config. Links that are unchanged stay connected."""
        self._feed_scheduler.read_clock()
        venues, listings = away_venues(config), self._listings(config)
        for name, wanted in venues.items():
            peer = self._peers.get(name) or self._open(Identity.of(wanted, config.comp_id))
            peer.dial(wanted, prepared[name])
        self._sources = {}
        for name, peer in self._peers.items():
            if name not in venues:
                peer.hang_up("this link has been removed")
            peer.feed.follow(list(listings[name].values()))
            for symbol, listing in listings[name].items():
                peer.orders.symbols_there[symbol] = listing.symbol_there
                subscription = peer.feed.subscriptions[listing.symbol_there]
                self._sources.setdefault(symbol, []).append((peer, subscription))
        self._sweeper.timeouts_ms = {
            market.symbol: market.away.timeout_ms(market.interval_ms)
            for market in config.markets
            if market.away
        }

    def book(self, market: Market) -> AwayBook | None:
        """The consolidated quotes; None for a market with no away venues. Changes nothing.

        It is stale while any quote may be out of date, or could not be swept.
        """
        sources = self._sources.get(market.symbol)
        if sources is None:
            return None
        bids: list[Quote] = []
        asks: list[Quote] = []
        stale = False
        for peer, subscription in sources:
            stale = stale or bool(_problem(peer, subscription))
            if subscription.depth is not None:
                bids += subscription.depth.quotes[0]
                asks += subscription.depth.quotes[1]
        return AwayBook.of(bids, asks, stale=stale)

    def status(self) -> list[dict[str, str | None]]:
        """A row for each market and away venue. `problem` is empty if its quotes can be used."""
        rows = []
        for symbol, sources in self._sources.items():
            for peer, subscription in sources:
                depth, units = subscription.depth, subscription.listing.units
                bid, ask = (
                    units.price_text(side[0].price) if side else None
                    for side in (depth.quotes if depth else ([], []))
                )
                row = {"symbol": symbol, "venue": peer.identity.comp_id, "bid": bid, "ask": ask}
                rows.append(row | {"problem": _problem(peer, subscription)})
        return rows

    async def run(self) -> None:
        """Keep the links up until canceled."""
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._feed_scheduler.run_timers())
                while True:
                    while self._unstarted:
                        for session in self._unstarted.pop().sessions:
                            tasks.create_task(session.run())
                    await asyncio.sleep(_WATCH_SECONDS)
                    self._log_changes()
        finally:
            self._sweeper.abandon()
            self._feed_scheduler.abandon()

    async def stop(self) -> None:
        """Let the last auctions settle, and then log out for good. The clock has stopped."""
        with suppress(TimeoutError):
            async with asyncio.timeout(SETTLE_TIMEOUT_SECONDS):
                await self._sweeper.idle.wait()
        self._sources = {}
        for scheduler in (self._scheduler, self._feed_scheduler):
            scheduler.before_input()
        for peer in self._peers.values():
            peer.hang_up("the venue is stopping")

    def _open(self, identity: Identity) -> Peer:
        peer = Peer(identity, self._scheduler, self._feed_scheduler, self._sequencer)
        self._peers[identity.comp_id] = peer
        self._sweeper.links[identity.comp_id] = peer.orders
        self._unstarted.append(peer)
        return peer

    def _listings(self, config: VenueConfig) -> defaultdict[str, dict[str, Listing]]:
        """By away venue, and then by this venue's symbol."""
        listings: defaultdict[str, dict[str, Listing]] = defaultdict(dict)
        for market in config.markets:
            if away := market.away:
                symbol, units = market.symbol, self._sequencer.state.markets[market.symbol].units
                for one in away.venues:
                    listings[one.comp_id][symbol] = Listing(
                        one.comp_id, one.symbol or symbol, units, away.depth, away.stale_after_ms
                    )
        return listings

    def _log_changes(self) -> None:
        for symbol, sources in self._sources.items():
            problems = [
                f"{peer.identity.comp_id} {problem}"
                for peer, subscription in sources
                if (problem := _problem(peer, subscription))
            ]
            if self._logged_usable.get(symbol, False) == (not problems):
                continue
            self._logged_usable[symbol] = not problems
            if problems:
                log_event("away_unusable", logging.WARNING, symbol=symbol, reason=problems[0])
            else:
                log_event("away_usable", symbol=symbol)


def away_venues(config: VenueConfig) -> dict[str, AwayVenueConfig]:
    sections = (market.away for market in config.markets if market.away)
    return {venue.comp_id: venue for section in sections for venue in section.venues}


def routes_of(config: VenueConfig) -> dict[str, Routes]:
    """Raises VenueError over a secret or a TLS file."""
    return {name: routes(wanted) for name, wanted in away_venues(config).items()}


def _problem(peer: Peer, subscription: Subscription) -> str:
    if problem := peer.feed.problem(subscription):
        return f"market data: {problem}"
    problem = peer.orders.session.problem
    return problem and f"order entry: {problem}"
