"""Messages a second over FIX, beside the bare acceptor, and latency at half of that."""

import os
import re
import tempfile
import time
from contextlib import ExitStack
from statistics import median

from fix.timestamps import parse_timestamp
from tools.bench import Figures, mix, p99, servers, spread
from tools.bench.load import Load, exchange, paced_latencies, resting_order, subscription

ORDERS = 100_000
REPEATS = 5
MIX_SESSIONS = 10
PACED_SECONDS = 10
PACED_REPEATS = 5
SYNCS = 5000

_PUBLISHED = re.compile(rb"\x0152=([^\x01]+)\x01.*?\x01272=(\d+)\x01273=([^\x01]+)\x01", re.DOTALL)


def measure() -> Figures:
    bare, single, mixed = [], [], []
    for _ in range(REPEATS):  # In turn, so that a slow spell of the machine falls on all three.
        with servers.bare_acceptor() as address:
            bare.append(orders_a_second(address))
        with servers.venue() as venue:
            single.append(orders_a_second(venue.address))
        mixed.append(_mix_a_second())
    flow = path.name.partition("_")[0] if (path := mix.flow_file()) else "made-up"
    rate = median(single) / 2
    runs = [_at_fixed_rate(rate) for _ in range(PACED_REPEATS)]
    typical, worst, lateness = (median(figures) for figures in zip(*runs, strict=True))
    return [
        ("Bare QuickFIX acceptor", f"{median(bare):,.0f} orders/s"),
        ("Venue, one session", f"{median(single):,.0f} orders/s, {_ratio(single, bare)}"),
        (
            f"Venue, ten sessions, {flow} flow, one subscriber",
            f"{median(mixed):,.0f} requests/s, {_ratio(mixed, bare)}",
        ),
        (
            f"Order to acknowledgement at {rate:,.0f} orders/s",
            f"median {typical * 1000:.1f} ms, p99 {worst * 1000:.1f} ms",
        ),
        ("Lateness of the close at that rate", f"p99 under {int(lateness) + 1} ms"),
        ("This disk alone: a 4 KiB write and its sync", _disk_sync()),
    ]


def orders_a_second(address: str, orders: int = ORDERS) -> float:
    with Load(address, "BROKER0") as load:
        seconds = load.send(map(resting_order, range(orders)))
        assert load.acknowledged == orders
    return orders / seconds


def _ratio(own: list[float], bare: list[float]) -> str:
    ratios = [one / other for one, other in zip(own, bare, strict=True)]
    return f"{median(ratios):.2f} of bare ({min(ratios):.2f} to {max(ratios):.2f})"


def _disk_sync() -> str:
    seconds = []
    with tempfile.TemporaryFile(buffering=0) as file:
        for _ in range(SYNCS):
            started = time.perf_counter()
            file.write(bytes(4096))
            os.fsync(file.fileno())
            seconds.append(time.perf_counter() - started)
    return spread(seconds)


def _mix_a_second() -> float:
    reference_price, shares = mix.by_session(MIX_SESSIONS)
    markets = [servers.market(reference_price=reference_price)]
    with ExitStack() as stack:
        venue = stack.enter_context(servers.venue(MIX_SESSIONS, feeds=1, markets=markets))
        feed = stack.enter_context(Load(venue.address, "FEED0"))
        feed.send([subscription()])
        brokers = [
            stack.enter_context(Load(venue.address, f"BROKER{n}")) for n in range(len(shares))
        ]
        messages = {one: one.encode(share) for one, share in zip(brokers, shares, strict=True)}
        return sum(map(len, shares)) / exchange(messages, [feed])


def _at_fixed_rate(per_second: float) -> tuple[float, float, float]:
    """Median and p99 seconds to an acknowledgement, and p99 whole milliseconds of lateness."""
    with (
        servers.venue(feeds=1) as venue,
        Load(venue.address, "BROKER0") as load,
        Load(venue.address, "FEED0") as feed,
    ):
        orders = load.encode(map(resting_order, range(int(per_second * PACED_SECONDS))))
        feed.send([subscription()])
        feed.kept = []
        latencies = paced_latencies(load, orders, per_second, [feed])
    # An auction's message is stamped when its close is carried out.
    lateness: list[float] = [
        parse_timestamp(sent.decode()) - parse_timestamp(f"{day.decode()}-{close.decode()}")
        for sent, day, close in _PUBLISHED.findall(b"".join(feed.kept))
    ]
    return median(latencies), p99(latencies), p99(lateness)
