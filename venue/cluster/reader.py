"""Records by position, out of a stream that is numbered by message."""

from collections.abc import AsyncIterator
from contextlib import suppress
from typing import NamedTuple

from venue.cluster.messages import Message, Part, decode
from venue.cluster.pages import Pages
from venue.cluster.stream import Stream
from venue.journal.interface import JournalError, TrimmedError


class Tail(NamedTuple):
    """The stream's last message. What has been read may be stale, but it is never wrong."""

    sequence: int = 0
    message: Message | None = None

    @property
    def records(self) -> int:
        """How many are whole."""
        if self.message is None:
            return 0
        is_whole = isinstance(self.message, Part) and self.message.is_last
        return self.message.position - (not is_whole)


class Reader:
    def __init__(self, stream: Stream, name: str) -> None:
        self._stream = stream
        self._pages = Pages(stream)
        self._name = name
        self._landmark = 0, 0  # The position and the last message of the record last read.

    async def tail(self) -> Tail:
        stored = await self._stream.last()
        return Tail(stored.sequence, decode(self._name, *stored)) if stored else Tail()

    async def start(self) -> tuple[int, int]:
        """The first position that the stream holds, and its first message."""
        stored = await self._stream.first()
        return (decode(self._name, *stored).position, stored.sequence) if stored else (1, 1)

    async def records(self, first: int, last: int) -> AsyncIterator[tuple[int, bytes]]:
        """A tail must have shown that they exist."""
        if first > last:
            return
        position, sequence = first, await self.seek(first)
        record = bytearray()
        while position <= last:
            for message in await self._page(sequence, last - position + 1, position):
                if isinstance(message, Part):
                    if message.offset == 0:
                        record.clear()
                    if (message.position, message.offset) != (position, len(record)):
                        raise self._damaged(sequence, f"is not the next part of record {position}")
                    record += message.data
                    if message.is_last:
                        self._landmark = position, sequence
                        yield position, bytes(record)
                        position += 1
                sequence += 1

    async def seek(self, position: int) -> int:
        """The first message at that position.

        A record takes at least one message, so a jump by the number of records still to pass never
        goes too far. It falls short only by the claims and extra parts on the way.
        """
        if self._landmark[0] == position - 1 > 0:
            return self._landmark[1] + 1
        while True:
            reached, sequence = await self.start()
            if position < reached:
                raise TrimmedError(self._name, position)
            if reached <= self._landmark[0] < position:
                reached, sequence = self._landmark
            with suppress(TrimmedError):  # The start has moved meanwhile.
                while reached < position:
                    sequence += position - reached
                    reached = (await self._page(sequence, 1, position))[0].position
                return sequence

    async def _page(self, first: int, count: int, wanted_position: int) -> list[Message]:
        page = []
        for sequence, payload in enumerate(await self._pages.fetch(first, count), first):
            if payload is not None:
                page.append(decode(self._name, sequence, payload))
            elif sequence < (await self.start())[1]:
                raise TrimmedError(self._name, wanted_position)
            else:
                raise self._damaged(sequence, "is missing")
        return page

    def _damaged(self, sequence: int, how: str) -> JournalError:
        return JournalError(f"{self._name} is damaged: message {sequence} {how}. Restore a backup.")
