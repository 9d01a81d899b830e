"""A JetStream stream as numbered messages, with a write that names the number it must get.

Only the stream's leader answers these requests, so they can say where the stream ends. Consumers
are left unused, since a replica that lags can feed one.
"""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

import msgspec
from msgspec import Struct

from sessions.events import log_event
from venue.cluster.failures import ApiError, UnavailableError
from venue.cluster.link import REQUEST_SECONDS, Link
from venue.journal.interface import JournalError

RETRY_SECONDS = 0.1
# Longer than an election, which JetStream starts 4 to 9 s after it loses a leader.
PATIENCE_SECONDS = 20

NO_MESSAGE = 10037
NO_STREAM = 10059

_QUIET_SECONDS = 1  # A shorter outage is not logged.
_REMINDER_SECONDS = 30
_SURE_SECONDS = 0.5  # Too short for a store to be swapped and written up to the same number.

Result = TypeVar("Result")


class Stored(NamedTuple):
    sequence: int
    payload: bytes


class _Error(Struct):
    err_code: int = 0
    description: str = ""


class _Message(Struct):
    seq: int
    data: bytes = b""


class Reply(Struct):
    """What the venue reads of any reply."""

    error: _Error | None = None
    seq: int = 0
    message: _Message | None = None
    config: dict[str, Any] = {}


_decode_reply = msgspec.json.Decoder(Reply).decode


class Stream:
    """It keeps trying for ever, or for `patience_seconds` and then raises JournalError."""

    def __init__(self, link: Link, name: str, patience_seconds: float | None) -> None:
        self.link = link
        self.name = name
        self.subject = f"{name}.journal"
        self.patience_seconds = patience_seconds
        self._logged_at: float | None = None
        self._last_put: tuple[int, int, float] | None = None  # Its number, connection and time.

    async def get(self, sequence: int) -> bytes | None:
        """A message that is known to have been stored. None if it has been removed since."""
        return await self.persist(partial(self._look_up, sequence))

    async def last(self) -> Stored | None:
        return await self.persist(partial(self._get, last_by_subj=self.subject))

    async def first(self) -> Stored | None:
        return await self.persist(partial(self._get, seq=1, next_by_subj=self.subject))

    async def put(self, sequence: int, payload: bytes, follows: bytes | None = None) -> bool:
        """True once a quorum has the payload at that number; False if it can never be there.

        NATS compares only numbers, which a store that is restored from a copy gives out again. So
        unless the last write has only just gone through, the message before must be `follows`.

        No two payloads may be equal. Then a retry needs no duplicate window: of all its copies,
        however late, only one can follow the message before.
        """

        async def attempt() -> bool:
            is_sure = follows is None or self._has_just_put(sequence - 1)
            if not is_sure and await self._look_up(sequence - 1) != follows:
                return False
            self._last_put = None
            try:
                await self._publish(sequence, payload)
            except UnavailableError:
                # Even "wrong last sequence" settles nothing. It can mean that an earlier copy got
                # in, or that another's message is on its way and may yet be lost.
                if stored := await self._get(seq=sequence):
                    return stored.payload == payload
                raise
            self._last_put = sequence, self.link.connections, time.monotonic()
            return True

        return await self.persist(attempt)

    async def put_many(self, first: int, payloads: Sequence[bytes]) -> bool:
        """Quicker than `put`, but no fence: a later one can follow a rival's message."""
        sending = (self._publish(*numbered) for numbered in enumerate(payloads, first))
        failures = await asyncio.gather(*sending, return_exceptions=True)
        for sequence, (payload, failure) in enumerate(zip(payloads, failures, strict=True), first):
            if failure is not None and not await self.put(sequence, payload):
                return False
        return True

    async def ask(self, operation: str, **request: object) -> Reply:
        """One try at one of JetStream's operations on this stream."""
        subject = f"$JS.API.STREAM.{operation}.{self.name}"
        return _checked(await self.link.request(subject, msgspec.json.encode(request)))

    async def persist(self, attempt: Callable[[], Awaitable[Result]]) -> Result:
        started = moved_at = time.monotonic()
        while True:
            try:
                result = await attempt()
                break
            except UnavailableError as error:
                self._note_trouble(error, time.monotonic() - started)
            if time.monotonic() - moved_at > REQUEST_SECONDS:
                # This server may be cut off from the others.
                await self.link.close()
                moved_at = time.monotonic()
            await asyncio.sleep(RETRY_SECONDS)
        # Reads can succeed all through an outage of writes, and do not mark its end.
        if self._logged_at is not None and started < self._logged_at:
            self._logged_at = None
            log_event("journal_available", stream=self.name)
        return result

    def _note_trouble(self, error: UnavailableError, seconds: float) -> None:
        if self.patience_seconds is not None:
            if seconds > self.patience_seconds:
                raise JournalError(f"stream {self.name} is unavailable: {error}") from None
            return
        now = time.monotonic()
        is_due = self._logged_at is None or now - self._logged_at > _REMINDER_SECONDS
        if is_due and seconds > _QUIET_SECONDS:
            self._logged_at = now
            log_event("journal_unavailable", logging.ERROR, stream=self.name, reason=str(error))

    def _has_just_put(self, sequence: int) -> bool:
        if self._last_put is None or not self.link.is_connected:
            return False
        *which, at = self._last_put
        return which == [sequence, self.link.connections] and time.monotonic() - at < _SURE_SECONDS

    async def _look_up(self, sequence: int) -> bytes | None:
        if stored := await self._get(seq=sequence):
            return stored.payload
        # A server that has been deposed, and has not noticed, lacks the latest messages.
        last = await self._get(last_by_subj=self.subject)
        if last is None or last.sequence < sequence:
            raise UnavailableError(f"the stream now ends before message {sequence}")
        stored = await self._get(seq=sequence)
        return stored.payload if stored else None

    async def _publish(self, sequence: int, payload: bytes) -> None:
        headers = {"Nats-Expected-Last-Sequence": str(sequence - 1)}
        if _checked(await self.link.request(self.subject, payload, headers)).seq != sequence:
            raise UnavailableError("the acknowledgement is not for this message")

    async def _get(self, **which: object) -> Stored | None:
        try:
            message = (await self.ask("MSG.GET", **which)).message
        except ApiError as error:
            if error.code == NO_MESSAGE:
                return None
            raise
        return Stored(message.seq, message.data) if message else None


def _checked(data: bytes) -> Reply:
    try:
        reply = _decode_reply(data)
    except msgspec.DecodeError:
        raise UnavailableError("something other than JetStream answered") from None
    if reply.error is not None:
        raise ApiError(reply.error.err_code, reply.error.description)
    return reply
