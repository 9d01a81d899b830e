"""A mass cancel of a great many orders, and how long another session waits meanwhile."""

import time

from fix.encoding import encode
from sessions.client.message import now
from tools.bench import Figures, servers, spread
from tools.bench.load import Load, paced_latencies
from tools.bench.requests import DRESSED

ORDERS = 200_000
OTHERS_A_SECOND = 500
SECONDS = 20  # Longer than the reports take.

_CANCELED = b"\x01150=4\x01"


def measure() -> Figures:
    with (
        servers.venue(brokers=2) as venue,
        Load(venue.address, "BROKER0") as large,
        Load(venue.address, "BROKER1") as other,
    ):
        large.send(map(DRESSED.resting_order, range(ORDERS)))
        orders = other.encode(map(DRESSED.resting_order, range(OTHERS_A_SECOND * SECONDS)))
        request = encode(ClOrdID="all", MassCancelRequestType=7, TransactTime=now())
        large.kept, started = [], time.time()
        large.socket.send(large.encode([("q", request)])[0])
        waits = paced_latencies(other, orders, OTHERS_A_SECOND, [large])
    assert sum(data.count(_CANCELED) for _, data in large.kept) == ORDERS
    seconds = max(at for at, data in large.kept if _CANCELED in data) - started
    waits = waits[: int(seconds * OTHERS_A_SECOND) + 1]
    return [
        (f"Mass cancel of {ORDERS:,} orders, until its last report", f"{seconds:.1f} s"),
        (
            "Another session's acknowledgements meanwhile",
            f"{spread(waits)}, worst {max(waits) * 1000:.1f} ms",
        ),
    ]
