"""What is served under /log/: the tiled log, proofs, and each firm's openings."""

import asyncio
import hmac
import logging
from collections.abc import Awaitable, Callable

from aiohttp import web

from sessions.events import log_event
from venue.proofs.commitment import ProvedAuction, digest, encode
from venue.proofs.errors import ProofError
from venue.proofs.publisher import Publisher
from venue.proofs.store import Store
from venue.proofs.tlog.checkpoints import Checkpoint, parse_size
from venue.proofs.tlog.tiles import Tile

MAX_PAGE_OPENINGS = 256
MAX_PAGE_BYTES = 1024 * 1024  # A page ends with the opening that passes this.

_FOR_EVER = {"Cache-Control": "public, max-age=31536000, immutable"}


class Api:
    """`publisher` gives one that has published, or raises an HTTP error."""

    def __init__(
        self,
        store: Store,
        publisher: Callable[[], Awaitable[Publisher]],
        firms_by_token: dict[str, str],
    ) -> None:
        self._store = store
        self._publisher = publisher
        self._firms = {digest(token.encode()): firm for token, firm in firms_by_token.items()}

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/log/checkpoint", self._checkpoint),
            web.get("/log/final", self._final),
            web.get("/log/policy", self._policy),
            web.get("/log/tile/{path:.+}", self._tile),
            web.get("/log/proof", self._proof),
            web.get("/log/openings", self._openings),
        ]

    async def _checkpoint(self, _: web.Request) -> web.Response:
        return web.Response(text=str((await self._publisher()).published))

    async def _final(self, _: web.Request) -> web.Response:
        note = (await self._publisher()).final
        if note is None:
            raise web.HTTPNotFound(text="no checkpoint is final yet\n")
        return web.Response(text=str(note))

    async def _policy(self, _: web.Request) -> web.Response:
        return web.Response(text=str((await self._publisher()).policy))

    async def _tile(self, request: web.Request) -> web.Response:
        note = (await self._publisher()).published
        tile = Tile.at(request.path.removeprefix("/log/"))
        if note is None or tile is None or not tile.is_within(Checkpoint.of(note).size):
            raise web.HTTPNotFound(text="the log has no such tile\n")
        body = self._store.tile(tile)
        return web.Response(body=body, content_type="application/octet-stream", headers=_FOR_EVER)

    async def _proof(self, request: web.Request) -> web.Response:
        origin = (await self._publisher()).log.name
        symbol, time_ms = request.query.get("symbol", ""), _number(request, "time")
        number = self._store.first_closed_from(time_ms, symbol)
        proof = None if number is None else self._store.proof(origin, number)
        if proof is None:
            raise web.HTTPNotFound(text="no auction of that symbol is final since that time\n")
        return web.Response(text=str(proof))

    async def _openings(self, request: web.Request) -> web.Response:
        firm, store = self._firm_of(request), self._store
        origin, page = (await self._publisher()).log.name, bytearray()
        for number in store.entries_of(firm, _number(request, "index"), MAX_PAGE_OPENINGS):
            proof = store.proof(origin, number)
            if proof is None or len(page) > MAX_PAGE_BYTES:
                break
            page += encode(ProvedAuction(str(proof), store.opening(number, firm))) + b"\n"
            await asyncio.sleep(0)
        return web.Response(body=page, content_type="application/jsonl")

    def _firm_of(self, request: web.Request) -> str:
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        offered = digest(token.strip().encode(errors="replace"))
        for known, firm in self._firms.items():
            if hmac.compare_digest(offered, known) and scheme.lower() == "bearer":
                return firm
        if scheme:
            log_event("log_token_refused", logging.WARNING, peer=request.headers.get("Forwarded"))
        problem = "send your firm's token as `Authorization: Bearer TOKEN`\n"
        raise web.HTTPUnauthorized(text=problem, headers={"WWW-Authenticate": "Bearer"})


def _number(request: web.Request, name: str) -> int:
    try:
        return parse_size(request.query.get(name, ""))
    except ProofError:
        raise web.HTTPBadRequest(text=f"give `{name}` as a whole number\n") from None
