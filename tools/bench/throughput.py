"""Pipelined orders on one session, beside the bare acceptor."""

from tools.bench import Figures, compared, servers
from tools.bench.load import Load
from tools.bench.requests import DRESSED, MINIMAL, Request

ORDERS = 50_000
REPEATS = 5


def measure() -> Figures:
    figures = []
    for label, style in (("A broker's order", DRESSED), ("The minimal order", MINIMAL)):
        orders, pairs = [style.resting_order(number) for number in range(ORDERS)], []
        for _ in range(REPEATS):  # In turn, so that a slow spell of the machine falls on both.
            with servers.yardstick("bare") as address:
                bare = requests_a_second(address, orders)
            with servers.venue() as venue:
                pairs.append((requests_a_second(venue.address, orders), bare))
        figures.append((label, compared(pairs, "{:,.0f}/s", "the bare acceptor")))
    return figures


def requests_a_second(address: str, requests: list[Request]) -> float:
    with Load(address, "BROKER0") as load:
        return len(requests) / load.send(requests)
