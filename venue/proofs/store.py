"""The log on disk: its entries, its tree, its final checkpoints, and what opens its commitments.

All but the cosignatures can be made again from the journal, so commits are not synced.
"""

import sqlite3
from bisect import bisect_left
from functools import lru_cache
from pathlib import Path
from typing import Any

import msgspec
import zstandard

from venue.proofs import commitment
from venue.proofs.commitment import Identities, Opening, Part, Terms
from venue.proofs.entry import Entry
from venue.proofs.recorder import SealedAuction, SealedPart
from venue.proofs.tlog import merkle, tiles
from venue.proofs.tlog.checkpoints import Checkpoint, EntryProof
from venue.proofs.tlog.latest import storing
from venue.proofs.tlog.notes import Note

FOLDER = "proofs"
STORE_FILE = "log.sqlite3"

_SCHEMA = """
    PRAGMA journal_mode = WAL;
    PRAGMA synchronous = NORMAL;
    CREATE TABLE IF NOT EXISTS entries (
        number INTEGER PRIMARY KEY, position, symbol, close_ms, entry, seed, terms);
    CREATE INDEX IF NOT EXISTS entries_by_close ON entries (symbol, close_ms);
    CREATE TABLE IF NOT EXISTS parts (
        number, firm, leaf, part, identities, PRIMARY KEY (number, firm));
    CREATE INDEX IF NOT EXISTS parts_by_firm ON parts (firm, number);
    CREATE TABLE IF NOT EXISTS subtrees (
        height, number, hash, PRIMARY KEY (height, number)) WITHOUT ROWID;
    CREATE TABLE IF NOT EXISTS final (origin, size, note, PRIMARY KEY (origin, size));
    CREATE TABLE IF NOT EXISTS followed (one INTEGER PRIMARY KEY, position);
"""
_CACHED_SUBTREES = 4096

_compress = zstandard.ZstdCompressor(level=1).compress
_decompress = zstandard.ZstdDecompressor().decompress


class Store:
    """One process writes, and any number read. Every method can raise StorageError."""

    def __init__(self, data_dir: Path, *, writable: bool) -> None:
        self.path = data_dir / FOLDER / STORE_FILE
        self.subtrees = lru_cache(_CACHED_SUBTREES)(self._subtree)
        with storing(self.path):
            uri = f"{self.path.absolute().as_uri()}?mode={'rwc' if writable else 'ro'}"
            self._database = sqlite3.connect(uri, uri=True)
            if writable:
                self._database.executescript(_SCHEMA)
        self.position: int = self._value("SELECT position FROM followed") or 0
        self.size: int = self._value("SELECT coalesce(max(number) + 1, 0) FROM entries")

    def put(self, auction: SealedAuction, position: int) -> None:
        """The next entry, or an earlier one again. If that differs, it and all after it go."""
        number, entry = auction.number, auction.entry.pack()
        if number < self.size:
            if self.subtrees(0, number) == merkle.leaf_hash(entry):
                return
            self.cut(number)
        place = number, position, auction.entry.symbol, auction.entry.close_ms
        row = *place, entry, auction.seed, commitment.encode(auction.terms)
        self._run("INSERT INTO entries VALUES (?, ?, ?, ?, ?, ?, ?)", *row)
        for firm, leaf, *texts in auction.parts:
            compressed = map(_compress, texts)
            self._run("INSERT INTO parts VALUES (?, ?, ?, ?, ?)", number, firm, leaf, *compressed)
        for subtree in merkle.completed_by(merkle.leaf_hash(entry), number, self.subtrees):
            self._run("INSERT INTO subtrees VALUES (?, ?, ?)", *subtree)
        self.size += 1

    def cut(self, size: int) -> None:
        self._run("DELETE FROM entries WHERE number >= ?", size)
        self._run("DELETE FROM parts WHERE number >= ?", size)
        self._run("DELETE FROM subtrees WHERE number >= ? >> height", size)
        self.subtrees.cache_clear()
        self.size = size

    def note_position(self, position: int) -> None:
        """Commit all that has been put, which comes of the journal's records up to this one."""
        if position != self.position:
            self._run("REPLACE INTO followed VALUES (1, ?)", position)
            self.position = position
        self._commit()

    def sync(self) -> None:
        self._run("PRAGMA wal_checkpoint(FULL)")

    def close(self) -> None:
        self._database.close()

    def entry(self, number: int) -> Entry:
        return Entry.unpack(self._value("SELECT entry FROM entries WHERE number = ?", number))

    def tile(self, tile: tiles.Tile) -> bytes:
        span = tile.indexes[0], tile.indexes[-1]
        if tile.level is None:
            query = "SELECT entry FROM entries WHERE number BETWEEN ? AND ? ORDER BY number"
            return tiles.bundle(entry for (entry,) in self._run(query, *span))
        query = "SELECT hash FROM subtrees WHERE height = ? AND number BETWEEN ? AND ?"
        return b"".join(one for (one,) in self._run(f"{query} ORDER BY number", tile.height, *span))

    def first_closed_from(self, time_ms: int, symbol: str) -> int | None:
        """The entry of a market's first auction that closed at or after a time."""
        query = "SELECT number FROM entries WHERE close_ms >= ? AND symbol = ?"
        found: int | None = self._value(f"{query} ORDER BY close_ms LIMIT 1", time_ms, symbol)
        return found

    def settled_in(self, first_position: int, last_position: int) -> range:
        """The entries that come of these records of the journal."""

        def position(number: int) -> int:
            return int(self._value("SELECT position FROM entries WHERE number = ?", number))

        numbers = range(self.size)
        ends = first_position, last_position + 1
        return range(*(bisect_left(numbers, end, key=position) for end in ends))

    def entries_of(self, firm: str, first: int, count: int) -> list[int]:
        query = "SELECT number FROM parts WHERE firm = ? AND number >= ? ORDER BY number LIMIT ?"
        return [number for (number,) in self._run(query, firm, first, count)]

    def auction(self, number: int) -> SealedAuction:
        [(seed, terms)] = self._run("SELECT seed, terms FROM entries WHERE number = ?", number)
        query = "SELECT firm, leaf, part, identities FROM parts WHERE number = ? ORDER BY leaf"
        parts = [
            SealedPart(firm, leaf, _decompress(part), _decompress(identities))
            for firm, leaf, part, identities in self._run(query, number)
        ]
        terms = msgspec.json.decode(terms, type=Terms)
        return SealedAuction(number, self.entry(number), terms, seed, parts)

    def keep_final(self, note: Note) -> None:
        origin, size, _ = Checkpoint.of(note)
        self._run("REPLACE INTO final VALUES (?, ?, ?)", origin, size, str(note))
        self._commit()

    def last_origin(self) -> str:
        return str(self._value("SELECT origin FROM final ORDER BY rowid DESC LIMIT 1") or "")

    def last_final(self, origin: str) -> Note | None:
        text = self._value(
            "SELECT note FROM final WHERE origin = ? ORDER BY size DESC LIMIT 1", origin
        )
        return Note.parse(text) if text else None

    def first_final_with(self, origin: str, number: int) -> Note | None:
        """Its cosignatures give the earliest time by which the entry was fixed."""
        query = "SELECT note FROM final WHERE origin = ? AND size > ? ORDER BY size LIMIT 1"
        text = self._value(query, origin, number)
        return Note.parse(text) if text else None

    def proof(self, origin: str, number: int) -> EntryProof | None:
        """None until the entry is final."""
        note = self.first_final_with(origin, number)
        if note is None:
            return None
        hashes = merkle.inclusion_proof(self.subtrees, number, Checkpoint.of(note).size)
        return EntryProof(self.entry(number).pack(), number, hashes, note)

    def opening(self, number: int, firm: str) -> Opening:
        auction = self.auction(number)
        own = next(part for part in auction.parts if part.firm == firm)
        leaves = commitment.all_leaves(auction.terms, (part.leaf for part in auction.parts))
        index = leaves.index(own.leaf)
        return Opening(
            msgspec.json.decode(own.part, type=Part),
            msgspec.json.decode(own.identities, type=Identities),
            index,
            merkle.inclusion_proof(merkle.subtrees_of(leaves), index, len(leaves)),
        )

    def _subtree(self, height: int, number: int) -> bytes:
        query = "SELECT hash FROM subtrees WHERE height = ? AND number = ?"
        return bytes(self._value(query, height, number))

    def _commit(self) -> None:
        with storing(self.path):
            self._database.commit()

    def _run(self, query: str, *values: object) -> list[Any]:
        with storing(self.path):
            return self._database.execute(query, values).fetchall()

    def _value(self, query: str, *values: object) -> Any:
        rows = self._run(query, *values)
        return rows[0][0] if rows else None
