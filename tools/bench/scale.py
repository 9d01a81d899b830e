"""Many markets and sessions, and many subscribers."""

import time
from contextlib import ExitStack
from statistics import median

from tools.bench import Figures, servers
from tools.bench.load import Load, listen
from tools.bench.requests import MINIMAL, Request, subscription
from venue.runtime import control

MARKETS = 500
SESSIONS = 100
SUBSCRIBERS = 20
LEVELS = 500  # On each side.
AUCTIONS = 50
REPEATS = 3

_INTERVAL_SECONDS = 0.1


def measure() -> Figures:
    return _many_markets() + _many_subscribers()


def _many_markets() -> Figures:
    markets = [servers.market(f"M{number}") for number in range(MARKETS)]
    with ExitStack() as stack:
        venue = stack.enter_context(servers.venue(SESSIONS, markets=markets))
        loads = [stack.enter_context(Load(venue.address, f"BROKER{n}")) for n in range(SESSIONS)]
        started = time.perf_counter()
        for batch in range(AUCTIONS):
            for number, load in enumerate(loads):
                load.socket.send(b"".join(load.encode(_trades(batch, number))))
            listen(loads, started + (batch + 1) * _INTERVAL_SECONDS - time.perf_counter())
        listen(loads, 1)
        shares = []
        for _ in range(REPEATS):
            before = venue.cpu_seconds
            listen(loads, AUCTIONS * _INTERVAL_SECONDS)
            shares.append((venue.cpu_seconds - before) / (AUCTIONS * _INTERVAL_SECONDS))
        skipped = control.ask(venue.data_dir, "status")["skipped_closes"]
    name = f"{MARKETS} markets, {SESSIONS} sessions"
    return [
        (f"{name}, a trade in each auction", f"{skipped} closes skipped"),
        (f"{name}, idle", f"{median(shares):.1%} of a core"),
    ]


def _trades(batch: int, session: int) -> list[Request]:
    """A buy and a sell in each of this session's share of the markets."""
    return [
        MINIMAL.order(f"{batch}-{market}-{side}", side, "100.00", 100, Symbol=f"M{market}")
        for market in range(session, MARKETS, SESSIONS)
        for side in (1, 2)
    ]


def _many_subscribers() -> Figures:
    costs: dict[int, list[float]] = {0: [], 1: [], SUBSCRIBERS: []}
    for _ in range(REPEATS):
        for subscribers, seconds in costs.items():
            seconds.append(_cpu_seconds_an_auction(subscribers))
    none, one, many = (median(seconds) * 1000 for seconds in costs.values())
    label = f"CPU an auction with {2 * LEVELS:,} levels: 0, 1 and {SUBSCRIBERS} subscribers"
    added = f"{SUBSCRIBERS} add {(many - none) / (one - none):.1f} times what one adds"
    return [(label, f"{none:.1f}, {one:.1f} and {many:.1f} ms; {added}")]


def _cpu_seconds_an_auction(subscribers: int) -> float:
    with ExitStack() as stack:
        venue = stack.enter_context(servers.venue(feeds=subscribers))
        broker = stack.enter_context(Load(venue.address, "BROKER0"))
        broker.send(MINIMAL.resting_order(number, LEVELS) for number in range(2 * LEVELS))
        feeds = [stack.enter_context(Load(venue.address, f"FEED{n}")) for n in range(subscribers)]
        for feed in feeds:
            feed.send([subscription()])
        listen([broker, *feeds], 2 * _INTERVAL_SECONDS)
        before = venue.cpu_seconds
        for number in range(AUCTIONS):  # Every auction's curves differ from the last.
            change = MINIMAL.cancel(f"cancel-{number}", number, 1 + number % 2)
            broker.socket.send(b"".join(broker.encode([change])))
            listen([broker, *feeds], _INTERVAL_SECONDS)
        return (venue.cpu_seconds - before) / AUCTIONS
