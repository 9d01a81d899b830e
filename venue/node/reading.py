"""Opening a config's journal beside the venue that writes it."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from venue.config import VenueConfig
from venue.journal.history import History
from venue.journal.interface import Journal
from venue.journal.sqlite import SqliteJournal


@asynccontextmanager
async def reading(config: VenueConfig) -> AsyncIterator[History]:
    live: Journal
    if config.journal is None:
        live = SqliteJournal(config.data_dir, writable=False)
    else:
        from venue.cluster import open_for_reading  # It needs the optional NATS client.

        live = await open_for_reading(config)
    try:
        yield History(live, config.data_dir)
    finally:
        await live.close()
