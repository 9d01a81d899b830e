"""Files in JetStream's object store: the one snapshot, and days that a resend may need."""

import asyncio
import io
import logging
import secrets
from collections.abc import Awaitable, Callable, Collection
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

import nats.errors
from nats.js.api import ObjectMeta, ObjectMetaOptions
from nats.js.errors import NotFoundError
from nats.js.object_store import ObjectStore

from sessions.events import log_event
from venue.cluster.failures import UnavailableError
from venue.cluster.link import Link
from venue.cluster.messages import OVERHEAD_BYTES
from venue.journal.day_file import first_position
from venue.journal.files import move_synced
from venue.journal.interface import Day, JournalError

CHUNK_BYTES = 128 * 1024
ATTEMPTS = 3

_SNAPSHOT = "snapshot"
# A download that is replaced midway never ends, so each has a time limit.
_LOAD_SECONDS = 5
_SLOWEST_BYTES_A_SECOND = 2 * 1024 * 1024
_FAILURES = (OSError, nats.errors.Error, UnavailableError)

Result = TypeVar("Result")


class _Bucket:
    def __init__(self, link: Link, name: str) -> None:
        self.replicas = 1
        self._link = link
        self._name = name

    async def _persist(self, verb: str, attempt: Callable[[], Awaitable[Result]]) -> Result:
        """One long auction is enough to time out a try, since it holds up the event loop."""
        for _ in range(ATTEMPTS):
            try:
                return await attempt()
            except _FAILURES as error:
                problem = repr(error)
        raise JournalError(f"bucket {self._name} cannot be {verb}: {problem}")

    async def _open(self, *, create: bool = False) -> ObjectStore:
        jetstream = (await self._link.client()).jetstream()
        try:
            return await jetstream.object_store(self._name)
        except NotFoundError:
            if not create:
                raise
        return await jetstream.create_object_store(self._name, replicas=self.replicas)

    async def _put(self, store: ObjectStore, name: str, file: Path, description: str = "") -> None:
        size = min(CHUNK_BYTES, self._link.max_payload - OVERHEAD_BYTES)
        meta = ObjectMeta(description=description, options=ObjectMetaOptions(max_chunk_size=size))
        with file.open("rb") as source:
            await store.put(name, source, meta)

    async def _get(self, name: str, target: io.BufferedIOBase) -> None:
        store = await self._open()
        size = (await store.get_info(name)).size or 0
        async with asyncio.timeout(_LOAD_SECONDS + size / _SLOWEST_BYTES_A_SECOND):
            await store.get(name, writeinto=target)


class SnapshotStore(_Bucket):
    def __init__(self, link: Link, stream: str) -> None:
        super().__init__(link, f"{stream}_snapshots")

    async def save(self, file: Path) -> None:
        await self._persist("written", partial(self._save, file))

    async def load(self) -> bytes | None:
        """None also if it cannot be had, which costs only time."""
        try:
            return await self._persist("read", self._load)
        except JournalError as error:
            log_event("snapshot_not_loaded", logging.WARNING, reason=str(error))
            return None

    async def _save(self, file: Path) -> None:
        store = await self._open(create=True)
        before = (await store.status()).stream_info
        await self._put(store, _SNAPSHOT, file)
        if before is not None and before.state.last_seq:
            # An upload that was cut short leaves chunks that nothing else would remove.
            jetstream = (await self._link.client()).jetstream()
            await jetstream.purge_stream(f"OBJ_{self._name}", seq=before.state.last_seq + 1)

    async def _load(self) -> bytes | None:
        with suppress(NotFoundError), io.BytesIO() as data:
            await self._get(_SNAPSHOT, data)
            return data.getvalue()
        return None


class SharedDays(_Bucket):
    """Whichever node leads must be able to resend. An object's description is its last position."""

    def __init__(self, link: Link, stream: str) -> None:
        super().__init__(link, f"{stream}_days")

    async def share(self, folder: Path, days: Collection[Day], first_needed: int) -> None:
        await self._persist("written", partial(self._share, folder, days, first_needed))

    async def fetch(self, position: int, folder: Path) -> None:
        await self._persist("read", partial(self._fetch, position, folder))

    async def _share(self, folder: Path, days: Collection[Day], first_needed: int) -> None:
        shared = await self._list()
        for day in days:
            if day.last >= first_needed and day.file_name not in shared:
                store = await self._open(create=True)
                await self._put(store, day.file_name, folder / day.file_name, str(day.last))
        for name, positions in shared.items():
            if positions.stop <= first_needed:
                await (await self._open()).delete(name)

    async def _fetch(self, position: int, folder: Path) -> None:
        for name, positions in (await self._list()).items():
            if position in positions:
                folder.mkdir(mode=0o700, exist_ok=True)
                file = folder / f"{name}.{secrets.token_hex(4)}.fetching"
                try:
                    with file.open("wb") as target:
                        await self._get(name, target)
                    await asyncio.to_thread(move_synced, file, folder / name)
                finally:
                    file.unlink(missing_ok=True)

    async def _list(self) -> dict[str, range]:
        with suppress(NotFoundError):
            return {
                one.name: range(first, int(one.description or 0) + 1)
                for one in await (await self._open()).list(ignore_deletes=True)
                if not one.deleted and (first := first_position(one.name))
            }
        return {}
