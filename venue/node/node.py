"""One process of a venue, from taking its data folder to letting go of it."""

import asyncio
import fcntl
import gc
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractAsyncContextManager, AsyncExitStack, contextmanager, nullcontext
from pathlib import Path

import uvloop

from venue.config import Address, VenueConfig
from venue.config.venue import load_whole_config
from venue.errors import VenueError
from venue.journal.interface import Journal
from venue.journal.replica import Replica, recover
from venue.journal.sqlite import ELSEWHERE_FILE, JOURNAL_FILE, SqliteJournal
from venue.node.venue import Venue, prepare_to_lead
from venue.runtime import logs
from venue.runtime.overview import Leadership

LOCK_FILE = "lock"

# Trading makes no reference cycles, so the collector can run seldom.
ALLOCATIONS_PER_COLLECTION = 50_000
_NOT_FOR_OTHERS = 0o007


# What a caller runs beside the venue, for as long as it trades. `venue run` has nothing.
Beside = Callable[[Venue], AbstractAsyncContextManager[object]]


class Node:
    def __init__(
        self, config: VenueConfig, announce: Callable[[str], object], beside: Beside = nullcontext
    ) -> None:
        self._config = config
        self._announce = announce
        self._beside = beside
        self._stop = asyncio.Event()
        self._on_venue: list[Callable[[Venue], object]] = []
        self._console_note = ""

    async def run(self) -> bool:
        """Until SIGINT or SIGTERM. Returns True if it has lost the lead, and must start again."""
        config, stop = self._config, self._stop
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
        async with AsyncExitStack() as stack:
            await self._open_web_parts(stack)
            if config.journal is not None:
                from venue.cluster import Host, take_part  # It needs the optional NATS client.

                host = Host(config, stop, self._say, prepare_to_lead, self._serve)
                return await take_part(host) and not stop.is_set()
            journal = SqliteJournal(config.data_dir, writable=True)
            stack.push_async_callback(journal.close)
            await self._serve(config, journal, await _recover_quickly(journal), stop)
        return False

    async def _open_web_parts(self, stack: AsyncExitStack) -> None:
        """They last as long as the process does. aiohttp is slow to import, so they load late."""
        config, routes = self._config, []
        if config.proofs is not None:
            from venue.proofs.service import Proofs

            proofs = await stack.enter_async_context(Proofs(config, "venue.node.prover"))
            routes = proofs.routes()

            def publish(venue: Venue) -> None:
                venue.operator.proofs_status = proofs.status
                proofs.lead()

            self._on_venue.append(publish)
        if config.console is not None:
            from venue.console.server import Console

            console = await stack.enter_async_context(Console(config.console, routes))
            self._on_venue.append(lambda venue: console.watch(venue.console_sources()))
            self._console_note = f", console on {console.url}"

    async def _serve(
        self,
        config: VenueConfig,
        journal: Journal,
        replica: Replica,
        stop: asyncio.Event,
        leadership: Leadership | None = None,
    ) -> None:
        def ready(address: Address) -> None:
            gc.freeze()
            self._say(f"ready: FIX on {address}")

        venue = Venue(config, journal, replica, leadership)
        for listener in self._on_venue:
            listener(venue)
        async with self._beside(venue):
            await venue.serve(ready, stop)

    def _say(self, line: str) -> None:
        self._announce(line + self._console_note)


def run(
    config: VenueConfig, announce: Callable[[str], object], beside: Beside = nullcontext
) -> None:
    _require_no_stranded_journal(config)
    # The journal and the logs show open batches, and the folder may have been made for all to read.
    os.umask(os.umask(_NOT_FOR_OTHERS) | _NOT_FOR_OTHERS)
    gc.set_threshold(ALLOCATIONS_PER_COLLECTION)
    with owning(config.data_dir), logs.logging_to(config.data_dir):
        starts_again = uvloop.run(Node(config, announce, beside).run())
    if starts_again:
        _start_again()


def _start_again() -> None:
    """By the name that it was started with, which an upgrade has pointed at the new release."""
    script = sys.argv[0]
    if sys.orig_argv[1] == script and os.access(script, os.X_OK):
        os.execv(script, sys.argv)
    os.execv(sys.executable, [sys.executable, *sys.orig_argv[1:]])


@contextmanager
def owning(data_dir: Path) -> Iterator[None]:
    """Make the folder if need be, and keep every other venue out of it."""
    # It holds orders that are still sealed.
    data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    with (data_dir / LOCK_FILE).open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            problem = f"another venue is running on {data_dir}"
            raise VenueError(f"{problem}. Stop it, or give this one its own data_dir.") from None
        yield


def _require_no_stranded_journal(config: VenueConfig) -> None:
    """Adding, renaming or removing a partition must not start empty books beside the old ones."""
    whole = config if config.partition is None else load_whole_config(config.path)
    in_use = {part.data_dir for part in whole.parts()}
    for folder in {whole.data_dir, *whole.data_dir.glob("partitions/*")} - in_use:
        if (folder / JOURNAL_FILE).exists() or (folder / ELSEWHERE_FILE).exists():
            raise VenueError(
                f"{folder} has a journal that this config would leave behind. "
                "Name it as a `data_dir`, or move it away."
            )


async def _recover_quickly(journal: Journal) -> Replica:
    gc.disable()
    try:
        return await recover(journal)
    finally:
        gc.enable()
