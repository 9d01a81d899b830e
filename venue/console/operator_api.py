"""What the holder of the operator's token may read and do. It sees the open batch."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from functools import partial

import msgspec
from aiohttp import web
from msgspec import Struct

from venue.console.auction import Json
from venue.console.orders import Search, find_orders
from venue.console.pacer import Pacer
from venue.console.replies import JSON, Refusal, reply
from venue.console.sources import Sources
from venue.console.trades import latest_trades, positions
from venue.core.state import State
from venue.errors import VenueError

PREFIX = "/api/operator/"
SOURCE = "console"
TIMEOUT_SECONDS = 30


class _Body(Struct, forbid_unknown_fields=True):
    """A misspelt or missing filter must not widen an action to the whole venue."""


class _Markets(_Body):
    symbol: str | None = None
    all: bool = False


class _Orders(_Markets):
    firm: str | None = None
    session: str | None = None
    order_id: str | None = None


class _Firm(_Body):
    firm: str


class _Reference(_Body):
    symbol: str
    price: str


class _Auction(_Body):
    symbol: str
    close_ms: int


class _Session(_Body):
    session: str


class _Numbers(_Session):
    next_in: str | int | None = None
    next_out: str | int | None = None


_ACTIONS: dict[str, type[_Body]] = {
    "halt": _Markets,
    "resume": _Markets,
    "cancel": _Orders,
    "kill": _Firm,
    "unkill": _Firm,
    "reference": _Reference,
    "bust": _Auction,
    "disconnect": _Session,
    "sequence": _Numbers,
}


class OperatorApi:
    def __init__(self, sources: Callable[[], Sources], pacer: Pacer) -> None:
        self._sources = sources
        self._pacer = pacer

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get(PREFIX + "status", self._status),
            web.get(PREFIX + "rejects", self._rejects),
            web.get(PREFIX + "orders", self._orders),
            web.get(PREFIX + "trades", partial(self._read, latest_trades)),
            web.get(PREFIX + "positions", partial(self._read, positions)),
            *(web.post(PREFIX + action, self._act) for action in _ACTIONS),
        ]

    async def _status(self, _: web.Request) -> web.Response:
        async with self._pacer.turn():
            return reply(
                self._sources().operator.status() | {"time_ms": time.time_ns() // 1_000_000}
            )

    async def _rejects(self, _: web.Request) -> web.Response:
        async with self._pacer.turn():
            rejects = self._sources().rejects
            recent = [rejection._asdict() for rejection in reversed(rejects.recent)]
            return reply({"counts": rejects.counts, "recent": recent})

    async def _orders(self, request: web.Request) -> web.Response:
        if not set(request.query) <= set(Search._fields):
            raise Refusal(400, f"orders can be found by {', '.join(Search._fields)}")
        state = self._sources().sequencer.state
        return reply(await find_orders(state, Search(**request.query), self._pacer))

    async def _read(self, view: Callable[[State], Json], _: web.Request) -> web.Response:
        async with self._pacer.turn():
            return reply(view(self._sources().sequencer.state))

    async def _act(self, request: web.Request) -> web.Response:
        action = request.path.removeprefix(PREFIX)
        try:
            async with asyncio.timeout(TIMEOUT_SECONDS):
                arguments = await _arguments(request, _ACTIONS[action])
                act: Callable[..., Awaitable[str]] = getattr(self._sources().operator, action)
                return reply({"result": await act(SOURCE, **arguments)})
        except VenueError as error:
            raise Refusal(400, str(error)) from None
        except TimeoutError:
            raise Refusal(504, "the venue did not answer, and may or may not have acted") from None


async def _arguments(request: web.Request, kind: type[_Body]) -> dict[str, str]:
    if request.content_type != JSON:
        raise Refusal(415, f"send a JSON object, with Content-Type: {JSON}")
    try:
        body = msgspec.json.decode(await request.read(), type=kind)
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise Refusal(400, f"the request is not valid: {error}") from None
    arguments = msgspec.structs.asdict(body)
    everything = arguments.pop("all", False)
    if everything == any(value is not None for value in arguments.values()):
        raise Refusal(400, f'send either "all": true, or {" or ".join(arguments)}')
    return {name: str(value) for name, value in arguments.items() if value is not None}
