"""What /metrics reports. It has no CPU or memory figures, since those follow the open batch."""

import time
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import accumulate
from typing import NamedTuple, get_args

from prometheus_client import CollectorRegistry, Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector

from venue import __version__
from venue.console.sealed import Sealed
from venue.console.sources import Sources
from venue.core.commands import Reason
from venue.core.events import AuctionHeld, MarketStatus, StrayFill, SweepOrdered
from venue.runtime.id_use import percent_used
from venue.runtime.overview import Row
from venue.runtime.timings import Timing

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
BUCKETS_SECONDS = tuple(
    microseconds * 10**power / 1e6 for power in range(5) for microseconds in (100, 250, 500)
)

_TIMINGS: dict[Timing, str] = {
    "auction_compute": "Time that the engine took to clear one auction.",
    "close_lateness": "How long after its scheduled time a close began.",
    "close_to_last_report": "From a scheduled close until its reports were durable and sent.",
    "journal_commit": "Time to make one journal record durable.",
}
_TOTALS = {
    "trades": "Auctions that traded.",
    "blocked_auctions": "Auctions that could not trade because of stale or crossed away quotes.",
    "sweeps": "Orders sent to away markets.",
    "trade_throughs": "Auctions that traded through an away quote.",
    "stray_fills": "Away fills that went to the error account.",
    "unbooked_away_reports": "Away fills, busts and corrections that could not be booked.",
    "away_book_mismatches": "Fresh away snapshots that differed from the book kept from updates.",
    "away_feed_failures": "Times that an away feed became unusable for what it sent.",
    "rejected_sweeps": "Sweeps that an away market rejected.",
    "refused_logons": "Logons refused.",
}
_AWAY_GAUGES = {
    "refused_away_subscriptions": "Subscriptions that away markets now refuse.",
    "away_venues_rejecting_sweeps": "Away markets that have rejected several sweeps in a row.",
    "away_venues_left_out": "Away markets that self-help now leaves out.",
}
# Every series starts at zero, so that an alert on its rate sees the first reject.
_NO_REJECTS = dict.fromkeys((*get_args(Reason), "business", "market_data"), 0)


@dataclass(slots=True)
class _Histogram:
    counts: list[int] = field(default_factory=lambda: [0] * (len(BUCKETS_SECONDS) + 1))
    seconds: float = 0.0


class _Activity(NamedTuple):
    """The counts that move with every order."""

    orders: int
    rejects: dict[str, int]
    messages: dict[str, int]
    commits: _Histogram
    ids_used_percent: int


class Metrics:
    def __init__(self, sources: Sources) -> None:
        self._sources = sources
        self._state = sources.sequencer.state
        self._histograms = {timing: _Histogram() for timing in _TIMINGS}
        self._totals: Counter[str] = Counter()
        self._earlier_orders = self._order_count()
        self._activity = Sealed(sources.sequencer, sources.clock, self._read_activity)
        sources.timings.observers.append(self._observe)
        sources.sequencer.on(AuctionHeld, self._auction_held)
        sources.sequencer.on(SweepOrdered, lambda _: self._totals.update(sweeps=1))
        sources.sequencer.on(StrayFill, lambda _: self._totals.update(stray_fills=1))

    def collect(self, *, sealed: bool) -> Iterator[Metric]:
        sources = self._sources
        if sealed:
            as_of_ms, activity = self._activity.shown()
        else:
            as_of_ms, activity = time.time_ns() // 1_000_000, self._read_activity()
        for timing, histogram in self._histograms.items():
            yield _histogram(timing, activity.commits if timing == "journal_commit" else histogram)
        yield _counter("orders", "Orders accepted.", activity.orders)
        rejects = _NO_REJECTS | activity.rejects
        yield _counters("rejects", "Requests rejected.", "reason", rejects)
        yield _counters("messages", "FIX messages.", "direction", activity.messages)
        meaning = "When orders, rejects, messages and commits were counted."
        yield _gauge("counts_timestamp_seconds", meaning, as_of_ms / 1000)
        yield _counter("skipped_closes", "Closes missed in a stall.", sources.clock.skipped_closes)
        meaning = "The most that any session has used of its ClOrdIDs for the day."
        yield _gauge("ids_used_ratio", meaning, activity.ids_used_percent / 100)
        counts = self._totals + Counter(sources.counts())
        yield from (_counter(name, meaning, counts[name]) for name, meaning in _TOTALS.items())
        yield from (_gauge(name, meaning, counts[name]) for name, meaning in _AWAY_GAUGES.items())
        if log := sources.operator.proofs_status():
            yield from _proofs(log)
        yield from self._conditions()

    def _conditions(self) -> Iterator[Metric]:
        sources, markets = self._sources, self._state.markets.values()
        stalled = sources.sequencer.is_stalled
        yield _gauge("journal_stalled", "1 while a commit is overdue and auctions wait.", stalled)
        meaning = "How far the wall clock has gone back. No auction is held until it catches up."
        yield _gauge("clock_behind_seconds", meaning, sources.clock.lag_ms / 1000)
        if leadership := sources.operator.leadership:
            meaning = "Standbys that the leader has lately heard."
            yield _gauge("standbys", meaning, len(leadership.standbys()))

        sessions = GaugeMetricFamily("venue_sessions", "FIX sessions.", labels=["role", "state"])
        online = Counter(
            (config.role, sources.operator.sessions[config.comp_id].online)
            for config in sources.operator.config().sessions
        )
        for role in sorted({role for role, _ in online}):
            sessions.add_metric([role, "online"], online[role, True])
            sessions.add_metric([role, "offline"], online[role, False])
        yield sessions

        by_status = GaugeMetricFamily("venue_markets", "Markets.", labels=["status"])
        statuses = Counter(market.status for market in markets)
        for status in get_args(MarketStatus):
            by_status.add_metric([status], statuses[status])
        yield by_status

        books = map(sources.clock.away_book, markets)
        blocked = sum(bool(book and book.obstacle) for book in books)
        yield _gauge("blocked_markets", "Markets whose away quotes are stale or crossed.", blocked)
        held = sum(bool(Decimal(quantity)) for quantity, _ in self._state.error_positions.values())
        yield _gauge("error_account_positions", "Symbols held in the error account.", held)

    def _order_count(self) -> int:
        return sum([account.order_count for account in self._state.accounts.values()])

    def _read_activity(self) -> _Activity:
        sessions = self._sources.operator.sessions.values()
        commits = self._histograms["journal_commit"]
        return _Activity(
            self._order_count() - self._earlier_orders,
            dict(self._sources.rejects.counts),
            {
                "in": sum([session.received_count for session in sessions]),
                "out": sum([session.sent_count for session in sessions]),
            },
            _Histogram(commits.counts.copy(), commits.seconds),
            max(map(percent_used, self._state.accounts.values()), default=0),
        )

    def _observe(self, timing: Timing, seconds: float) -> None:
        histogram = self._histograms[timing]
        histogram.counts[bisect_left(BUCKETS_SECONDS, seconds)] += 1
        histogram.seconds += max(seconds, 0)

    def _auction_held(self, held: AuctionHeld) -> None:
        if held.price is not None:
            self._totals["trades"] += 1
        if held.obstacle:
            self._totals["blocked_auctions"] += 1
        if held.traded_through:
            self._totals["trade_throughs"] += 1


def exposition(metrics: Metrics | None, *, sealed: bool) -> bytes:
    """With no metrics, all there is to say is that this process does not lead."""
    release = GaugeMetricFamily("venue_info", "The release that is running.", labels=["version"])
    release.add_metric([__version__], 1)
    families = [release, _gauge("leading", "1 while this process trades.", metrics is not None)]
    if metrics is not None:
        families += metrics.collect(sealed=sealed)
    registry = CollectorRegistry()
    registry.register(_Collected(families))
    return generate_latest(registry)


@dataclass(eq=False)
class _Collected(Collector):
    families: list[Metric]

    def collect(self) -> Iterable[Metric]:
        return self.families


def _proofs(log: Row) -> Iterator[Metric]:
    yield _gauge("log_entries", "Auctions in the signed log.", log["entries"])
    yield _gauge("log_final_entries", "Those that a quorum has cosigned.", log["final"])
    meaning = "The age of the oldest signed auction that is not final."
    yield _gauge("log_waiting_seconds", meaning, log["waiting_seconds"])
    yield _gauge("log_failing", "1 while the log cannot be kept.", bool(log["problem"]))
    failing = sum(bool(witness["problem"]) for witness in log["witnesses"])
    yield _gauge("failing_witnesses", "Witnesses that do not cosign.", failing)


def _gauge(name: str, meaning: str, value: float) -> Metric:
    return GaugeMetricFamily(f"venue_{name}", meaning, value)


def _counter(name: str, meaning: str, count: int) -> Metric:
    return CounterMetricFamily(f"venue_{name}", meaning, count)


def _counters(name: str, meaning: str, label: str, counts: Mapping[str, int]) -> Metric:
    family = CounterMetricFamily(f"venue_{name}", meaning, labels=[label])
    for value, count in counts.items():
        family.add_metric([value], count)
    return family


def _histogram(timing: Timing, histogram: _Histogram) -> Metric:
    bounds = [*map(str, BUCKETS_SECONDS), "+Inf"]
    buckets = list(zip(bounds, accumulate(histogram.counts), strict=True))
    name = f"venue_{timing}_seconds"
    return HistogramMetricFamily(name, _TIMINGS[timing], buckets, histogram.seconds)
