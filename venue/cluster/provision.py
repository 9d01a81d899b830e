"""Finding the stream, making it if it is new, and refusing one that could lose records."""

import asyncio
import logging
import time
from typing import Any

from sessions.events import log_event
from venue.cluster.failures import ApiError, NoRespondersError, RefusedError, UnreachableError
from venue.cluster.link import Link
from venue.cluster.stream import NO_STREAM, RETRY_SECONDS, Stream
from venue.journal.interface import JournalError

DEFAULT_REPLICAS = 3
START_SECONDS = 5  # For servers that are starting beside the venue.
FIRST_THAT_SYNCS = 2, 10  # An older server has no `sync_interval`.

_NOT_CLUSTERED = 10074
_NAME_IN_USE = 10058
_NO_JETSTREAM = (10039, 10076)  # For this account, or at all.
# Incomplete results, too few servers up, no leader, the wrong server, and an offline stream.
_PASSING = (10004, 10005, 10008, 10009, 10118)

# Each setting, and the values of it under which JetStream neither drops nor refuses a message.
_SAFE: dict[str, tuple[object, ...]] = {
    "storage": ("file",),
    "retention": ("limits",),
    "discard": ("new",),
    "max_age": (0,),
    "max_msgs_per_subject": (-1, 0),
    "max_msg_size": (-1, 0),
    "persist_mode": (None, "default"),
}


async def connect(link: Link) -> None:
    """A first connection. Unlike a later one it is given up, since the config may be wrong."""
    deadline = time.monotonic() + START_SECONDS
    while True:
        try:
            await link.client()
            return
        except UnreachableError as error:
            if isinstance(error, RefusedError) or time.monotonic() > deadline:
                raise
        await asyncio.sleep(RETRY_SECONDS)


async def find(stream: Stream) -> dict[str, Any] | None:
    """The stream's settings, or None if it does not exist."""
    started = time.monotonic()

    async def attempt() -> dict[str, Any] | None:
        try:
            return (await stream.ask("INFO")).config
        except NoRespondersError:
            if time.monotonic() - started < START_SECONDS:
                raise
        except ApiError as error:
            if error.code == NO_STREAM:
                return None
            if error.code not in _NO_JETSTREAM:
                raise
        raise JournalError("JetStream is not enabled on that NATS server, or for that account")

    return await stream.persist(attempt)


async def provide(stream: Stream, replicas: int | None) -> int:
    """Make the stream ready to be written. Returns how many copies it has."""
    settings = await find(stream)
    while settings is None:
        await stream.persist(lambda: _create(stream, replicas))
        settings = await find(stream)
    for key, safe in {**_SAFE, "subjects": ([stream.subject],)}.items():
        if settings.get(key) not in safe:
            raise JournalError(
                f"stream {stream.name} cannot hold a journal: its {key} is {settings.get(key)}, "
                f"not {safe[0] or 'the default'}. Change that, or name another journal.stream."
            )
    copies = int(settings["num_replicas"])
    if copies < (replicas or 1):
        raise JournalError(
            f"journal.replicas is {replicas}, but stream {stream.name} has {copies}. "
            f"Raise it with: nats stream edit {stream.name} --replicas {replicas}"
        )
    if copies < DEFAULT_REPLICAS:
        log_event("journal_has_no_spare", logging.WARNING, stream=stream.name, replicas=copies)
    major, minor = stream.link.server_version
    if (major, minor) < FIRST_THAT_SYNCS:
        log_event("nats_cannot_sync", logging.WARNING, version=f"{major}.{minor}")
    return copies


async def _create(stream: Stream, replicas: int | None) -> None:
    try:
        await stream.ask(
            "CREATE",
            name=stream.name,
            description="A venue's journal",
            subjects=[stream.subject],
            num_replicas=replicas or DEFAULT_REPLICAS,
            storage="file",
            retention="limits",
            discard="new",
            allow_direct=True,
            deny_delete=True,
        )
    except ApiError as error:
        if error.code == _NOT_CLUSTERED and replicas is None:
            await _create(stream, 1)
        elif error.code in _PASSING:
            raise
        elif error.code != _NAME_IN_USE:  # Another node was quicker.
            raise JournalError(f"stream {stream.name} cannot be created: {error}") from None
