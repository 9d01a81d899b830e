"""Realistic flow from ten sessions, with a drop copy and a subscriber, beside the bare acceptor.

The flow is a LOBSTER file's, named by FLOW, or else made up in the same proportions.
"""

import os
import random
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

from fix import tags
from fix.fields import parse
from tools.bench import Figures, compared, servers
from tools.bench.load import Load, exchange
from tools.bench.requests import DRESSED, Request, price_text, subscription
from venue.lab.flow.actions import Action, read_actions

SESSIONS = 10
REPEATS = 3

_SIDES = {"buy": 1, "sell": 2}
_DAY, _IOC = 0, 3
_MADE_UP_REQUESTS = 90_000
_SHARE_OF_TAKES = 0.07
_OPEN_ORDERS = 400


def measure() -> Figures:
    path = Path(name) if (name := os.environ.get("FLOW")) else None
    shares: list[list[Request]] = [[] for _ in range(SESSIONS)]
    for order_number, request in _recorded(path) if path else _made_up():
        shares[order_number % SESSIONS].append(request)  # An order stays with one session.
    first = next(body for share in shares for msg_type, body in share if msg_type == "D")
    markets = [servers.market(reference_price=parse(first)[tags.PRICE])]
    pairs, verdict = [], ""
    for _ in range(REPEATS):
        with servers.yardstick("bare", SESSIONS) as address:
            bare = _requests_a_second(address, shares)
        with (
            servers.venue(SESSIONS, feeds=1, copy=True, markets=markets) as venue,
            Load(venue.address, "FEED0") as feed,
            Load(venue.address, "COPY") as copy,
        ):
            feed.send([subscription()])
            pairs.append((_requests_a_second(venue.address, shares, [feed, copy]), bare))
            verdict = verdict or _verified(venue)
    flow = path.name.partition("_")[0] if path else "made-up"
    label = f"{sum(map(len, shares)):,} requests of {flow} flow"
    return [(label, compared(pairs, "{:,.0f}/s", "the bare acceptor")), ("venue verify", verdict)]


def _requests_a_second(
    address: str, shares: list[list[Request]], listeners: Sequence[Load] = ()
) -> float:
    with ExitStack() as stack:
        brokers = [stack.enter_context(Load(address, f"BROKER{n}")) for n in range(SESSIONS)]
        messages = {one: one.encode(share) for one, share in zip(brokers, shares, strict=True)}
        return sum(map(len, shares)) / exchange(messages, listeners)


def _verified(venue: servers.Venue) -> str:
    """What `venue verify` says of the journal. It raises if there is a fault."""
    venue.process.stop()
    command = [sys.executable, "-m", "venue", "verify", str(venue.data_dir)]
    return " ".join(subprocess.check_output(command, text=True).split())


def _recorded(path: Path) -> Iterator[tuple[int, Request]]:
    for action in read_actions(path):
        if not isinstance(action, Action):
            continue
        side = _SIDES[action.side]
        if action.verb == "cancel":
            yield action.row.order_id, DRESSED.cancel(action.id, action.original_id, side)
            continue
        terms = action.id, side, action.price, action.quantity
        if action.verb == "take":
            yield action.row.line, DRESSED.order(*terms, TimeInForce=_IOC)
        elif action.verb == "reduce":
            yield action.row.order_id, DRESSED.order(*terms, OrigClOrdID=action.original_id)
        else:
            yield action.row.order_id, DRESSED.order(*terms)


def _made_up() -> Iterator[tuple[int, Request]]:
    generator = random.Random(1)
    resting: list[tuple[int, int]] = []
    for number in range(_MADE_UP_REQUESTS):
        side = generator.choice((1, 2))
        taking = generator.random() < _SHARE_OF_TAKES
        if not taking and len(resting) > _OPEN_ORDERS:
            original, side = resting.pop(generator.randrange(len(resting)))
            yield original, DRESSED.cancel(number, original, side)
            continue
        ticks = -3 if taking else generator.randint(1, 50)
        price = price_text(10_000 + (ticks if side == 2 else -ticks))
        yield number, DRESSED.order(number, side, price, 100, TimeInForce=_IOC if taking else _DAY)
        if not taking:
            resting.append((number, side))
