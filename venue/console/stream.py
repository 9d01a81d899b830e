"""The event stream. A reader has no queue, only its place in the board's bounded history."""

import asyncio
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import islice, takewhile

import msgspec
from aiohttp import web

from venue.console.auction import Auction
from venue.console.board import Board, History
from venue.console.pacer import Pacer
from venue.console.public_api import encode, history_of
from venue.console.replies import Refusal

MAX_STREAMS = 100
MAX_SYMBOLS = 16  # For one stream.
FRAME_SECONDS = 0.2
MAX_AUCTIONS_A_FRAME = 50  # Of one market. Older ones are passed over.
LISTING_SECONDS = 1
CLOCK_SECONDS = 2
STALL_SECONDS = 10  # A reader that takes nothing for this long is cut off.

_SOCKET_BUFFER_BYTES = 128 * 1024
# The second header stops nginx from holding events back.
_HEADERS = {"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"}


class Streams:
    def __init__(self, board: Callable[[], Board], pacer: Pacer) -> None:
        self.open: set[asyncio.Transport] = set()
        self._board = board
        self._pacer = pacer

    async def serve(self, request: web.Request) -> web.StreamResponse:
        board, symbols = self._board(), dict.fromkeys(request.query.getall("symbol", ()))
        if len(symbols) > MAX_SYMBOLS:
            raise Refusal(400, f"one stream can follow {MAX_SYMBOLS} markets; open another")
        if len(self.open) >= MAX_STREAMS:
            raise Refusal(503, f"{MAX_STREAMS} streams are open already; try again later")
        reader = _Reader(board, [history_of(board, symbol) for symbol in symbols], self._pacer)
        response, transport = web.StreamResponse(headers=_HEADERS), request.transport
        if transport is None:
            return response
        self.open.add(transport)
        try:
            # Refusal: the venue has stopped leading. OSError: the reader has gone or stalled.
            with suppress(Refusal, OSError):
                _bound_buffer(transport)
                await response.prepare(request)
                while self._board() is board and reader.is_current() and not transport.is_closing():
                    if frame := await reader.next_frame():
                        async with asyncio.timeout(STALL_SECONDS):
                            await response.write(frame)
                    await asyncio.sleep(FRAME_SECONDS)
        finally:
            self.open.discard(transport)
            if transport.get_write_buffer_size():
                transport.abort()
        return response


class _Reader:
    def __init__(self, board: Board, histories: list[History], pacer: Pacer) -> None:
        self._board = board
        self._pacer = pacer
        # The last auction sent. The stream opens with each market's latest.
        self._sequences = {
            history: history.auctions[-1].sequence - 1 if history.auctions else 0
            for history in histories
        }
        self._sent: dict[object, bytes] = {}
        self._due: dict[bytes, float] = {}

    def is_current(self) -> bool:
        """False once a reload has removed one of its markets, or changed a tick or lot size."""
        return all(self._board.history(one.market.symbol) is one for one in self._sequences)

    async def next_frame(self) -> bytes:
        auctions: list[Auction] = []
        async with self._pacer.turn():
            frame = self._venue_events()
            for history in self._sequences:
                detail = msgspec.json.encode(self._board.detail(history.market))
                frame += self._if_changed(history, b"market", detail)
                auctions += self._unsent(history)
        encoded = await encode(auctions, self._pacer)
        return frame + b"".join([_event(b"auction", auction) for auction in encoded])

    def _venue_events(self) -> bytes:
        events = b""
        if self._is_due(b"clock", CLOCK_SECONDS):
            # The wall clock, because the venue's own time is that of its latest input.
            events += _event(b"clock", b'{"time_ms":%d}' % (time.time_ns() // 1_000_000))
        if self._is_due(b"markets", LISTING_SECONDS):
            events += self._if_changed(self._board, b"markets", self._board.listing())
        return events

    def _unsent(self, history: History) -> list[Auction]:
        sent, newest_first = self._sequences[history], reversed(history.auctions)
        unsent = takewhile(lambda auction: auction.sequence > sent, newest_first)
        auctions = list(islice(unsent, MAX_AUCTIONS_A_FRAME))[::-1]
        if auctions:
            self._sequences[history] = auctions[-1].sequence
        return auctions

    def _is_due(self, name: bytes, every_seconds: float) -> bool:
        now = time.monotonic()
        if now < self._due.get(name, 0):
            return False
        self._due[name] = now + every_seconds
        return True

    def _if_changed(self, subject: object, name: bytes, data: bytes) -> bytes:
        before, self._sent[subject] = self._sent.get(subject), data
        return b"" if data == before else _event(name, data)


def _event(name: bytes, data: bytes) -> bytes:
    return b"event: %b\ndata: %b\n\n" % (name, data)


def _bound_buffer(transport: asyncio.Transport) -> None:
    """Left alone, the kernel holds megabytes for a reader that has stopped."""
    connection = transport.get_extra_info("socket")
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SOCKET_BUFFER_BYTES)
