"""Memory for a deep book and a long day, and the restart that follows a crash."""

import time
from collections.abc import Iterator
from statistics import median

from tools.bench import Figures, servers
from tools.bench.load import Load
from tools.bench.requests import MINIMAL, Request
from venue.runtime import control

RESTING = 100_000
MESSAGES = 2_000_000
RESTARTS = 3

_WARM_UP = 20_000
_MESSAGES_A_ROUND = 100_000


def measure() -> Figures:
    with servers.venue() as venue, Load(venue.address, "BROKER0") as load:
        # Buffers reach their working size first, so that they are not put down to the orders.
        load.send(map(MINIMAL.resting_order, range(_WARM_UP)))
        before = venue.memory_bytes()
        load.send(map(MINIMAL.resting_order, range(_WARM_UP, RESTING)))
        each = (venue.memory_bytes() - before) / (RESTING - _WARM_UP)
        for first in range(RESTING, (MESSAGES + RESTING) // 2, _MESSAGES_A_ROUND // 2):
            load.send(_turnover(first))
        resident, peak = venue.memory_bytes(), venue.memory_bytes(peak=True)
        status = control.ask(venue.data_dir, "status")
        snapshots = (venue.data_dir / "logs/events.log").read_text().count("snapshot_saved")
        journal = sum(file.stat().st_size for file in venue.data_dir.glob("journal.*"))
        restarts = []
        for _ in range(RESTARTS):
            venue.process.kill()
            started = time.perf_counter()
            venue.process.start()
            restarts.append(time.perf_counter() - started)
    after = f"after {MESSAGES:,} messages"
    return [
        ("Memory for a resting order", f"{each:.0f} bytes"),
        (f"Memory {after}", f"{resident / 1e6:.0f} MB, at most {peak / 1e6:.0f} MB"),
        (f"Closes skipped meanwhile, with {snapshots} snapshots", str(status["skipped_closes"])),
        (f"Journal {after}", f"{journal / 1e6:.0f} MB"),
        (f"Restart {after}", f"median {median(restarts):.1f} s, worst {max(restarts):.1f} s"),
    ]


def _turnover(first: int) -> Iterator[Request]:
    """Each new order is followed by a cancel of the oldest."""
    for number in range(first, first + _MESSAGES_A_ROUND // 2):
        yield MINIMAL.resting_order(number)
        oldest = number - RESTING
        yield MINIMAL.cancel(f"c{oldest}", oldest, 1 + oldest % 2)
