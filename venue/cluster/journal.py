"""The journal on JetStream: durable once a quorum has it, and open to one writer at a time."""

import secrets
import time
from collections.abc import AsyncGenerator, Callable, Collection, Iterable, Sequence
from pathlib import Path

from venue.cluster import provision
from venue.cluster.failures import ApiError
from venue.cluster.link import Link
from venue.cluster.messages import Claim, Part, Release, Writer, encode, split
from venue.cluster.objects import SharedDays, SnapshotStore
from venue.cluster.reader import Reader, Tail
from venue.cluster.stream import PATIENCE_SECONDS, Stream
from venue.config import JournalConfig, VenueConfig
from venue.journal.interface import Day, JournalError
from venue.journal.records import hash_of

# A NATS server that has lost the stream's lead can answer for this long, with an old tail.
STALE_SECONDS = 12

_PURGE_DENIED = 10110


class DeposedError(JournalError):
    """Another writer has the journal. Nothing more of this one's will ever be in it."""


class JetStreamJournal:
    """Anyone can read it. To append, `claim` it first."""

    def __init__(self, config: JournalConfig, patience_seconds: float | None = None) -> None:
        """Without a limit to its patience, it waits out any outage."""
        self.config = config
        self.name = f"stream {config.stream}"
        self.link = Link(config)
        self.stream = Stream(self.link, config.stream, patience_seconds)
        self.confirmed_at = 0.0  # When it was last known to be the writer.
        self.on_commit: Callable[[int, bytes], object] = lambda *_: None  # A position and its hash.
        self.stale_seconds = STALE_SECONDS
        self._reader = Reader(self.stream, self.name)
        self._snapshots = SnapshotStore(self.link, config.stream)
        self._days = SharedDays(self.link, config.stream)
        self._writer: Writer | None = None
        self._is_writing = False
        self._sequence = 0  # Of its own last message.
        self._last_payload = b""
        self._short_since: float | None = None
        self._appended = 0  # The position of the last record before that, or in it.
        self._seen = 0  # How many records a tail has shown.

    async def find(self) -> bool:
        """Connect, and say whether the stream exists."""
        await provision.connect(self.link)
        settings = await provision.find(self.stream)
        if settings is not None:
            self._note_replicas(settings["num_replicas"])
        return settings is not None

    async def provide(self) -> None:
        """Connect, and make the stream if it is new."""
        await provision.connect(self.link)
        self._note_replicas(await provision.provide(self.stream, self.config.replicas))

    async def tail(self) -> Tail:
        tail = await self._reader.tail()
        self._seen = max(self._seen, tail.records)
        return tail

    async def positions(self) -> range:
        return range((await self._reader.start())[0], (await self.tail()).records + 1)

    async def claim(self, tail: Tail, *, moving: bool = False, first: int = 1) -> bool:
        """Become the writer, unless anything has been written since that tail.

        An empty stream will begin at the position `first`.
        """
        writer, started = Writer(secrets.token_hex(8), moving), time.monotonic()
        appended = tail.records if tail.message else first - 1
        payload = encode(Claim(writer, appended + 1))
        follows = encode(tail.message) if tail.message else None
        if not await self.stream.put(tail.sequence + 1, payload, follows):
            return False
        self._writer, self._sequence, self._appended = writer, tail.sequence + 1, appended
        self._last_payload, self.confirmed_at = payload, started
        self._is_writing = True
        return True

    async def confirm(self) -> None:
        """Raise DeposedError if the journal is no longer this writer's. It writes nothing."""
        started, sequence = time.monotonic(), self._sequence
        tail = await self._reader.tail()
        if tail.message is not None and tail.sequence >= sequence:
            if tail.message.writer != self._writer:
                raise self._deposed()
            self.confirmed_at, self._short_since = max(self.confirmed_at, started), None
            return
        if self._short_since is None or self._short_since < self.confirmed_at:
            self._short_since = time.monotonic()
        if time.monotonic() - self._short_since >= self.stale_seconds:
            raise DeposedError(f"{self.name} has lost records that this node wrote")

    async def release(self, successor: str = "") -> None:
        """Stop being the writer, so that the next need not wait."""
        own = self._own_writer()
        while True:
            try:
                await self._put([encode(Release(Writer(own.id), self._appended + 1, successor))])
                break
            except DeposedError:
                # An append that was canceled may have been stored all the same.
                sequence, last = tail = await self.tail()
                if last is None or last.writer != own or sequence <= self._sequence:
                    raise
                self._sequence, self._appended = sequence, tail.records
                self._last_payload = encode(last)
        self._is_writing = False

    async def has_successor(self) -> bool:
        """Whether a later writer has written more than its claim."""
        last = (await self.tail()).message
        return isinstance(last, Part) and last.writer != self._writer

    async def append(self, position: int, record: bytes) -> None:
        await self._put(self._parts(position, [record]))
        self._appended = position
        self.on_commit(position, hash_of(record))

    async def append_many(self, first: int, records: Sequence[bytes]) -> None:
        """For a journal that is being moved in, and that will be read back."""
        parts = self._parts(first, records)
        if not await self.stream.put_many(self._sequence + 1, parts):
            raise self._deposed()
        self._sequence += len(parts)
        self._appended += len(records)
        self._last_payload = parts[-1] if parts else self._last_payload

    async def read(
        self, first: int, last: int | None = None
    ) -> AsyncGenerator[tuple[int, bytes], None]:
        if last is None or last > max(self._seen, self._appended):
            await self.tail()
            last = self._seen if last is None else min(last, self._seen)
        async for numbered in self._reader.records(first, last):
            yield numbered

    async def trim(self, first: int) -> None:
        sequence = await self._reader.seek(first)

        async def attempt() -> None:
            try:
                await self.stream.ask("PURGE", seq=sequence)
            except ApiError as error:
                if error.code != _PURGE_DENIED:
                    raise
                raise JournalError(
                    f"the days are archived, but {self.name} denies purges and cannot be trimmed. "
                    "`venue move-journal --from-stream` moves the rest to one that can."
                ) from None

        await self.stream.persist(attempt)

    async def share_days(self, folder: Path, days: Collection[Day], first_needed: int) -> None:
        await self._days.share(folder, days, first_needed)

    async def fetch_day(self, position: int, folder: Path) -> None:
        await self._days.fetch(position, folder)

    async def save_snapshot(self, file: Path) -> None:
        await self._snapshots.save(file)

    async def load_snapshot(self) -> bytes | None:
        return await self._snapshots.load()

    async def close(self) -> None:
        await self.link.close()

    def _note_replicas(self, replicas: int) -> None:
        self._snapshots.replicas = self._days.replicas = replicas
        self.stale_seconds = STALE_SECONDS if replicas > 1 else 0

    def _parts(self, first: int, records: Sequence[bytes]) -> list[bytes]:
        writer = self._own_writer()
        if first != self._appended + 1:
            raise JournalError(f"{self.name} takes record {self._appended + 1} next, not {first}")
        limit = self.link.max_payload
        numbered = enumerate(records, first)
        return [part for one in numbered for part in split(writer, *one, limit)]

    async def _put(self, payloads: Iterable[bytes]) -> None:
        # One at a time: sent together, the second could follow a rival's claim and be accepted.
        for payload in payloads:
            started = time.monotonic()
            if not await self.stream.put(self._sequence + 1, payload, self._last_payload):
                raise self._deposed()
            self._sequence += 1
            self._last_payload, self.confirmed_at = payload, started

    def _own_writer(self) -> Writer:
        if self._writer is None or not self._is_writing:
            raise JournalError(f"{self.name} is not open for writing")
        return self._writer

    def _deposed(self) -> DeposedError:
        return DeposedError(f"another node has taken over {self.name}")


async def open_for_reading(config: VenueConfig) -> JetStreamJournal:
    assert config.journal is not None
    journal = JetStreamJournal(config.journal, PATIENCE_SECONDS)
    try:
        if not await journal.find():
            raise JournalError(f"NATS has no {journal.name}; this venue has not run there yet")
    except BaseException:
        await journal.close()
        raise
    return journal
