"""How nodes know of each other. These signals decide when to try for the lead, never who has it.

They go by plain NATS, so they carry on through JetStream's elections and fill no disk.
"""

import asyncio
import secrets
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Literal, Self

import msgspec
from msgspec import Struct

from venue.cluster.failures import UnavailableError
from venue.cluster.link import Link
from venue.config import JournalConfig, VenueConfig

BEAT_SECONDS = 0.2
RECENT_SECONDS = 2  # An operator is shown the nodes heard in this time.
MAX_NODES = 64

Role = Literal["leader", "standby"]


class Beat(Struct):
    id: str  # Of the process.
    name: str  # For people.
    since: float  # When it joined, by its own clock.
    role: Role = "standby"
    position: int = 0

    @classmethod
    def of(cls, config: VenueConfig) -> Self:
        name = f"{socket.gethostname()}:{config.listen.port}"
        return cls(secrets.token_hex(8), name, time.time())


class Peers:
    """The last beat heard from each other node."""

    def __init__(self, own: Beat) -> None:
        self._own = own
        self._heard: dict[str, tuple[float, Beat]] = {}

    def hear(self, payload: bytes) -> None:
        with suppress(msgspec.DecodeError):
            beat = msgspec.json.decode(payload, type=Beat)
            if beat.id != self._own.id:
                self._heard.pop(beat.id, None)
                self._heard[beat.id] = time.monotonic(), beat
            if len(self._heard) > MAX_NODES:
                del self._heard[next(iter(self._heard))]

    def heard(self, role: Role, since: float) -> list[Beat]:
        return [beat for at, beat in self._heard.values() if at >= since and beat.role == role]


def subject_of(config: JournalConfig) -> str:
    return f"{config.stream}.nodes"


@contextmanager
def beating(
    config: JournalConfig, servers: list[str], beat: Callable[[], Beat | None]
) -> Iterator[None]:
    """Send beats through every server, so that losing one does not silence them.

    They come from a thread, because a leader that spends seconds on one large auction is busy and
    not dead. Its successor would have to spend as long.
    """
    stopping = threading.Event()

    async def send(link: Link) -> None:
        while not stopping.is_set():
            if current := beat():
                with suppress(UnavailableError):
                    await link.publish(subject_of(config), msgspec.json.encode(current))
            await asyncio.sleep(BEAT_SECONDS)
        await link.close()

    async def send_to_all() -> None:
        await asyncio.gather(*map(send, links))

    links = [Link(config, [server]) for server in servers]
    threading.Thread(target=lambda: asyncio.run(send_to_all()), name="beats", daemon=True).start()
    try:
        yield
    finally:
        stopping.set()
