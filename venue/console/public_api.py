"""What anyone may read."""

import re
from collections.abc import Callable

import msgspec
from aiohttp import web

from venue.console.auction import Auction
from venue.console.board import MAX_KEPT, Board, History
from venue.console.pacer import Pacer
from venue.console.replies import Refusal, reply
from venue.text.wording import quoted

DEFAULT_LIMIT = 100
AUCTIONS_A_TURN = 10


class PublicApi:
    def __init__(self, board: Callable[[], Board], pacer: Pacer) -> None:
        self._board = board
        self._pacer = pacer

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/markets", self._markets),
            web.get("/api/market", self._market),
            web.get("/api/auctions", self._auctions),
            web.get("/api/trades", self._trades),
        ]

    async def _markets(self, _: web.Request) -> web.Response:
        async with self._pacer.turn():
            return reply(self._board().listing())

    async def _market(self, request: web.Request) -> web.Response:
        async with self._pacer.turn():
            return reply(self._board().detail(self._history(request).market))

    async def _auctions(self, request: web.Request) -> web.Response:
        auctions = list(self._history(request).auctions)[-_limit(request) :]
        encoded = await encode(auctions, self._pacer)
        return reply(b'{"auctions":[%b]}' % b",".join(encoded))

    async def _trades(self, request: web.Request) -> web.Response:
        async with self._pacer.turn():
            trades = [
                {"close_ms": close_ms, "price": price, "quantity": quantity}
                for close_ms, price, quantity in self._history(request).trades
            ]
            return reply(msgspec.json.encode({"trades": trades[-_limit(request) :]}))

    def _history(self, request: web.Request) -> History:
        if "symbol" not in request.query:
            raise Refusal(400, "name a market, as in ?symbol=ACME")
        return history_of(self._board(), request.query["symbol"])


def history_of(board: Board, symbol: str) -> History:
    if (history := board.history(symbol)) is None:
        raise Refusal(404, f"there is no market {quoted(symbol)}; /api/markets lists them")
    return history


async def encode(auctions: list[Auction], pacer: Pacer) -> list[bytes]:
    encoded: list[bytes] = []
    for first in range(0, len(auctions), AUCTIONS_A_TURN):
        async with pacer.turn():
            encoded += [auction.encoded() for auction in auctions[first : first + AUCTIONS_A_TURN]]
    return encoded


def _limit(request: web.Request) -> int:
    text = request.query.get("limit", str(DEFAULT_LIMIT))
    if not re.fullmatch(r"[0-9]{1,9}", text) or not 1 <= int(text) <= MAX_KEPT:
        raise Refusal(400, f"limit must be a whole number from 1 to {MAX_KEPT}")
    return int(text)
