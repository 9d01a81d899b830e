"""Whose input is taken next, and which of it belongs before a close."""

import asyncio
import math
from collections.abc import Callable, Mapping

from fix.framing import MessageTooLargeError
from sessions.session import Session
from sessions.transport.connection import Connection
from sessions.transport.receiver import Receiver

# One connection's turn. A quiet session waits for at most one turn, however many others flood.
TURN_MESSAGES = 48
TURN_BYTES = 16 * 1024
# A connection waits for the journal once this many of its messages are in the open cycle.
MAX_CYCLE_MESSAGES = 2048
# Bytes that frame no message count toward the rate limit too.
NOISE_BYTES_A_MESSAGE = 100

_FLOOD_BYTES = 32 * 1024
# The end of a commit takes this many passes of the event loop to release its cycle. With a turn in
# each of them, every acknowledgement would wait for as many turns.
_PASSES_A_TURN = 3


class Turns:
    """`before_input` runs ahead of each turn, and after each while a close is waiting."""

    def __init__(self, sessions: Mapping[str, Session], before_input: Callable[[], None]) -> None:
        self.receiver = Receiver()
        self._sessions = sessions
        self._before_input = before_input
        self._cutoff_ns: float = math.inf
        self._taken: dict[Connection, int] = {}  # Messages in the open cycle.
        # A connection with more to read is in line, or waits for a commit, its rate or the close.
        self._line: dict[Connection, None] = {}
        self._full: dict[Connection, None] = {}
        self._throttled: dict[Connection, asyncio.TimerHandle] = {}
        self._late: dict[Connection, None] = {}
        self._is_collecting = False
        self._turn_scheduled = False

    @property
    def is_flooded(self) -> bool:
        """Whether some input is so far behind that throughput matters more than delay."""
        return any(one.buffered_bytes > _FLOOD_BYTES for one in self._line)

    @property
    def has_taken_only_floods(self) -> bool:
        return all(one.buffered_bytes > _FLOOD_BYTES for one in self._taken)

    def close_every(self, intervals_ms: set[int]) -> None:
        """Every cutoff will be a multiple of one of these."""
        self.receiver.close_every(intervals_ms)

    def catch_up(self, cutoff_ms: int) -> bool:
        """Take no order-entry input from this time on. True once all earlier input is taken.

        What a session's rate did not allow before the cutoff counts as later.
        """
        if self._cutoff_ns != cutoff_ms * 1_000_000:
            self._cutoff_ns = cutoff_ms * 1_000_000
            self._put_in_line(*self._throttled, *self._late)
        if self._is_behind():
            return False
        self._is_collecting = True  # The caller may be about to take a turn, or be in one.
        try:
            self.receiver.collect()
        finally:
            self._is_collecting = False
        return not self._is_behind()

    def lift_cutoff(self) -> None:
        self._cutoff_ns = math.inf
        self._put_in_line(*self._late)

    def serve(self, connection: Connection) -> None:
        """Input has arrived. It is taken at once unless a turn has just been, or it must wait."""
        for waiting in self._line, self._full, self._throttled, self._late:
            if connection in waiting:
                return
        if self._is_collecting or self._turn_scheduled:
            self._put_in_line(connection)
        else:
            self._line[connection] = None
            self._schedule_turn()
            self._take_turn(connection)

    def note_sealed(self) -> None:
        self._taken.clear()
        if self._full:
            self._put_in_line(*self._full)

    def _is_behind(self) -> bool:
        """Only a session that stores reports can trade, and so hold up a close."""
        waiting = (*self._line, *self._full)
        return any(self._sessions[one.comp_id].terms.stores_reports for one in waiting)

    def _take_turn(self, connection: Connection) -> None:
        """It stays in line meanwhile, so that a close that has fallen due waits for it."""
        try:
            self._before_input()
            wait = self._read(connection)
        except Exception:
            connection.drop("the venue could not process a message")
            raise
        finally:
            del self._line[connection]
        if wait == math.inf:
            self._late[connection] = None
        elif self._taken.get(connection, 0) >= MAX_CYCLE_MESSAGES:
            self._full[connection] = None
        elif wait:
            loop = asyncio.get_running_loop()
            self._throttled[connection] = loop.call_later(wait, self._put_in_line, connection)
        elif wait is not None:
            self._put_in_line(connection)
        if self._cutoff_ns != math.inf:
            self._before_input()

    def _read(self, connection: Connection) -> float | None:
        """Returns the wait, as `Connection.take` does."""
        session = self._sessions[connection.comp_id]
        if session.connection is not connection or connection.on_drop is None:
            return None
        terms, skipped_bytes = session.terms, connection.reader.skipped_bytes
        # One snapshot can cost more than a whole turn of orders. An initiator is asked for none.
        most = TURN_MESSAGES if terms.stores_reports or terms.heartbeat_seconds else 1
        cutoff_ns = self._cutoff_ns if terms.stores_reports else math.inf
        connection.per_second = terms.max_messages_per_second
        try:
            messages, wait = connection.take(most, TURN_BYTES, cutoff_ns)
        except MessageTooLargeError as error:
            session.expel(str(error))
            return None
        if noise_bytes := connection.reader.skipped_bytes - skipped_bytes:
            connection.charge(noise_bytes // NOISE_BYTES_A_MESSAGE)
            session.garbled("bytes that frame no message")
        if messages:
            self._taken[connection] = self._taken.get(connection, 0) + len(messages)
            session.receive(messages)
        elif connection.ended:
            session.disconnected("closed by the peer")
            return None
        return wait

    def _put_in_line(self, *connections: Connection) -> None:
        for connection in connections:
            if timer := self._throttled.pop(connection, None):
                timer.cancel()
            self._full.pop(connection, None)
            self._late.pop(connection, None)
            self._line[connection] = None
        if self._line and not self._turn_scheduled:
            self._schedule_turn()

    def _schedule_turn(self, passes: int = 0) -> None:
        """Meanwhile the event loop reads sockets, runs timers and ends commits."""
        self._turn_scheduled = True
        if passes < _PASSES_A_TURN:
            asyncio.get_running_loop().call_soon(self._schedule_turn, passes + 1)
        elif self._line:
            self._schedule_turn()
            self._take_turn(next(iter(self._line)))
        else:
            self._turn_scheduled = False
