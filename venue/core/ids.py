"""The client ids that a session has used today, and its finished orders, in little memory.

The newest are in a dict. Older ones are compressed in blocks, and found through a hash index that
takes eight bytes an id. Where an id is kept never shows in an outcome.
"""

from array import array
from collections.abc import Collection
from itertools import islice
from zlib import crc32

import msgspec
import zstandard
from msgspec import Raw, Struct

from venue.core.garbage import Container
from venue.core.order import Order

# A finished order under its first id; that first id under a later one; "" for an id that named no
# order; None for one that is free.
Entry = Order | str | None

# A quiet session never compacts. A busy one does so while the entries are still in the CPU's cache.
FIRST_ROOM, LATER_ROOM = 16_384, 512
BLOCK_ENTRIES = 256

# The hash's upper half picks a bucket, which is text since `in` scans that at memchr's speed. It
# has two characters for an id: the hash's lower half, and its block's number, moved out of the
# range of the first.
_HALF = 1 << 16
_MOST_BLOCKS = 0x10FFFF - _HALF
_BETWEEN_BUCKETS = chr(0x10FFFF)

# JSON, since a notional can pass 64 bits.
_encode = msgspec.json.Encoder().encode
_decode_block = msgspec.json.Decoder(dict[str, Raw]).decode
_decode_entries = msgspec.json.Decoder(dict[str, Entry]).decode
_decode_entry = msgspec.json.Decoder(Entry).decode
_compress = zstandard.ZstdCompressor(level=1).compress
_decompress = zstandard.ZstdDecompressor().decompress


class SavedIds(Struct):
    first_number: int
    recent: bytes
    collided: bytes
    blocks: list[bytes]
    buckets: bytes
    block_by_number: bytes
    earlier_blocks: dict[int, int]


class Ids:
    def __init__(self, first_number: int) -> None:
        """`first_number` is that of the day's first order."""
        self.recent: dict[str, Entry] = {}  # Write here, and `compact` when it outgrows `room`.
        self.room = FIRST_ROOM
        self.first_number = first_number
        # Ids whose hash was taken. So a look-up opens one block at most, whatever ids are chosen.
        self._collided: dict[str, Entry] = {}
        self._blocks: list[bytes] = []
        self._buckets: list[str] = []
        # One more than the block of each order: of today's by offset, and of older ones by number.
        self._block_by_number = array("I")
        self._earlier_blocks: dict[int, int] = {}

    def get(self, key: str) -> Entry:
        if key in self.recent:
            return self.recent[key]
        if not self._blocks:
            return None
        digest = crc32(key.encode())
        bucket, mark = self._buckets[digest >> 16], chr(digest & 0xFFFF)
        if mark not in bucket:
            return None
        if key in self._collided:
            return self._collided[key]
        block = self._blocks[ord(bucket[bucket.index(mark) + 1]) - _HALF]
        raw = _decode_block(_decompress(block)).get(key)
        return None if raw is None else _decode_entry(raw)

    def orders(self, numbers: Collection[int]) -> dict[int, Order]:
        """Those of the numbers that belong to finished orders."""
        blocks = {self._block_of(number) for number in numbers} - {0}
        found: dict[int, Order] = {}
        for entries in (_decode_entries(_decompress(self._blocks[one - 1])) for one in blocks):
            found |= _orders_in(entries, numbers)
        for number, order in found.items():  # A bust may have changed it since.
            if isinstance(newer := self._collided.get(order.first_id), Order):
                found[number] = newer
        return found | _orders_in(self.recent, numbers)

    def compact(self) -> None:
        """Move one block's worth of the oldest out of `recent`, if that is over its size."""
        recent = self.recent
        if len(recent) <= self.room or len(self._blocks) == _MOST_BLOCKS:
            return
        self.room = LATER_ROOM
        entries = dict(islice(recent.items(), BLOCK_ENTRIES))
        buckets = self._buckets = self._buckets or [""] * _HALF
        place = chr(_HALF + len(self._blocks))
        self._blocks.append(_packed(entries))
        for key, digest in zip(entries, map(crc32, map(str.encode, entries)), strict=True):
            del recent[key]
            index, mark = digest >> 16, chr(digest & 0xFFFF)
            bucket = buckets[index]
            if mark in bucket:
                self._collided[key] = entries[key]
            else:
                buckets[index] = f"{bucket}{mark}{place}"
        self._note_block([one.number for one in entries.values() if type(one) is Order])

    def containers(self) -> list[Container]:
        """What is slow to free."""
        return [self.recent, self._collided, self._blocks, self._buckets, self._earlier_blocks]

    def repack(self) -> None:
        """Give the blocks the bytes that this release, with this Zstandard, would have."""
        self._blocks = [_packed(_decode_entries(_decompress(block))) for block in self._blocks]

    def saved(self) -> SavedIds:
        return SavedIds(
            self.first_number,
            _encode(self.recent),
            _encode(self._collided),
            self._blocks,
            _BETWEEN_BUCKETS.join(self._buckets).encode(errors="surrogatepass"),
            self._block_by_number.tobytes(),
            self._earlier_blocks,
        )

    @classmethod
    def restored(cls, saved: SavedIds) -> "Ids":
        ids = cls(saved.first_number)
        ids.recent, ids._collided = _decode_entries(saved.recent), _decode_entries(saved.collided)
        ids._blocks, ids._earlier_blocks = saved.blocks, saved.earlier_blocks
        if saved.blocks:
            ids._buckets = saved.buckets.decode(errors="surrogatepass").split(_BETWEEN_BUCKETS)
            ids.room = LATER_ROOM
        ids._block_by_number.frombytes(saved.block_by_number)
        return ids

    def _note_block(self, numbers: list[int]) -> None:
        first, by_number, block = self.first_number, self._block_by_number, len(self._blocks)
        missing = max(numbers, default=0) - first + 1 - len(by_number)
        by_number.frombytes(bytes(max(missing, 0) * by_number.itemsize))
        for number in numbers:
            if number >= first:
                by_number[number - first] = block
            else:
                self._earlier_blocks[number] = block

    def _block_of(self, number: int) -> int:
        offset = number - self.first_number
        if 0 <= offset < len(self._block_by_number):
            return self._block_by_number[offset]
        return self._earlier_blocks.get(number, 0)


def _packed(entries: dict[str, Entry]) -> bytes:
    """A copy, since what zstandard returns keeps as much memory as its input took."""
    return bytes(memoryview(_compress(_encode(entries))))


def _orders_in(entries: dict[str, Entry], numbers: Collection[int]) -> dict[int, Order]:
    return {
        one.number: one for one in entries.values() if type(one) is Order and one.number in numbers
    }
