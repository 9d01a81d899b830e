"""A large auction as its traders see it: from the scheduled close until its results arrive."""

import time
from contextlib import ExitStack

from tools.bench import Figures, servers, spread
from tools.bench.load import Load, exchange, listen
from tools.bench.requests import DRESSED, Request, subscription

FILLS = 2500
SESSIONS = 10
RESTING = 20_000
AUCTIONS = 25
INTERVAL_MS = 500  # Long enough to take all the orders of one auction.

_FILL, _PRINT = b"\x01150=F\x01", b"\x01269=2\x01"


def measure() -> Figures:
    markets = [servers.market(interval=f"{INTERVAL_MS}ms")]
    with ExitStack() as stack:
        venue = stack.enter_context(servers.venue(SESSIONS, feeds=1, markets=markets))
        feed = stack.enter_context(Load(venue.address, "FEED0"))
        brokers = [stack.enter_context(Load(venue.address, f"BROKER{n}")) for n in range(SESSIONS)]
        brokers[0].send(map(DRESSED.resting_order, range(RESTING)))
        feed.send([subscription()])
        timed = [delays for batch in range(AUCTIONS) if (delays := _auction(batch, brokers, feed))]
    if len(timed) < AUCTIONS // 2:
        raise RuntimeError("this machine is too busy to take the orders within one interval")
    labels = "the print", "the first fill", "the last fill"
    return [
        (f"{len(timed)} auctions of {FILLS:,} fills, from the close to {label}", spread(seconds))
        for label, seconds in zip(labels, map(list, zip(*timed, strict=True)), strict=True)
    ]


def _auction(batch: int, brokers: list[Load], feed: Load) -> tuple[float, float, float] | None:
    """Seconds to the print, the first fill and the last. None if a close split the orders."""
    messages = {one: one.encode(_orders(batch, number)) for number, one in enumerate(brokers)}
    everyone, interval = [feed, *brokers], INTERVAL_MS / 1000
    listen(everyone, interval - time.time() % interval)
    close = round(time.time() / interval + 1) * interval
    for load in everyone:
        load.kept = []
    exchange(messages, [feed])
    in_time = time.time() < close
    listen(everyone, close + interval / 2 - time.time())
    if not in_time:
        return None
    fills = [(at, data.count(_FILL)) for one in brokers for at, data in one.kept or ()]
    assert sum(count for _, count in fills) == FILLS
    times = [at for at, count in fills if count]
    printed = min(at for at, data in feed.kept or () if _PRINT in data and at > close)
    return printed - close, min(times) - close, max(times) - close


def _orders(batch: int, session: int) -> list[Request]:
    """Buys and sells that all cross one another, and none of the resting orders."""
    return [
        DRESSED.order(f"{batch}-{number}-{side}", side, "100.00", 100 + (session + number) % 50)
        for number in range(FILLS // SESSIONS // 2)
        for side in (1, 2)
    ]
