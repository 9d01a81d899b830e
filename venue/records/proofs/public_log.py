"""A venue's log as an outsider reads it. Nothing that the server says is taken on trust."""

import asyncio
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import Self
from urllib.parse import urlencode

import aiohttp

from venue.errors import VenueError
from venue.proofs.commitment import ProvedAuction
from venue.proofs.entry import Entry
from venue.proofs.errors import ProofError
from venue.proofs.tlog import merkle, tiles
from venue.proofs.tlog.checkpoints import Checkpoint, EntryProof, read_checkpoint
from venue.proofs.tlog.http import ask
from venue.proofs.tlog.notes import MAX_NOTE_BYTES, Note
from venue.proofs.tlog.policy import Policy
from venue.records.proofs.lines import MAX_LINE_BYTES, decode_line

TIMEOUT_SECONDS = 120
_CACHED_TILES = 64


class PublicLog:
    """`url` is the console's, with or without its /log."""

    _head: Checkpoint

    def __init__(self, url: str, policy: Policy) -> None:
        self._url = url.removesuffix("/log") + "/log/"
        self._policy = policy
        self._runner = asyncio.Runner()
        self._bundle = lru_cache(_CACHED_TILES)(self._fetch_bundle)
        self._hashes = lru_cache(_CACHED_TILES)(self._fetch_hashes)

    def __enter__(self) -> Self:
        async def connect() -> aiohttp.ClientSession:
            return aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(TIMEOUT_SECONDS))

        self._http = self._runner.run(connect())
        try:
            self._refresh()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._runner.run(self._http.close())
        self._runner.close()

    @property
    def size(self) -> int:
        return self._head.size

    def require_extends(self, note: Note, name: str) -> None:
        """Raises ProofError unless the log as it is served now begins with that one."""
        try:
            earlier = self._policy.signed(note)
        except ProofError as error:
            raise ProofError(f"{name}: {error}") from None
        if earlier.size > self.size:
            self._refresh()
        self._require_extends(earlier, name)

    def require_extends_saved(self, paths: Iterable[Path]) -> None:
        for path in paths:
            self.require_extends(read_checkpoint(path), str(path))

    def entry(self, index: int) -> Entry:
        head = self._head
        entry = self._bundle(tiles.Tile.holding(None, index, head.size))[index % tiles.WIDTH]
        proof = merkle.inclusion_proof(self._subtree, index, head.size)
        if not merkle.is_included(merkle.leaf_hash(entry), index, head.size, proof, head.root):
            raise ProofError(f"entry {index} as it is served is not in the log's checkpoint")
        return Entry.unpack(entry)

    def proof_from(self, symbol: str, time_ms: int) -> str | None:
        """Of the market's first auction that closed at or after a time, if that is final."""
        path = f"proof?{urlencode({'symbol': symbol, 'time': max(time_ms, 0)})}"
        return self._get(path, may_lack=True).decode(errors="replace") or None

    def openings(self, index: int, token: str) -> Iterator[ProvedAuction]:
        """The token's firm's, from this entry to the last that is final."""
        while page := self._get(f"openings?index={index}", MAX_LINE_BYTES, token=token):
            for line in page.splitlines():
                proved = decode_line(line, ProvedAuction)
                place = EntryProof.parse(proved.proof).place
                if place < index:
                    raise ProofError("the venue gives openings out of order")
                index = place + 1
                yield proved

    def _refresh(self) -> None:
        earlier: Checkpoint | None = getattr(self, "_head", None)
        self._head = self._policy.signed(
            Note.parse(self._get("checkpoint").decode(errors="replace"))
        )
        if earlier is not None:
            self._require_extends(earlier, "the checkpoint that it served a moment ago")

    def _require_extends(self, earlier: Checkpoint, name: str) -> None:
        head = self._head
        if earlier.origin != head.origin:
            raise ProofError(f"{name} is of the log {earlier.origin}, and this is {head.origin}")
        if earlier.size > head.size:
            raise ProofError(
                f"the log has been rolled back: it has {head.size:,} entries, and {name} is signed "
                f"for {earlier.size:,}"
            )
        if not head.extends(
            earlier, merkle.consistency_proof(self._subtree, earlier.size, head.size)
        ):
            raise ProofError(
                f"the venue has signed two histories: its log does not begin with the "
                f"{earlier.size:,} entries of {name}"
            )

    def _subtree(self, height: int, index: int) -> bytes:
        level, within = divmod(height, tiles.HEIGHT)
        first = index << within
        subtrees = self._hashes(tiles.Tile.holding(level, first, self._head.size))
        return subtrees(within, first % tiles.WIDTH >> within)

    def _fetch_hashes(self, tile: tiles.Tile) -> merkle.Subtrees:
        data, size = self._get(tile.path), merkle.HASH_BYTES
        if len(data) != tile.width * size:
            raise ProofError(f"{self._url}{tile.path} has the wrong length")
        return merkle.subtrees_of([data[at : at + size] for at in range(0, len(data), size)])

    def _fetch_bundle(self, tile: tiles.Tile) -> list[bytes]:
        entries = tiles.unbundle(self._get(tile.path))
        if len(entries) != tile.width:
            raise ProofError(f"{self._url}{tile.path} has the wrong length")
        return entries

    def _get(
        self, path: str, max_bytes: int = MAX_NOTE_BYTES, token: str = "", may_lack: bool = False
    ) -> bytes:
        url, headers = self._url + path, {"Authorization": f"Bearer {token}"} if token else {}
        answer = self._runner.run(ask(self._http, "GET", url, max_bytes, headers=headers))
        if answer.status == 404 and may_lack:
            return b""
        if answer.status == 401:
            raise VenueError("the venue does not know that token; ask its operator for your firm's")
        if answer.status != 200:
            raise VenueError(f"{url} answers with {answer}")
        return answer.body
