"""Throughput with a witnessed log, beside the same venue without one."""

import time
from statistics import median

from tools.bench import Figures, compared, servers
from tools.bench.load import Load
from tools.bench.requests import DRESSED, Request
from tools.bench.throughput import ORDERS, REPEATS, requests_a_second
from venue.lab.witnessed import witnessed
from venue.node.temporary import ANY_PORT
from venue.records.proofs.public_log import PublicLog

_CONSOLE = {"listen": ANY_PORT}


def measure() -> Figures:
    orders = [DRESSED.resting_order(number) for number in range(ORDERS)]
    pairs, waits = [], []
    for _ in range(REPEATS):  # In turn, so that a slow spell of the machine falls on both.
        with servers.venue(console=_CONSOLE) as venue:
            plain = requests_a_second(venue.address, orders)
        rate, wait = _with_a_log(orders)
        pairs.append((rate, plain))
        waits.append(wait)
    return [
        (
            "A broker's order, with a log and four witnesses",
            compared(pairs, "{:,.0f}/s", "a plain venue"),
        ),
        ("After that flood, until one more order is final", f"median {median(waits):.1f} s"),
    ]


def _with_a_log(orders: list[Request]) -> tuple[float, float]:
    with (
        witnessed() as proofs,
        servers.venue(console=_CONSOLE, proofs=proofs.settings["proofs"]) as venue,
        PublicLog(venue.process.console_url or "", proofs.policy) as log,
        Load(venue.address, "BROKER0") as load,
    ):
        rate, ended = len(orders) / load.send(orders), time.time()
        load.send([DRESSED.resting_order(len(orders))])
        while not log.proof_from("ACME", int(ended * 1000)):
            time.sleep(0.02)
        return rate, time.time() - ended
