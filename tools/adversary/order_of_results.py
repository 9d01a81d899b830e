"""Who hears of an auction first. One trader tries all that might put it ahead."""

import selectors
import time
from collections import Counter
from contextlib import ExitStack

from tools.adversary.holds import wall_ms
from tools.bench.load import Load
from tools.bench.requests import MINIMAL, subscription
from venue.node.temporary import temporary_venue

INTERVAL_MS = 50
# The eager ones are first by name, in the config, to log on, and in price.
TRADERS = "A-EAGER", "B", "C", "D"
SUBSCRIBERS = "A-EAGER-FEED", "B-FEED", "C-FEED", "D-FEED"


def firsts(auctions: int) -> Counter[str]:
    """How often each was the first of its role, and how often a fill beat market data."""
    settings = {
        "markets": [{"symbol": "ACME", "interval": f"{INTERVAL_MS}ms", "tick_size": "0.01"}],
        "sessions": [{"comp_id": name, "role": "order_entry"} for name in TRADERS]
        + [{"comp_id": one, "role": "market_data", "skip_unchanged": True} for one in SUBSCRIBERS],
    }
    tally: Counter[str] = Counter()
    with temporary_venue(settings) as (_, process), ExitStack() as stack:
        loads = {
            one: stack.enter_context(Load(process.address, one)) for one in TRADERS + SUBSCRIBERS
        }
        for name in SUBSCRIBERS:
            loads[name].send([subscription()])
        number = 0
        while tally["auctions"] < auctions:
            number += 1
            if heard := _one_auction(loads, number):
                tally["auctions"] += 1
                tally.update(
                    next(one for one in heard if one in role) for role in (TRADERS, SUBSCRIBERS)
                )
                tally["a fill before market data"] += set(heard[: len(SUBSCRIBERS)]) != set(
                    SUBSCRIBERS
                )
    return tally


def _one_auction(loads: dict[str, Load], number: int) -> list[str]:
    """The sessions in the order that they were written to; none if the machine was too slow."""
    time.sleep((5 - wall_ms()) % INTERVAL_MS / 1000)
    close_ms = (int(wall_ms()) // INTERVAL_MS + 1) * INTERVAL_MS
    for name, side, price in zip(TRADERS, (1, 1, 2, 2), ("10.01", "10", "10", "10"), strict=True):
        loads[name].send([MINIMAL.order(number, side, price, 1, TimeInForce=3)])
    for name in SUBSCRIBERS:
        loads[name].send([])
    with selectors.EpollSelector() as selector:  # It lists sockets as they became ready.
        for name, load in loads.items():
            selector.register(load.socket, selectors.EVENT_READ, name)
        if selector.select(0) or wall_ms() > close_ms - 5:
            return []
        # A heartbeat has no answer, but may put its session among the first of the cycle.
        while wall_ms() < close_ms + 1:
            for name in (TRADERS[0], SUBSCRIBERS[0]):
                loads[name].socket.sendall(loads[name].encode([("0", "")])[0])
            time.sleep(0.0005)
        time.sleep(INTERVAL_MS / 2000)
        heard = [key.data for key, _ in selector.select(0)]
    return heard if len(heard) == len(loads) else []
