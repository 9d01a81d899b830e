"""What is measured: a venue with every check on, and the yardsticks beside it."""

import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from venue.node.process import VenueProcess
from venue.node.temporary import temporary_venue

_UNLIMITED = {"max_messages_per_second": 100_000_000, "max_ids_a_day": 100_000_000}


class Venue(NamedTuple):
    """Its usage is read from /proc, and so on Linux only."""

    address: str
    data_dir: Path
    process: VenueProcess

    @property
    def cpu_seconds(self) -> float:
        threads = Path(f"/proc/{self.process.child.pid}/task").glob("*/schedstat")
        return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9

    def memory_bytes(self, *, peak: bool = False) -> int:
        status = Path(f"/proc/{self.process.child.pid}/status").read_text()
        return int(status.partition("VmHWM:" if peak else "VmRSS:")[2].split()[0]) * 1024


def market(symbol: str = "ACME", **keys: str) -> dict[str, str]:
    return {
        "symbol": symbol,
        "interval": "100ms",
        "tick_size": "0.01",
        "reference_price": "100.00",
        "price_collar": "50%",
        "max_order_quantity": "1000000",
        "volatility_band": "20%",
        **keys,
    }


@contextmanager
def venue(brokers: int = 1, feeds: int = 0, *, copy: bool = False, **keys: Any) -> Iterator[Venue]:
    """Sessions BROKER0, FEED0 and so on, each firm under risk limits that it never reaches.

    With `copy`, the brokers are one firm, and COPY gets a drop copy of every report.
    """
    firms = {f"BROKER{n}": "FIRM" if copy else f"BROKER{n}" for n in range(brokers)}
    trading = {"role": "order_entry", **_UNLIMITED}
    sessions = [{"comp_id": name, "firm": firm, **trading} for name, firm in firms.items()]
    sessions += [{"comp_id": f"FEED{number}", "role": "market_data"} for number in range(feeds)]
    sessions += [{"comp_id": "COPY", "role": "drop_copy", "firm": "FIRM"}] * copy
    limits = {"max_order_notional": 10**9, "max_gross_exposure": 10**13}
    limited = [{"name": name, **limits} for name in sorted(set(firms.values()))]
    settings = {"markets": [market()], "sessions": sessions, "firms": limited, **keys}
    with temporary_venue(settings) as (config, process):
        yield Venue(process.address, config.data_dir, process)


@contextmanager
def yardstick(name: str, brokers: int = 1) -> Iterator[str]:
    """Runs the module `bare` or `syncing`, and yields its address."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory(prefix="fba-bench-") as folder:
        command = [sys.executable, "-m", f"tools.bench.{name}", str(port), folder, str(brokers)]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
            try:
                if child.stdout is None or not child.stdout.readline():
                    raise RuntimeError(f"tools.bench.{name} did not start")
                yield f"127.0.0.1:{port}"
            finally:
                child.kill()
