"""The running venue's links to other venues, and each market's view of their quotes."""

import asyncio
import logging
from collections import Counter, defaultdict
from contextlib import suppress
from pathlib import Path

from sessions.events import log_event
from sessions.memory_scheduler import MemoryScheduler
from sessions.scheduler import SessionScheduler
from venue.away.depth import Listing
from venue.away.peer import Identity, Peer, Routes, routes
from venue.away.source import Source
from venue.away.sweeper import Sweeper
from venue.config import VenueConfig
from venue.config.away import AwayConfig, AwayVenueConfig
from venue.core.market import Market
from venue.core.quotes import AwayBook, Quote
from venue.core.units import Units
from venue.errors import VenueError
from venue.runtime.clock import Clock
from venue.runtime.sequencer import Sequencer

SETTLE_TIMEOUT_SECONDS = 5

_WATCH_SECONDS = 0.1
_COUNTERS = "unbooked_away_reports", "away_book_mismatches", "away_feed_failures", "rejected_sweeps"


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
        self._sources: dict[str, list[Source]] = {}  # By symbol.
        self._counts = Counter(dict.fromkeys(_COUNTERS, 0))
        self._logged_usable: dict[str, bool] = {}

    def counts(self) -> dict[str, int]:
        """Counters since the start, and then how many things are wrong now."""
        sources = [source for sources in self._sources.values() for source in sources]
        rejecting = {source.venue for source in sources if source.peer.orders.warning}
        return {
            **self._counts,
            "refused_away_subscriptions": sum(one.subscription.is_refused for one in sources),
            "away_venues_rejecting_sweeps": len(rejecting),
            "away_venues_left_out": len({one.venue for one in sources if one.is_left_out}),
        }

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
        for name, peer in self._peers.items():
            if name not in venues:
                peer.hang_up("this link has been removed")
            peer.feed.follow(list(listings[name].values()))
        former = {(one.symbol, one.venue): one for row in self._sources.values() for one in row}
        self._sources = {}
        for name, peer in self._peers.items():
            for symbol, listing in listings[name].items():
                peer.orders.symbols_there[symbol] = listing.symbol_there
                source = former.get((symbol, name)) or Source(symbol, peer)
                away = config.market(symbol).away
                source.self_help_after_ms = away.self_help_after_ms if away else None
                self._sources.setdefault(symbol, []).append(source)
        self._sweeper.timeouts_ms = {
            market.symbol: market.away.timeout_ms(market.interval_ms)
            for market in config.markets
            if market.away
        }

    def book(self, market: Market) -> AwayBook | None:
        """The consolidated quotes; None for a market with no away venues. Changes nothing.

        It is stale while any quote may be out of date, or could not be swept, unless self-help
        has left its venue out.
        """
        sources = self._sources.get(market.symbol)
        if sources is None:
            return None
        bids: list[Quote] = []
        asks: list[Quote] = []
        stale, left_out = False, []
        for source in sources:
            if source.is_left_out:
                left_out.append(source.venue)
                continue
            stale = stale or bool(source.problem)
            if depth := source.subscription.depth:
                bids += depth.quotes[0]
                asks += depth.quotes[1]
        return AwayBook.of(bids, asks, stale=stale, left_out=left_out)

    def status(self) -> list[dict[str, str | bool | None]]:
        """A row for each market and away venue. `problem` is empty if its quotes can be used."""
        return [source.status() for sources in self._sources.values() for source in sources]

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
        peer = Peer(identity, self._scheduler, self._feed_scheduler, self._sequencer, self._counts)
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
                    listings[one.comp_id][symbol] = _listing(one, away, symbol, units)
        return listings

    def _log_changes(self) -> None:
        for symbol, sources in self._sources.items():
            for source in sources:
                source.watch()
            problems = [
                f"{source.venue} {source.problem}"
                for source in sources
                if source.problem and not source.is_left_out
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


def _listing(venue: AwayVenueConfig, away: AwayConfig, symbol: str, units: Units) -> Listing:
    feed = venue.market_data
    return Listing(
        venue.comp_id,
        venue.symbol or symbol,
        units,
        levels=away.depth,
        levels_asked=away.depth if feed.depth is None else feed.depth,
        round_lot=f"{venue.round_lot:f}" if venue.round_lot else units.lot_size,
        stale_after_ms=away.stale_after_ms,
        compare_every_ms=away.compare_every_ms,
        incremental=feed.incremental,
        updates_past_depth=feed.updates_past_depth,
        ids_are_levels=feed.ids_are_levels,
    )
