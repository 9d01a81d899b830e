"""FIX sessions that need no journal, because nothing of theirs has to outlive the process."""

import asyncio
from collections import OrderedDict
from collections.abc import AsyncIterator
from pathlib import Path

from sessions.scheduler import SessionScheduler
from sessions.state.ledger import Entry

# A resend gap-fills any reports older than these.
MAX_KEPT_CYCLES = 100_000


class MemoryScheduler(SessionScheduler):
    """Releases output on the loop's next pass."""

    def __init__(self, log_folder: Path) -> None:
        self._kept = _KeptReports()
        self._position = 0
        self._flush_due = False
        super().__init__({}, self._kept, log_folder, self._prepare, self._flush_soon)

    def flush(self) -> None:
        self._flush_due = False
        cycle = self.seal(self._position + 1)
        if with_reports := [entry for entry in cycle.entries if entry.reports]:
            self._position += 1
            self._kept.add(self._position, with_reports)
        self.release(cycle)

    def _prepare(self) -> None:
        self.read_clock()

    def _flush_soon(self) -> None:
        if not self._flush_due:
            self._flush_due = True
            asyncio.get_running_loop().call_soon(self.flush)


class _KeptReports:
    def __init__(self) -> None:
        self._cycles: OrderedDict[int, list[Entry]] = OrderedDict()

    def add(self, position: int, entries: list[Entry]) -> None:
        self._cycles[position] = entries
        if len(self._cycles) > MAX_KEPT_CYCLES:
            self._cycles.popitem(last=False)

    async def entries(self, session: str, first: int, last: int) -> AsyncIterator[Entry]:
        for position in range(first, last + 1):
            for entry in self._cycles.get(position, ()):
                if entry.session == session:
                    yield entry
