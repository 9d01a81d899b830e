"""Keeps the console's work from crowding out trading, which runs on the same thread."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

REST_PER_WORK = 4  # So the console's turns take at most a fifth of the venue's time.

_SHORTEST_REST_SECONDS = 0.002  # The event loop's timers count whole milliseconds.


class Pacer:
    """However many clients there are, they take turns, and the venue runs between any two."""

    def __init__(self) -> None:
        self._lock = asyncio.Lock()
        self._rest_owed = 0.0

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        """For a millisecond or so of work that awaits nothing."""
        async with self._lock:
            rest = self._rest_owed if self._rest_owed >= _SHORTEST_REST_SECONDS else 0
            await asyncio.sleep(rest)
            self._rest_owed -= rest  # Only now, so that a canceled turn passes it on.
            started = time.thread_time()
            try:
                yield
            finally:
                self._rest_owed += (time.thread_time() - started) * REST_PER_WORK
