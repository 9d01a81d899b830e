"""The one snapshot, in JetStream's object store."""

import asyncio
import io
import logging
from pathlib import Path

import nats.errors
from nats.js.api import ObjectMeta, ObjectMetaOptions
from nats.js.errors import BucketNotFoundError, ObjectNotFoundError

from sessions.events import log_event
from venue.cluster.failures import UnavailableError
from venue.cluster.link import Link
from venue.cluster.messages import OVERHEAD_BYTES
from venue.journal.interface import JournalError

CHUNK_BYTES = 128 * 1024
ATTEMPTS = 3

_OBJECT = "snapshot"
# A download that is replaced midway never ends, so each has a time limit.
_LOAD_SECONDS = 5
_SLOWEST_BYTES_A_SECOND = 2 * 1024 * 1024
_FAILURES = (OSError, nats.errors.Error, UnavailableError)


class SnapshotStore:
    def __init__(self, link: Link, stream: str) -> None:
        self.replicas = 1
        self._link = link
        self._bucket = f"{stream}_snapshots"

    async def save(self, file: Path) -> None:
        """One long auction is enough to time out a try, since it holds up the event loop."""
        for _ in range(ATTEMPTS):
            try:
                return await self._save(file)
            except _FAILURES as error:
                problem = repr(error)
        raise JournalError(f"bucket {self._bucket} cannot be written: {problem}")

    async def load(self) -> bytes | None:
        """None also if it cannot be had, which costs only time."""
        for _ in range(ATTEMPTS):
            try:
                return await self._load()
            except (BucketNotFoundError, ObjectNotFoundError):
                break
            except _FAILURES as error:
                log_event("snapshot_not_loaded", logging.WARNING, reason=repr(error))
        return None

    async def _save(self, file: Path) -> None:
        jetstream = (await self._link.client()).jetstream()
        try:
            store = await jetstream.object_store(self._bucket)
        except BucketNotFoundError:
            store = await jetstream.create_object_store(self._bucket, replicas=self.replicas)
        before = (await store.status()).stream_info
        size = min(CHUNK_BYTES, self._link.max_payload - OVERHEAD_BYTES)
        with file.open("rb") as source:
            meta = ObjectMeta(options=ObjectMetaOptions(max_chunk_size=size))
            await store.put(_OBJECT, source, meta)
        if before is not None and before.state.last_seq:
            # An upload that was cut short leaves chunks that nothing else would remove.
            await jetstream.purge_stream(f"OBJ_{self._bucket}", seq=before.state.last_seq + 1)

    async def _load(self) -> bytes:
        store = await (await self._link.client()).jetstream().object_store(self._bucket)
        size = (await store.get_info(_OBJECT)).size or 0
        data = io.BytesIO()
        async with asyncio.timeout(_LOAD_SECONDS + size / _SLOWEST_BYTES_A_SECOND):
            await store.get(_OBJECT, writeinto=data)
        return data.getvalue()
