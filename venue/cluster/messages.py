"""What the stream holds: records, cut into parts that NATS accepts, and changes of writer."""

from collections.abc import Iterator

import msgspec
from msgspec import Struct

from venue.journal.interface import JournalError

MAX_PART_BYTES = 512 * 1024
OVERHEAD_BYTES = 512  # More than a part's other fields and NATS's headers can take.


class Writer(Struct, array_like=True, frozen=True):
    """One process's one spell of writing."""

    id: str
    moving: bool = False  # It is copying in a journal, which nobody may trade on yet.


class _Message(Struct, array_like=True, tag=True):
    writer: Writer
    position: int  # Of the record that it is part of, or else of the next.


class Part(_Message):
    """A record exists once its last part does. A Claim voids the parts of an unfinished one."""

    offset: int
    record_size: int
    data: bytes

    @property
    def is_last(self) -> bool:
        return self.offset + len(self.data) == self.record_size


class Claim(_Message):
    """Takes the stream's next number, and so fences off whoever wrote before."""


class Release(_Message):
    """Nobody need wait for this writer. If it names a successor, that one goes first."""

    successor: str = ""


Message = Part | Claim | Release

encode = msgspec.msgpack.Encoder().encode
_decode = msgspec.msgpack.Decoder(Message).decode


def decode(name: str, sequence: int, payload: bytes) -> Message:
    try:
        message: Message = _decode(payload)
    except msgspec.DecodeError:
        raise JournalError(
            f"{name}: message {sequence} is no part of a journal that this release can read"
        ) from None
    return message


def split(writer: Writer, position: int, record: bytes, max_payload: int) -> Iterator[bytes]:
    size = min(max_payload - OVERHEAD_BYTES, MAX_PART_BYTES)
    if size < OVERHEAD_BYTES:
        raise JournalError(f"NATS's max_payload is {max_payload} bytes; raise it to 1KB or more")
    for offset in range(0, len(record) or 1, size):
        yield encode(Part(writer, position, offset, len(record), record[offset : offset + size]))
