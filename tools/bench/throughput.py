"""Pipelined orders on one session, beside the bare acceptor."""

import os
from collections.abc import Callable
from unittest.mock import patch

from fix.compiled import PURE_PYTHON
from tools.bench import Figures, compared, servers
from tools.bench.load import Load
from tools.bench.requests import DRESSED, MINIMAL, Request

ORDERS = 50_000
REPEATS = 9


def measure() -> Figures:
    dressed, minimal = (list(map(one.resting_order, range(ORDERS))) for one in (DRESSED, MINIMAL))
    runs: dict[str, Callable[[], float]] = {
        "bare": lambda: _on_the_bare_acceptor(dressed),
        "whole": lambda: _on_a_venue(dressed),
        "one core": lambda: _on_a_venue(dressed, has_validator=False),
        "python": lambda: _on_a_venue(dressed, has_validator=False, is_compiled=False),
        "bare minimal": lambda: _on_the_bare_acceptor(minimal),
        "minimal": lambda: _on_a_venue(minimal),
    }
    # In turn, so that a slow spell of the machine falls on all.
    rounds = [{name: run() for name, run in runs.items()} for _ in range(REPEATS)]
    return [
        (label, compared([(one[own], one[other]) for one in rounds], "{:,.0f}/s", name))
        for label, own, other, name in (
            ("A broker's order", "whole", "bare", "the bare acceptor"),
            ("The minimal order", "minimal", "bare minimal", "the bare acceptor"),
            ("A broker's order with no validator", "one core", "whole", "the whole venue"),
            ("With no C part either", "python", "one core", "the row above"),
        )
    ]


def _on_the_bare_acceptor(orders: list[Request]) -> float:
    with servers.yardstick("bare") as address:
        return requests_a_second(address, orders)


def _on_a_venue(
    orders: list[Request], *, has_validator: bool = True, is_compiled: bool = True
) -> float:
    environment = {} if is_compiled else {PURE_PYTHON: "1"}
    with patch.dict(os.environ, environment), servers.venue() as venue:
        if not has_validator:  # A trading thread that has one core starts none.
            os.sched_setaffinity(venue.process.child.pid, {min(os.sched_getaffinity(0))})
        return requests_a_second(venue.address, orders)


def requests_a_second(address: str, requests: list[Request]) -> float:
    with Load(address, "BROKER0") as load:
        return len(requests) / load.send(requests)
