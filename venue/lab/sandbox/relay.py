"""The sandbox's public socket. It passes bytes to the venue and back, and spoils some to order.

The faults are made here, outside the venue, so the venue recovers from them as from real ones.
"""

import asyncio
import time
from collections import defaultdict, deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from fix import tags
from fix.fields import GarbledError, parse
from fix.framing import FrameReader, MessageTooLargeError
from sessions.client.link import MAX_REPLY_BYTES, split_address
from sessions.client.spoiling import garbled, resent
from venue.errors import VenueError

MAX_CONNECTIONS = 512
MAX_WAITING_FAULTS = 1000
MAX_DELAYED_READS = 4096  # Past it, the venue sees a slow reader.

_READ_BYTES = 16_384
_SESSION_TYPES = frozenset("012345A")
_SPOILERS: dict[str, Callable[[str], str]] = {
    "gap": lambda _: "",
    "garble": garbled,
    "duplicate": lambda message: message + resent(message),
}


class Fault(NamedTuple):
    kind: str
    on_heartbeat: bool  # Otherwise it waits for an application message.


@dataclass
class _Session:
    faults: deque[Fault] = field(default_factory=deque)
    delay_s: float = 0
    last_fill: tuple[str, str] | None = None  # Its symbol and TransactTime.


@dataclass(eq=False)
class _Connection:
    engine: asyncio.StreamWriter
    venue: asyncio.StreamWriter
    comp_id: str = ""  # Known once the venue has answered its Logon.
    speaking: asyncio.Event = field(default_factory=asyncio.Event)
    silence_end: asyncio.TimerHandle | None = None

    def keep_silent(self, seconds: float) -> None:
        if self.silence_end is not None:
            self.silence_end.cancel()
        self.speaking.clear()
        self.silence_end = asyncio.get_running_loop().call_later(seconds, self.speaking.set)


class Relay:
    """Call it on its event loop only. `on_loss` is told whose message has just been lost."""

    def __init__(self, venue_address: Callable[[], str], on_loss: Callable[[str], object]) -> None:
        self.sessions: defaultdict[str, _Session] = defaultdict(_Session)
        self._venue_address = venue_address
        self._on_loss = on_loss
        self._connections: set[_Connection] = set()

    def spoil(self, comp_id: str, fault: Fault) -> None:
        if fault.on_heartbeat:
            self._connection_of(comp_id)
        faults = self.sessions[comp_id].faults
        if len(faults) >= MAX_WAITING_FAULTS:
            raise VenueError(f"{MAX_WAITING_FAULTS} faults already wait for {comp_id}")
        faults.insert(0 if fault.on_heartbeat else len(faults), fault)

    def disconnect(self, comp_id: str) -> None:
        connection = self._connection_of(comp_id)
        self._connections.remove(connection)
        connection.engine.transport.abort()
        connection.venue.transport.abort()

    def silence(self, comp_id: str, seconds: float) -> None:
        self._connection_of(comp_id).keep_silent(seconds)

    def delay(self, comp_id: str, seconds: float) -> None:
        self.sessions[comp_id].delay_s = seconds

    async def serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        """One connection, until both sides have ended it or either has failed."""
        with suppress(OSError, asyncio.CancelledError):
            if len(self._connections) < MAX_CONNECTIONS:
                replies, venue = await asyncio.open_connection(
                    *split_address(self._venue_address())
                )
                await self._relay(_Connection(writer, venue), reader, replies)
        writer.close()

    async def _relay(
        self, connection: _Connection, requests: asyncio.StreamReader, replies: asyncio.StreamReader
    ) -> None:
        due: asyncio.Queue[tuple[float, str] | None] = asyncio.Queue(MAX_DELAYED_READS)
        connection.speaking.set()
        self._connections.add(connection)
        readers = [
            asyncio.create_task(self._pass_requests(requests, connection)),
            asyncio.create_task(self._read_replies(replies, connection, due)),
        ]
        try:
            while item := await due.get():
                if (wait_s := item[0] - time.monotonic()) > 0:
                    await asyncio.sleep(wait_s)
                await connection.speaking.wait()
                connection.engine.write(item[1].encode("latin-1"))
                await connection.engine.drain()
        finally:
            self._connections.discard(connection)
            connection.venue.close()
            for task in readers:
                task.cancel()

    async def _pass_requests(self, requests: asyncio.StreamReader, connection: _Connection) -> None:
        try:
            while data := await requests.read(_READ_BYTES):
                connection.venue.write(data)
                await connection.venue.drain()
            connection.venue.write_eof()
        except OSError:
            connection.venue.close()
        connection.speaking.set()

    async def _read_replies(
        self,
        replies: asyncio.StreamReader,
        connection: _Connection,
        due: asyncio.Queue[tuple[float, str] | None],
    ) -> None:
        frames = FrameReader(MAX_REPLY_BYTES)
        with suppress(OSError, GarbledError, MessageTooLargeError):
            while data := await replies.read(_READ_BYTES):
                frames.feed(data)
                text = "".join(self._passed(one, connection) for one in frames.take(_READ_BYTES))
                delay_s = self.sessions[connection.comp_id].delay_s
                await due.put((time.monotonic() + delay_s, text))
        connection.comp_id = ""
        await due.put(None)

    def _passed(self, message: str, connection: _Connection) -> str:
        """What the engine gets in place of this message."""
        fields = parse(message)
        msg_type = fields[tags.MSG_TYPE]
        if msg_type == "A":
            connection.comp_id = fields[tags.TARGET_COMP_ID]
        # What is resent passes untouched, so that the engine can recover.
        if fields.get(tags.POSS_DUP_FLAG) == "Y":
            return message
        session = self.sessions[connection.comp_id]
        if msg_type == "8" and fields[tags.EXEC_TYPE] in "F12" and fields.get("20", "0") == "0":
            session.last_fill = fields[tags.SYMBOL], fields[tags.TRANSACT_TIME]
        if not session.faults:
            return message
        kind, on_heartbeat = session.faults[0]
        if msg_type != "0" if on_heartbeat else msg_type in _SESSION_TYPES:
            return message
        session.faults.popleft()
        if kind != "duplicate":
            self._on_loss(connection.comp_id)
        return _SPOILERS[kind](message)

    def _connection_of(self, comp_id: str) -> _Connection:
        for connection in self._connections:
            if connection.comp_id == comp_id:
                return connection
        raise VenueError(f"{comp_id} is not logged on")
