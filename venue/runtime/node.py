"""One process of a venue, from taking its data folder to letting go of it."""

import asyncio
import fcntl
import gc
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import AsyncExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import uvloop

from venue.config import Address, VenueConfig
from venue.config.venue import load_whole_config
from venue.errors import VenueError
from venue.journal.interface import Journal
from venue.journal.replica import Replica, recover
from venue.journal.sqlite import ELSEWHERE_FILE, JOURNAL_FILE, SqliteJournal
from venue.runtime import logs
from venue.runtime.venue import Venue

if TYPE_CHECKING:
    from venue.console.server import Console

LOCK_FILE = "lock"

# Trading makes no reference cycles, so the collector can run seldom.
ALLOCATIONS_PER_COLLECTION = 50_000
_NOT_FOR_OTHERS = 0o007


class Node:
    def __init__(self, config: VenueConfig, announce: Callable[[str], object]) -> None:
        self.config = config
        self.announce = announce
        self.stop = asyncio.Event()
        self.venue: Venue | None = None  # Set only while it accepts logons.
        self.console: Console | None = None
        self.starts_again = False  # Set by a former leader, whose engine and sessions are spent.

    async def run(self) -> None:
        """Until SIGINT or SIGTERM."""
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, self.stop.set)
        async with AsyncExitStack() as stack:
            if self.config.console is not None:
                from venue.console.server import Console

                self.console = await stack.enter_async_context(Console(self))
            if self.config.journal is not None:
                from venue.cluster import take_part

                await take_part(self)
                return
            journal = SqliteJournal(self.config.data_dir, writable=True)
            stack.push_async_callback(journal.close)
            await self.lead(Venue(self.config, journal, await _recover_quickly(journal)))

    async def lead(self, venue: Venue, stop: asyncio.Event | None = None) -> None:
        def ready(address: Address) -> None:
            gc.freeze()
            self.venue = venue
            console = f", console on {self.console.url}" if self.console else ""
            self.announce(f"ready: FIX on {address}{console}")

        if self.console is not None:
            self.console.watch(venue)
        try:
            await venue.serve(ready, stop or self.stop)
        finally:
            self.venue = None


def run(config: VenueConfig, announce: Callable[[str], object]) -> None:
    _require_no_stranded_journal(config)
    # The journal and the logs show open batches, and the folder may have been made for all to read.
    os.umask(os.umask(_NOT_FOR_OTHERS) | _NOT_FOR_OTHERS)
    gc.set_threshold(ALLOCATIONS_PER_COLLECTION)
    node = Node(config, announce)
    with owning(config.data_dir), logs.logging_to(config.data_dir):
        uvloop.run(node.run())
    if node.starts_again and not node.stop.is_set():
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
