"""One finished day in a file: Zstandard frames of records, and then an index of the frames.

Hashes do not compress, so they are left out and worked out again. The index has the hash at each
frame's end, which vouches for the frame.
"""

import asyncio
import os
import re
from bisect import bisect_left
from collections.abc import AsyncGenerator, AsyncIterable
from hashlib import sha256
from pathlib import Path

import msgspec
import zstandard
from msgspec import Struct

from venue.journal.interface import Day, JournalError
from venue.journal.records import HASH_BYTES, hash_of

FILE_VERSION = 1
FRAME_BYTES = 1024 * 1024  # Before compression. A reader unpacks one frame at a time.
MAX_FRAME_BYTES = 1 << 30  # A frame ends with a whole record, which can be large.
LEVEL = 9

_NAME = re.compile(r"(\d{4}-\d\d-\d\d)\.(\d{1,19})\.day")
_SKIPPABLE = b"\x50\x2a\x4d\x18"  # Begins a frame that other Zstandard readers pass over.
_HASH_MARK = b"\xc4\x20"  # MessagePack's, before 32 bytes.
_LENGTH_BYTES = 4

_decode_frame = msgspec.msgpack.Decoder(list[tuple[bytes, bytes]]).decode


class _Frame(Struct, array_like=True):
    """Where it ends: in the journal, in the hash chain and in the file."""

    last: int
    head: bytes
    end: int


class _Index(Struct):
    version: int
    date: str
    first: int
    previous_file: str
    frames: list[_Frame]  # The first is empty, and stands for the day before.


def first_position(name: str) -> int | None:
    """None if that is not the name of a day's file."""
    match = _NAME.fullmatch(name)
    return int(match[2]) if match else None


async def write_day(
    path: Path, day: Day, previous_file: str, previous: bytes, records: AsyncIterable[bytes]
) -> None:
    """The records have been checked, and the first follows the hash `previous`."""
    compress = zstandard.ZstdCompressor(LEVEL).compress
    frames = [_Frame(day.first - 1, previous, 0)]
    bodies: list[tuple[bytes, bytes]] = []
    position, size = day.first - 1, 0
    with path.open("wb") as file:
        async for packed in records:
            before, _, after = packed[HASH_BYTES:].partition(_HASH_MARK + previous)
            bodies.append((before, after))
            position, size, previous = position + 1, size + len(packed), hash_of(packed)
            if size >= FRAME_BYTES or position == day.last:
                file.write(compress(msgspec.msgpack.encode(bodies)))
                frames.append(_Frame(position, previous, file.tell()))
                bodies, size = [], 0
        index = _Index(FILE_VERSION, day.date, day.first, previous_file, frames)
        body = msgspec.msgpack.encode(index)
        length = (HASH_BYTES + len(body) + _LENGTH_BYTES).to_bytes(_LENGTH_BYTES, "little")
        file.writelines([_SKIPPABLE, length, sha256(body).digest(), body, length])


class DayFile:
    """Raises JournalError, naming the file, if it cannot be read or believed."""

    def __init__(self, path: Path) -> None:
        self.name = str(path)
        self._path = path
        index = self._read_index()
        self.day = Day(index.date, index.first, index.frames[-1].last)
        self.previous_file = index.previous_file
        self.head = index.frames[-1].head
        self._frames = index.frames
        self._unpacked: tuple[int, list[bytes]] = 0, []

    async def read(
        self, first: int, last: int | None = None
    ) -> AsyncGenerator[tuple[int, bytes], None]:
        last = self.day.last if last is None else min(last, self.day.last)
        while first <= last:
            number = bisect_left(self._frames, first, key=lambda frame: frame.last)
            if self._unpacked[0] != number:
                self._unpacked = number, await asyncio.to_thread(self._unpack, number)
            start = self._frames[number - 1].last + 1
            for packed in self._unpacked[1][first - start : last - start + 1]:
                yield first, packed
                first += 1

    def _read_index(self) -> _Index:
        length = int.from_bytes(self._bytes(-_LENGTH_BYTES, _LENGTH_BYTES), "little")
        data = self._bytes(-length, length) if length <= MAX_FRAME_BYTES else b""
        body = data[HASH_BYTES:-_LENGTH_BYTES]
        if sha256(body).digest() != hash_of(data):
            raise self._damaged("it is cut short, or is not a day of a journal")
        try:
            index = msgspec.msgpack.decode(body, type=_Index)
        except msgspec.DecodeError:
            index = None
        if index is None or index.version > FILE_VERSION:
            raise JournalError(f"a later release wrote {self.name}. Use that, or a newer one.")
        if len(index.frames) < 2 or index.frames[0].last != index.first - 1:
            raise self._damaged("its index lists no records")
        return index

    def _unpack(self, number: int) -> list[bytes]:
        start, end = self._frames[number - 1 : number + 1]
        data, head, records = self._bytes(start.end, end.end - start.end), start.head, []
        try:
            is_bounded = zstandard.frame_content_size(data) <= MAX_FRAME_BYTES
            bodies = _decode_frame(zstandard.decompress(data)) if is_bounded else []
        except (zstandard.ZstdError, msgspec.DecodeError):
            bodies = []
        for before, after in bodies:
            body = b"".join((before, _HASH_MARK, head, after))
            head = sha256(body).digest()
            records.append(head + body)
        if (head, len(records)) != (end.head, end.last - start.last):
            raise self._damaged(f"records {start.last + 1} to {end.last} do not match their hash")
        return records

    def _bytes(self, offset: int, count: int) -> bytes:
        """A negative offset counts from the end."""
        try:
            with self._path.open("rb") as file:
                size = file.seek(0, os.SEEK_END)
                file.seek(max(size + offset, 0) if offset < 0 else offset)
                return file.read(min(count, size))
        except OSError as error:
            raise JournalError(f"{self.name} cannot be read: {error.strerror}") from None

    def _damaged(self, how: str) -> JournalError:
        return JournalError(f"{self.name} is damaged: {how}. Put back a good copy.")
