"""Run the benchmarks named on the command line, or all of them."""

import importlib
import os
import platform
import sys

BENCHMARKS = ("throughput", "engine", "scale", "memory", "sweep", "jetstream")

_LABEL_WIDTH = 66


def main(names: list[str]) -> None:
    if unknown := set(names) - set(BENCHMARKS):
        sys.exit(f"There is no benchmark {min(unknown)}; use any of {', '.join(BENCHMARKS)}.")
    machine = f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"
    print(f"{machine}, load average {os.getloadavg()[0]:.1f}", flush=True)
    for name in names or BENCHMARKS:
        for label, figure in importlib.import_module(f"tools.bench.{name}").measure():
            print(f"{label:{_LABEL_WIDTH}}  {figure}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
