"""Run the benchmarks named on the command line, or all of them."""

import importlib
import os
import platform
import sys
import time
from pathlib import Path

BENCHMARKS = (
    "throughput",
    "flow",
    "latency",
    "auction",
    "endings",
    "engine",
    "scale",
    "memory",
    "sweep",
    "jetstream",
    "proofs",
    "archive",
    "days",
)

_LABEL_WIDTH = 66


def main(names: list[str]) -> None:
    if unknown := set(names) - set(BENCHMARKS):
        sys.exit(f"There is no benchmark {min(unknown)}; use any of {', '.join(BENCHMARKS)}.")
    machine = f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"
    print(f"{machine}, load average {os.getloadavg()[0]:.1f}", flush=True)
    for name in names or BENCHMARKS:
        started, stolen = time.monotonic(), _stolen_seconds()
        figures = importlib.import_module(f"tools.bench.{name}").measure()
        share = (_stolen_seconds() - stolen) / (time.monotonic() - started) / (os.cpu_count() or 1)
        print(f"\n{name} ({share:.0%} of the CPU was taken by the hypervisor)")
        for label, figure in figures:
            print(f"  {label:{_LABEL_WIDTH}}  {figure}", flush=True)


def _stolen_seconds() -> float:
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


if __name__ == "__main__":
    main(sys.argv[1:])
