"""One connection to NATS at a time, moved to the next server when it fails.

The client's own reconnection is off: it would buffer what is sent meanwhile, without saying
whether it left, and it takes minutes to notice a server that has gone silent.
"""

import asyncio
import random
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import count
from typing import NamedTuple

import nats.errors
from nats.aio.client import Client
from nats.aio.msg import Msg

from venue.cluster.credentials import connect_options
from venue.cluster.failures import (
    NoRespondersError,
    RefusedError,
    UnavailableError,
    UnreachableError,
    describe,
    is_refusal,
)
from venue.config import JournalConfig

REQUEST_SECONDS = 2
CONNECT_SECONDS = 2

_CLOSE_SECONDS = 0.5
_FAILURES = (OSError, nats.errors.Error)  # Time-outs are OSErrors.


class _Request(NamedTuple):
    is_last: Callable[[Msg], bool]
    replies: list[Msg]
    ended: asyncio.Future[bool]


class Link:
    """Connects when it is first used, and again after a failure. Raises UnavailableError."""

    def __init__(self, config: JournalConfig, servers: Iterable[str] = ()) -> None:
        """With `servers`, it keeps to those. Otherwise it learns the rest of their cluster."""
        self.servers = list(servers) or random.sample(config.servers, len(config.servers))
        # Servers gossip bare IP addresses, which their certificates seldom name.
        self._learns = not servers and config.tls is None
        self.connections = 0  # How many it has made. Whatever was published between two is lost.
        self.max_payload = sys.maxsize  # The least of any server so far.
        self.server_version = 0, 0  # Of the latest connection.
        self._options = connect_options(config)
        self._client: Client | None = None
        self._connecting = asyncio.Lock()
        self._inbox = ""
        self._tokens = count()
        self._waiting: dict[str, _Request] = {}
        self._listeners: dict[str, Callable[[bytes], object]] = {}
        self._complaint: Exception | None = None

    @property
    def is_connected(self) -> bool:
        return self._client is not None and self._client.is_connected

    async def client(self) -> Client:
        # The client can swallow a cancel, and its caller would then retry all through an outage.
        if (task := asyncio.current_task()) is not None and task.cancelling():
            raise asyncio.CancelledError
        async with self._connecting:
            if self._client is None or not self._client.is_connected:
                await self.close()
                self._client = await self._connect_to_any()
            return self._client

    async def listen(self, subject: str, listener: Callable[[bytes], object]) -> None:
        """Hear the subject on this connection and on every later one."""
        self._listeners[subject] = listener
        if self._client is not None:
            with suppress(*_FAILURES):
                await _subscribe(self._client, subject, listener)

    async def publish(self, subject: str, payload: bytes) -> None:
        """Return once the server has it. That says nothing of who hears it."""
        client = await self.client()
        try:
            await client.publish(subject, payload)
            await client.flush(REQUEST_SECONDS)
        except _FAILURES as error:
            raise await self._give_up(client, error) from None

    async def request(
        self, subject: str, payload: bytes, headers: dict[str, str] | None = None
    ) -> bytes:
        (reply,) = await self.collect(subject, payload, lambda _: True, headers)
        if not reply.data:
            raise NoRespondersError("no JetStream server answers for the stream")
        return bytes(reply.data)

    async def collect(
        self,
        subject: str,
        payload: bytes,
        is_last: Callable[[Msg], bool],
        headers: dict[str, str] | None = None,
    ) -> list[Msg]:
        """Make a request that has a run of replies."""
        client = await self.client()
        inbox = f"{self._inbox}.{next(self._tokens)}"
        request = self._waiting[inbox] = _Request(is_last, [], asyncio.Future())
        try:
            async with asyncio.timeout(REQUEST_SECONDS):
                await client.publish(subject, payload, inbox, headers)
                is_answered = await request.ended
        except _FAILURES as error:
            raise await self._give_up(client, error) from None
        finally:
            del self._waiting[inbox]
        if not is_answered:
            raise UnavailableError("the connection to NATS was lost")
        return request.replies

    async def close(self) -> None:
        """End the connection, if there is one. The next use tries another server first."""
        client, self._client = self._client, None
        if client is not None:
            self._fail_requests()
            self._learn_servers(client)
            self.servers.append(self.servers.pop(0))
            await _close(client)

    async def _connect_to_any(self) -> Client:
        problems, refused = [], False
        for server in list(self.servers):
            client, self._complaint = Client(), None
            try:
                await self._connect(client, server)
            except _FAILURES as error:
                cause = self._complaint or error
                problems.append(f"{server}: {describe(cause)}")
                refused = refused or is_refusal(cause)
                self.servers.append(self.servers.pop(0))
                await _close(client)
            else:
                self.connections += 1
                self.max_payload = min(self.max_payload, client.max_payload)
                version = client.connected_server_version
                self.server_version = version.major, version.minor
                self._learn_servers(client)
                return client
        kind = RefusedError if refused else UnreachableError
        raise kind(f"cannot connect to NATS ({'; '.join(problems)})")

    async def _connect(self, client: Client, server: str) -> None:
        async def note_complaint(error: Exception) -> None:
            self._complaint = error

        async def note_end() -> None:
            if client is self._client:
                self._fail_requests()

        async with asyncio.timeout(CONNECT_SECONDS):
            await client.connect(
                server,
                name="fba-venue",
                allow_reconnect=False,
                max_reconnect_attempts=1,
                reconnect_time_wait=0,
                error_cb=note_complaint,
                closed_cb=note_end,
                **self._options,
            )
            self._inbox = client.new_inbox()
            await client.subscribe(f"{self._inbox}.*", cb=self._take_reply)
            for subject, listener in list(self._listeners.items()):
                await _subscribe(client, subject, listener)

    def _learn_servers(self, client: Client) -> None:
        for url in client.discovered_servers if self._learns else ():
            if url.geturl() not in self.servers:
                self.servers.append(url.geturl())

    async def _take_reply(self, reply: Msg) -> None:
        request = self._waiting.get(reply.subject)
        if request is not None and not request.ended.done():
            request.replies.append(reply)
            if request.is_last(reply):
                request.ended.set_result(True)

    def _fail_requests(self) -> None:
        for request in self._waiting.values():
            if not request.ended.done():
                request.ended.set_result(False)

    async def _give_up(self, client: Client, error: Exception) -> UnavailableError:
        # A denied permission looks like a time-out, but for the server's complaint.
        problem = UnavailableError(f"{self.servers[0]}: {describe(self._complaint or error)}")
        if client is self._client:
            await self.close()
        return problem


async def _subscribe(client: Client, subject: str, listener: Callable[[bytes], object]) -> None:
    async def hear(message: Msg) -> None:
        listener(message.data)

    await client.subscribe(subject, cb=hear)


async def _close(client: Client) -> None:
    # Closing flushes, which a silent server can hold up for ever.
    with suppress(*_FAILURES):
        async with asyncio.timeout(_CLOSE_SECONDS):
            await client.close()
