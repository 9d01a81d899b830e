"""Realistic order flow: a LOBSTER file's, or else made-up flow in the same proportions."""

import os
import random
from collections.abc import Iterator
from pathlib import Path

from tools.bench import load
from tools.bench.load import Request
from venue.lab.flow.actions import Action, read_actions

_SIDES = {"buy": 1, "sell": 2}
_IOC = "59=3\x01"
_MADE_UP_REQUESTS = 90_000
_SHARE_OF_TAKES = 0.07
_OPEN_ORDERS = 400


def flow_file() -> Path | None:
    return Path(name) if (name := os.environ.get("FLOW")) else None


def by_session(sessions: int) -> tuple[str, list[list[Request]]]:
    """A reference price, and each session's requests. An order's life stays with one session."""
    path = flow_file()
    shares: list[list[Request]] = [[] for _ in range(sessions)]
    for order_number, request in _recorded(path) if path else _made_up():
        shares[order_number % sessions].append(request)
    first = next(body for share in shares for msg_type, body in share if msg_type == "D")
    return first.partition("\x0144=")[2].partition("\x01")[0], shares


def _recorded(path: Path) -> Iterator[tuple[int, Request]]:
    for action in read_actions(path):
        if not isinstance(action, Action):
            continue
        side = _SIDES[action.side]
        if action.verb == "cancel":
            yield action.row.order_id, load.cancel(action.id, action.original_id, side)
            continue
        more = {"add": "", "take": _IOC, "reduce": f"41={action.original_id}\x01"}[action.verb]
        _, body = load.order(action.id, side, action.price, action.quantity, more)
        owner = action.row.line if action.verb == "take" else action.row.order_id
        yield owner, ("G" if action.verb == "reduce" else "D", body)


def _made_up() -> Iterator[tuple[int, Request]]:
    generator = random.Random(1)
    resting: list[tuple[int, int]] = []
    for number in range(_MADE_UP_REQUESTS):
        side = generator.choice((1, 2))
        taking = generator.random() < _SHARE_OF_TAKES
        if not taking and len(resting) > _OPEN_ORDERS:
            original, side = resting.pop(generator.randrange(len(resting)))
            yield original, load.cancel(number, original, side)
            continue
        ticks = -3 if taking else generator.randint(1, 50)
        cents = 10_000 + (ticks if side == 2 else -ticks)
        price = f"{cents // 100}.{cents % 100:02}"
        yield number, load.order(number, side, price, 100, _IOC if taking else "")
        if not taking:
            resting.append((number, side))
