"""Cut a byte stream into whole messages, and wrap a body in BodyLength and CheckSum."""

import re
from sys import maxsize
from zlib import adler32

from fix.compiled import compiled

SOH = "\x01"
MAX_MESSAGE_BYTES = 65_536

_OPENING = re.compile(r"8=FIX[^\x01]{1,8}\x019=([0-9]{1,20})\x01")
_LONGEST_OPENING = 37
_TRAILERS = tuple(f"10={total:03}\x01" for total in range(256))
TRAILER_BYTES = 7
# Adler-32 starts with one plus the byte sum, and is ten times faster than sum(). So many bytes
# cannot reach its modulus.
_ADLER_EXACT_BYTES = 256
_ADLER_EXACT_ASCII_BYTES = 515


class MessageTooLargeError(ValueError):
    """A BodyLength above the limit. The stream cannot be trusted past it."""


def trailer(data: bytes) -> str:
    """The CheckSum field that follows `data`."""
    step = _ADLER_EXACT_ASCII_BYTES if data.isascii() else _ADLER_EXACT_BYTES
    if len(data) <= step:
        return _TRAILERS[(adler32(data) - 1) & 255]
    total = 0
    for start in range(0, len(data), step):
        total += adler32(data[start : start + step]) - 1
    return _TRAILERS[total & 255]


@compiled
def frame(begin_string: str, body: str) -> str:
    """A whole message. `body` runs from MsgType(35) to the SOH before CheckSum(10)."""
    opened = f"8={begin_string}\x019={len(body)}\x01{body}"
    return opened + trailer(opened.encode("latin-1"))


@compiled
def checksum_holds(message: str) -> bool:
    return message.endswith(trailer(message[:-TRAILER_BYTES].encode("latin-1")))


@compiled
def messages_at(buffer: str, start: int, most: int, stop: int, max_body_bytes: int) -> list[str]:
    """Up to `most` whole messages in a row, from just there. Each begins before `stop`."""
    messages: list[str] = []
    while len(messages) < most and start < stop and (opening := _OPENING.match(buffer, start)):
        body_bytes = int(opening[1])
        end = opening.end() + body_bytes + TRAILER_BYTES
        if body_bytes > max_body_bytes or end > len(buffer) or buffer[end - 1] != SOH:
            break
        if not buffer.startswith("\x0110=", end - TRAILER_BYTES - 1):
            break
        messages.append(buffer[start:end])
        start = end
    return messages


class FrameReader:
    """Finds messages in a stream, however it was split.

    Garbled bytes are skipped up to the next BeginString, as FIX prescribes, and counted in
    `skipped_bytes`. Checksums are the caller's to check.
    """

    def __init__(self, max_message_bytes: int = MAX_MESSAGE_BYTES) -> None:
        self.max_message_bytes = max_message_bytes
        self.skipped_bytes = 0
        self._buffer = ""
        self._start = 0

    @property
    def buffered_bytes(self) -> int:
        return len(self._buffer) - self._start

    def feed(self, data: bytes) -> None:
        self._buffer = self._buffer[self._start :] + data.decode("latin-1")
        self._start = 0

    def take(self, most: int, enough_bytes: int = maxsize) -> list[str]:
        """Up to `most` whole messages, and no more once they come to `enough_bytes`.

        Raises MessageTooLargeError once the messages ahead of the large one have been taken.
        """
        messages, limit, stop = list[str](), self.max_message_bytes, self._start + enough_bytes
        while (room := most - len(messages)) > 0 and (self._start < stop or not messages):
            start = self._start
            if found := messages_at(self._buffer, start, room, max(stop, start + 1), limit):
                messages += found
                self._start += sum(map(len, found))
            elif not self._skip_garbled(may_raise=not messages):
                break
        return messages

    def _skip_garbled(self, *, may_raise: bool) -> int:
        """No whole message is next. Returns the bytes skipped, and none if one may yet be."""
        buffer, start = self._buffer, self._start
        opening = _OPENING.search(buffer, start)
        if opening is None:
            skipped = max(len(buffer) - _LONGEST_OPENING - start, 0)
        elif opening.start() > start:
            skipped = opening.start() - start
        elif (body_bytes := int(opening[1])) <= self.max_message_bytes:
            skipped = int(opening.end() + body_bytes + TRAILER_BYTES <= len(buffer))
        elif may_raise:
            raise MessageTooLargeError(
                f"BodyLength(9) {body_bytes} is above the limit of {self.max_message_bytes}"
            )
        else:
            skipped = 0
        self._start += skipped
        self.skipped_bytes += skipped
        return skipped
