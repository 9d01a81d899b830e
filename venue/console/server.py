"""The console's HTTP server, which shares the venue's event loop."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Iterable
from importlib.resources import files
from pathlib import PurePath
from typing import Self

from aiohttp import web
from aiohttp.http import HttpProcessingError

from venue.config import Address, ConsoleConfig
from venue.console import guard, metrics, operator_api
from venue.console.board import Board
from venue.console.pacer import Pacer
from venue.console.public_api import PublicApi
from venue.console.replies import Refusal, reply
from venue.console.sources import Sources
from venue.console.stream import Streams
from venue.errors import VenueError

MAX_CONNECTIONS = 256  # They share the process's descriptors with the brokers' connections.
MAX_BODY_BYTES = 16 * 1024

_STOP_SECONDS = 1
_FOR_MONITORS = ("/healthz", "/metrics")  # Asked for under any name, and they change nothing.
_CONTENT_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


def _is_our_fault(record: logging.LogRecord) -> bool:
    """The complaint about a malformed request quotes it, and so could quote the token."""
    error = record.exc_info[1] if record.exc_info else None
    return not isinstance(error, HttpProcessingError | web.RequestPayloadError | ConnectionError)


_logger = logging.getLogger("console_failed")
_logger.addFilter(_is_our_fault)


class Console:
    """It listens for as long as the process runs, whether or not that leads."""

    _listener: asyncio.AbstractServer
    _board: Board
    _metrics: metrics.Metrics

    def __init__(self, config: ConsoleConfig, more_routes: Iterable[web.RouteDef] = ()) -> None:
        self.url = ""
        self._sources: Sources | None = None
        self._address = config.listen
        self._guard = guard.Guard(config)
        self._pacer = Pacer()
        self._streams = Streams(self._current_board, self._pacer)
        self._runner = web.AppRunner(
            self._application(more_routes),
            access_log=None,
            logger=_logger,
            shutdown_timeout=_STOP_SECONDS,
            auto_decompress=False,
            # Or the requests of clients that have gone would queue for the pacer without bound.
            handler_cancellation=True,
        )

    async def __aenter__(self) -> Self:
        host, loop = self._address.host, asyncio.get_running_loop()
        await self._runner.setup()
        try:
            listener = await loop.create_server(self._accept, host, self._address.port)
        except OSError as error:
            reason = (error.strerror or str(error)).rpartition(": ")[2]
            problem = f"the console cannot listen on {self._address}: {reason}"
            raise VenueError(f"{problem}. Change `console.listen`.") from None
        self._listener = listener
        self.url = f"http://{Address(host, listener.sockets[0].getsockname()[1])}"
        return self

    async def __aexit__(self, *_: object) -> None:
        self._listener.close()
        await self._runner.cleanup()

    def watch(self, sources: Sources) -> None:
        """Call before the venue starts to serve. History and counts start afresh."""
        self._board = Board(sources.sequencer, sources.clock, sources.operator.config)
        self._sources, self._metrics = sources, metrics.Metrics(sources)

    def _application(self, more_routes: Iterable[web.RouteDef]) -> web.Application:
        application = web.Application(middlewares=[self._admit], client_max_size=MAX_BODY_BYTES)
        application.on_response_prepare.append(_add_headers)
        application.add_routes(
            [
                web.get("/healthz", self._health),
                web.get("/metrics", self._scrape),
                web.get("/api/events", self._streams.serve, allow_head=False),
                *PublicApi(self._current_board, self._pacer).routes(),
                *operator_api.OperatorApi(self._current_sources, self._pacer).routes(),
                *_page_routes(),
                *more_routes,
            ]
        )
        return application

    def _accept(self) -> asyncio.Protocol:
        """At the bound the oldest goes. Turning newcomers away would fail the health check."""
        server = self._runner.server
        assert server is not None
        transports = [one.transport for one in server.connections if one.transport]
        if len(transports) >= MAX_CONNECTIONS:
            others = [one for one in transports if one not in self._streams.open]
            for transport in others[: len(transports) + 1 - MAX_CONNECTIONS]:
                transport.abort()
        return server()

    @web.middleware
    async def _admit(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        await asyncio.sleep(0)  # Or pipelined requests would be served back to back.
        try:
            if request.path not in _FOR_MONITORS:
                self._guard.check_host(request)
            if request.path.startswith(operator_api.PREFIX):
                self._guard.check_operator(request)
            return await handler(request)
        except Refusal as refusal:
            response = reply({"error": refusal.message}, refusal.status)
            if refusal.status == web.HTTPUnauthorized.status_code:
                response.headers["WWW-Authenticate"] = "Bearer"
            return response
        except web.HTTPClientError as error:
            return reply({"error": error.reason.lower()}, error.status)

    def _live_sources(self) -> Sources | None:
        return self._sources if self._sources and self._sources.accepts_logons() else None

    def _current_sources(self) -> Sources:
        if (sources := self._live_sources()) is None:
            raise Refusal(503, "this process is starting, stopping or a standby")
        return sources

    def _current_board(self) -> Board:
        self._current_sources()
        return self._board

    async def _health(self, _: web.Request) -> web.Response:
        sources = self._live_sources()
        if sources is None:
            return reply({"status": "not_leading"}, 503)
        if sources.sequencer.is_stalled:
            return reply({"status": "stalled"}, 503)
        # It holds no auctions then, but a load balancer must still let brokers in to cancel.
        return reply({"status": "clock_behind" if sources.clock.lag_ms else "ok"})

    async def _scrape(self, request: web.Request) -> web.Response:
        async with self._pacer.turn():
            current = self._metrics if self._live_sources() else None
            body = metrics.exposition(current, sealed=not self._guard.has_token(request))
        return web.Response(body=body, headers={"Content-Type": metrics.CONTENT_TYPE})


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    caching = response.headers.get("Cache-Control")  # The log's tiles never change.
    response.headers.update(guard.HEADERS)
    if caching:
        response.headers["Cache-Control"] = caching


def _page_routes() -> list[web.RouteDef]:
    """The files are read once, so no request names a path, and an upgrade cannot mix releases."""

    def route(name: str, body: bytes) -> web.RouteDef:
        async def serve(_: web.Request) -> web.Response:
            content_type = _CONTENT_TYPES[PurePath(name).suffix]
            return web.Response(body=body, content_type=content_type, charset="utf-8")

        return web.get("/" if name == "index.html" else f"/static/{name}", serve)

    return [
        route(file.name, file.read_bytes())
        for file in files("venue.console").joinpath("static").iterdir()
        if PurePath(file.name).suffix in _CONTENT_TYPES
    ]
