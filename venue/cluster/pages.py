"""Runs of messages that are known to exist, fetched a bounded page at a time."""

import asyncio
import time
from contextlib import suppress

import msgspec
from nats.aio.msg import Msg

from venue.cluster.failures import UnavailableError
from venue.cluster.stream import Stream

PAGE_BYTES = 1024 * 1024
MAX_SINGLES = 32
MAX_BATCH = 512
BATCH_REST_SECONDS = 60


class Pages:
    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._singles = MAX_SINGLES // 4
        self._batches_rest_until = 0.0

    async def fetch(self, first: int, count: int) -> list[bytes | None]:
        """At least one of them. None stands for a message that has been removed."""
        if count > MAX_SINGLES and time.monotonic() > self._batches_rest_until:
            with suppress(UnavailableError):
                if len(batch := await self._batch(first, min(count, MAX_BATCH))) > 1:
                    return [*batch]
            self._batches_rest_until = time.monotonic() + BATCH_REST_SECONDS
        sequences = range(first, first + min(count, self._singles))
        page = await asyncio.gather(*map(self._stream.get, sequences))
        largest = max(len(payload or b" ") for payload in page)
        self._singles = max(min(PAGE_BYTES // largest, MAX_SINGLES), 1)
        return page

    async def _batch(self, first: int, count: int) -> list[bytes]:
        """Several times quicker, but any replica may be asked, and it may be behind or dead."""
        subject = f"$JS.API.DIRECT.GET.{self._stream.name}"
        request = msgspec.json.encode({"seq": first, "batch": count, "max_bytes": PAGE_BYTES})
        batch = []
        replies = await self._stream.link.collect(subject, request, _ends_batch)
        for sequence, reply in enumerate(replies, first):
            if not reply.data or (reply.headers or {}).get("Nats-Sequence") != str(sequence):
                break
            batch.append(bytes(reply.data))
        return batch


def _ends_batch(reply: Msg) -> bool:
    """A status ends it. A server before 2.11 knows no batches, and sends one plain message."""
    return not reply.data or "Nats-Num-Pending" not in (reply.headers or {})
