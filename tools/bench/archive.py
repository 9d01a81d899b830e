"""What a report costs on disk, and what sealing and archiving a day cost a broker who trades."""

import subprocess
import sys
import time
import uuid
from collections.abc import Callable
from pathlib import Path
from random import Random

from tools.bench import Figures
from tools.bench.load import Load, paced_latencies
from tools.bench.requests import DRESSED, Request, price_text
from tools.drill.days import events_in, schedule_day_end
from venue.node.temporary import temporary_venue
from venue.runtime import control

BUSY_DAY = 100_000
QUIET_DAY = 1500
QUIET_PER_SECOND = 300  # So slow that each order has a record to itself.

_STYLE = DRESSED._replace(id_format="{}")
_SETTINGS = {
    "markets": [{"symbol": "ACME", "interval": "100ms", "tick_size": "0.01"}],
    "sessions": [{"comp_id": "BROKER", "role": "order_entry", "max_messages_per_second": 10**6}],
}


def measure() -> Figures:
    random = Random(1)

    def orders(count: int) -> list[Request]:
        """Random UUIDs, prices and sizes, which compress worst. They rest until canceled."""
        return [
            _STYLE.order(
                uuid.UUID(int=random.getrandbits(128)),
                1,
                price_text(random.randrange(9000, 10_000)),
                random.randrange(1, 1000),
                TimeInForce=1,
            )
            for _ in range(count)
        ]

    with temporary_venue(_SETTINGS) as (config, venue), Load(venue.address, "BROKER") as load:

        def worst_wait_ms(is_done: Callable[[], object], count: int = 100) -> float:
            worst = 0.0
            while not (worst and is_done()):
                paced = paced_latencies(load, load.encode(orders(count)), QUIET_PER_SECOND)
                worst = max(worst, *paced)
            return worst * 1000

        def end_day() -> tuple[int, float]:
            sealed, end = len(events_in(data_dir, "day_sealed")), schedule_day_end(config.path)
            control.ask(data_dir, "reload")
            time.sleep(max(end - time.time() - 0.1, 0))
            reports = load.acknowledged
            return reports, worst_wait_ms(lambda: len(events_in(data_dir, "day_sealed")) > sealed)

        data_dir = config.data_dir
        usual_ms = worst_wait_ms(lambda: True, QUIET_DAY)
        quiet, _ = end_day()
        load.send(orders(BUSY_DAY))
        both, sealing_ms = end_day()
        live_bytes = _journal_bytes(data_dir)
        command = [sys.executable, "-m", "venue", "archive", str(config.path)]
        started = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as child:
            archiving_ms = worst_wait_ms(lambda: child.poll() is not None)
        took_s = time.perf_counter() - started
        quiet_bytes, busy_bytes = (one.stat().st_size for one in sorted(data_dir.glob("*/*.day")))
        venue.stop()
        left_bytes = _journal_bytes(data_dir)
    return [
        ("Live journal, for each report", f"{live_bytes / both:.0f} bytes"),
        ("Archive, for each report of a busy day", f"{busy_bytes / (both - quiet):.0f} bytes"),
        ("Archive, with a record for each report", f"{quiet_bytes / quiet:.0f} bytes"),
        (f"Archiving {both:,} reports", f"{took_s:.1f} s"),
        ("Live journal before and after", f"{live_bytes / 1e6:.0f} and {left_bytes / 1e6:.0f} MB"),
        ("Longest wait for an acknowledgement, on a quiet day", f"{usual_ms:.0f} ms"),
        (f"The same while a day with {both:,} resting orders is sealed", f"{sealing_ms:.0f} ms"),
        ("The same while it is archived", f"{archiving_ms:.0f} ms"),
    ]


def _journal_bytes(data_dir: Path) -> int:
    return (data_dir / "journal.sqlite3").stat().st_size
