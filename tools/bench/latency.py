"""From an order to its acknowledgement at half load, beside a server that only syncs."""

import re
from statistics import median

from fix.timestamps import parse_timestamp
from tools.bench import Figures, compared, p99, servers
from tools.bench.load import Load, paced_latencies
from tools.bench.requests import DRESSED, Request, subscription
from tools.bench.throughput import ORDERS, requests_a_second

SECONDS = 4
REPEATS = 5

# SendingTime, and the close in MDEntryDate and MDEntryTime.
_PUBLISHED = re.compile(rb"\x0152=([^\x01]+)\x01.*?\x01272=(\d+)\x01273=([^\x01]+)\x01", re.DOTALL)


def measure() -> Figures:
    with servers.venue() as venue:
        full = requests_a_second(venue.address, list(map(DRESSED.resting_order, range(ORDERS))))
    rate = full / 2
    orders = list(map(DRESSED.resting_order, range(int(rate * SECONDS))))
    medians, tails, lateness = [], [], []
    for _ in range(REPEATS):
        with servers.yardstick("syncing") as address, Load(address, "BROKER0") as load:
            least = paced_latencies(load, load.encode(orders), rate)
        own, late_ms = _on_a_venue(orders, rate)
        medians.append((median(own) * 1000, median(least) * 1000))
        tails.append((p99(own) * 1000, p99(least) * 1000))
        lateness += late_ms
    label, other = f"Order to acknowledgement at {rate:,.0f} orders/s", "the syncing server"
    return [
        (f"{label}, median", compared(medians, "{:.2f} ms", other)),
        (f"{label}, p99", compared(tails, "{:.2f} ms", other)),
        ("Lateness of the auction close at that rate", f"p99 under {int(p99(lateness)) + 1} ms"),
    ]


def _on_a_venue(orders: list[Request], per_second: float) -> tuple[list[float], list[float]]:
    """Seconds to each acknowledgement, and whole milliseconds by which each close was late."""
    with (
        servers.venue(feeds=1) as venue,
        Load(venue.address, "BROKER0") as load,
        Load(venue.address, "FEED0") as feed,
    ):
        messages = load.encode(orders)
        feed.send([subscription()])
        feed.kept = []
        latencies = paced_latencies(load, messages, per_second, [feed])
    # An auction's message is stamped when its close is carried out.
    return latencies, [
        parse_timestamp(sent.decode()) - parse_timestamp(f"{day.decode()}-{close.decode()}")
        for sent, day, close in _PUBLISHED.findall(b"".join(data for _, data in feed.kept))
    ]
