"""What is measured: a venue with every check on, and the bare acceptor beside it."""

import os
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml

from venue.node.process import VenueProcess

_UNLIMITED_RATE = 100_000_000


def market(symbol: str = "ACME", reference_price: str = "100.00") -> dict[str, str]:
    return {
        "symbol": symbol,
        "interval": "100ms",
        "tick_size": "0.01",
        "reference_price": reference_price,
        "price_collar": "50%",
        "max_order_quantity": "1000000",
        "volatility_band": "20%",
    }


@contextmanager
def venue(brokers: int = 1, feeds: int = 0, **config: Any) -> Iterator["BenchVenue"]:
    """Sessions BROKER0, FEED0 and so on, each broker under risk limits that it never reaches."""
    names = [f"BROKER{number}" for number in range(brokers)]
    sessions: list[dict[str, object]] = [
        {"comp_id": name, "role": "order_entry", "max_messages_per_second": _UNLIMITED_RATE}
        for name in names
    ]
    sessions += [{"comp_id": f"FEED{number}", "role": "market_data"} for number in range(feeds)]
    limits = {"max_order_notional": 10**9, "max_gross_exposure": 10**12}
    whole = {
        "comp_id": "VENUE",
        "listen": "127.0.0.1:0",
        "markets": [market()],
        "sessions": sessions,
        "firms": [{"name": name, **limits} for name in names],
        **config,
    }
    with tempfile.TemporaryDirectory(prefix="fba-bench-") as folder:
        path = Path(folder, "venue.yaml")
        path.write_text(yaml.safe_dump(whole))
        with BenchVenue(path) as running:
            yield running


class BenchVenue(VenueProcess):
    """Its usage is read from /proc, and so on Linux only."""

    def __init__(self, config: Path) -> None:
        super().__init__("run", config)
        self.data_dir = config.with_name("data")

    @property
    def cpu_seconds(self) -> float:
        threads = Path(f"/proc/{self.child.pid}/task").glob("*/schedstat")
        return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9

    def memory_bytes(self, *, peak: bool = False) -> int:
        status = Path(f"/proc/{self.child.pid}/status").read_text()
        return int(status.partition("VmHWM:" if peak else "VmRSS:")[2].split()[0]) * 1024


@contextmanager
def bare_acceptor() -> Iterator[str]:
    """Yields its address."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory(prefix="fba-bench-") as folder:
        command = [sys.executable, "-m", "tools.bench.bare", str(port), folder]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
            assert child.stdout is not None
            if not os.read(child.stdout.fileno(), 100):
                raise RuntimeError("the bare acceptor did not start")
            yield f"127.0.0.1:{port}"
