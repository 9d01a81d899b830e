"""Memory for a deep book and a long day, and the restart that follows a crash.

MESSAGES sets the length of the day.
"""

import os
import time
from collections.abc import Iterator
from hashlib import blake2s
from statistics import median

from tools.bench import Figures, servers
from tools.bench.load import Load
from tools.bench.requests import MINIMAL, Request
from venue.runtime import control

RESTING = 100_000
MESSAGES = int(os.environ.get("MESSAGES", "2000000"))
RESTARTS = 3

_WARM_UP = 20_000
_MESSAGES_A_ROUND = 100_000
_STYLE = MINIMAL._replace(id_format="<{}>")
# Prices, sides and sizes repeat, so a request need only be given its ids.
_ORDERS = [_STYLE.resting_order(number)[1].replace(f"<{number}>", "{}") for number in range(200)]
_CANCELS = [MINIMAL._replace(id_format="{}").cancel("{}", "{}", side)[1] for side in (1, 2)]


def measure() -> Figures:
    with servers.venue() as venue, Load(venue.address, "BROKER0") as load:
        # Buffers reach their working size first, so that they are not put down to the orders.
        load.send(map(_order, range(_WARM_UP)))
        before = venue.memory_bytes()
        load.send(map(_order, range(_WARM_UP, RESTING)))
        resting = venue.memory_bytes()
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
        ("Memory for a resting order", f"{(resting - before) / (RESTING - _WARM_UP):.0f} bytes"),
        ("Memory for a used ClOrdID", f"{(resident - resting) / (MESSAGES - RESTING):.0f} bytes"),
        (f"Memory {after}", f"{resident / 1e6:.0f} MB, at most {peak / 1e6:.0f} MB"),
        (f"Closes skipped meanwhile, with {snapshots} snapshots", str(status["skipped_closes"])),
        (f"Journal {after}", f"{journal / 1e6:.0f} MB"),
        (f"Restart {after}", f"median {median(restarts):.1f} s, worst {max(restarts):.1f} s"),
    ]


def _uuid(number: int) -> str:
    """Like a random UUID: 16 bytes that do not compress, in hexadecimal with dashes."""
    return blake2s(b"%d" % number, digest_size=16).digest().hex("-", 3)


def _order(number: int) -> Request:
    return "D", _ORDERS[number % len(_ORDERS)].format(_uuid(number))


def _turnover(first: int) -> Iterator[Request]:
    """Each new order is followed by a cancel of the oldest."""
    for number in range(first, first + _MESSAGES_A_ROUND // 2):
        yield _order(number)
        oldest = number - RESTING
        yield "F", _CANCELS[oldest % 2].format(_uuid(-number), _uuid(oldest))
