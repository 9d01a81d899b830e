"""An auction's entry in the log: all that the public sees of it."""

import struct
from typing import NamedTuple, Self

from venue.proofs.errors import ProofError

FORMAT = 1

_LAYOUT = struct.Struct(">B32sQQIH?40s40s32s")
ENTRY_BYTES = _LAYOUT.size


class Entry(NamedTuple):
    symbol: str
    close_ms: int
    previous_close_ms: int  # Of this market's last entry, or 0.
    day: int  # Counts the journal's days from 1.
    rules: int
    opens_day: bool  # It is the market's first of that day, and restates the resting orders.
    price: str  # Empty if nothing traded.
    quantity: str
    commitment: bytes

    @classmethod
    def unpack(cls, data: bytes) -> Self:
        if len(data) != ENTRY_BYTES or data[0] != FORMAT:
            raise ProofError("an entry is not an auction's, or is of a later release's format")
        _, symbol, close_ms, previous_ms, day, rules, opens, price, quantity, commitment = (
            _LAYOUT.unpack(data)
        )
        symbol, price, quantity = (
            text.rstrip(b"\0").decode("latin-1") for text in (symbol, price, quantity)
        )
        return cls(symbol, close_ms, previous_ms, day, rules, opens, price, quantity, commitment)

    def pack(self) -> bytes:
        fields = (field.encode() if isinstance(field, str) else field for field in self)
        return _LAYOUT.pack(FORMAT, *fields)
