"""A record as SQLite holds it. A large one is compressed, since each page lengthens a sync."""

import zstandard

from venue.journal.records import HASH_BYTES, NO_HASH

_PAGE_BYTES = 4000
_MAX_RECORD_BYTES = 10**9  # What SQLite would take uncompressed.


class Compressor:
    """For one thread at a time."""

    def __init__(self) -> None:
        self._compress = zstandard.ZstdCompressor(level=1).compress

    def row(self, record: bytes) -> bytes:
        """A record begins with its hash, so zeros in that place mark a compressed one."""
        is_worth_it = _PAGE_BYTES < len(record) <= _MAX_RECORD_BYTES
        return NO_HASH + self._compress(record) if is_worth_it else record


def record_in(row: bytes) -> bytes:
    """A damaged row is returned as it is, and so fails the check of its hash."""
    if not row.startswith(NO_HASH):
        return row
    frame = row[HASH_BYTES:]
    try:
        is_bounded = zstandard.frame_content_size(frame) <= _MAX_RECORD_BYTES
        return zstandard.decompress(frame) if is_bounded else row
    except zstandard.ZstdError:
        return row
