"""A venue on three NATS servers that sync every write, beside the same venue on SQLite.

All run on this machine, so JetStream is charged for three copies' CPU and disk, and for no network.
"""

import tempfile
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from tools.bench import Figures, compared, p99, servers
from tools.bench.load import Load, paced_latencies
from tools.bench.requests import DRESSED
from tools.bench.throughput import requests_a_second
from tools.failover.servers import nats_servers

REPEATS = 3
ORDERS = 30_000
PACED_ORDERS_A_SECOND = 2000
PACED_SECONDS = 3


class _Run(NamedTuple):
    orders_a_second: float
    median_ms: float
    p99_ms: float


def measure() -> Figures:
    with (
        tempfile.TemporaryDirectory(prefix="fba-bench-") as folder,
        nats_servers(Path(folder), 3) as cluster,
    ):
        urls = [server.url for server in cluster]
        journals = [{"servers": urls, "stream": f"bench-{number}"} for number in range(REPEATS)]
        # In turn, so that a slow spell of the machine falls on both.
        pairs = [(_run(journal), _run(None)) for journal in journals]
    rates, medians, tails = zip(*(zip(*pair, strict=True) for pair in pairs), strict=True)
    paced = f"order to acknowledgement at {PACED_ORDERS_A_SECOND:,} orders/s"
    return [
        ("JetStream, three copies, one session", compared(rates, "{:,.0f}/s", "SQLite")),
        (f"JetStream, median {paced}", compared(medians, "{:.1f} ms", "SQLite")),
        (f"JetStream, p99 {paced}", compared(tails, "{:.1f} ms", "SQLite")),
    ]


def _run(journal: dict[str, Any] | None) -> _Run:
    with servers.venue(brokers=2, journal=journal) as venue:
        with Load(venue.address, "BROKER1") as load:
            orders = map(DRESSED.resting_order, range(PACED_ORDERS_A_SECOND * PACED_SECONDS))
            seconds = paced_latencies(load, load.encode(orders), PACED_ORDERS_A_SECOND)
        rate = requests_a_second(venue.address, list(map(DRESSED.resting_order, range(ORDERS))))
    return _Run(rate, median(seconds) * 1000, p99(seconds) * 1000)
