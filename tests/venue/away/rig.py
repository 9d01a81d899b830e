"""A whole venue on real sockets, in a thread, whose auctions close only when a test says so.

A sweep must be answered within an interval. Holding the clock still keeps that out of the hands of
a busy machine.
"""

import asyncio
import logging
import threading
import time
from concurrent.futures import Future

import uvloop
import yaml

from sessions.client import FixClient
from sessions.events import logger
from tests.support.venue import TIMEOUT_S, market, session, wait_until
from venue.config import load_config
from venue.core.events import AuctionHeld
from venue.journal.history import History
from venue.journal.replica import recover
from venue.journal.sqlite import SqliteJournal
from venue.node.venue import Venue
from venue.records.verify import verify

_INTERVAL_MS = 120_000
_DAY_MS = 86_400_000

CASE_B = ("buy", 500, "10.05"), ("sell", 100, "10.00"), ("sell", 400, "10.04")


def away_market(*aways, symbol="ACME", **settings):
    venues = [dict(away.config) for away in aways]
    away = {"venues": venues, "sweep_timeout": "1m", "stale_after": "1m", **settings}
    return market(symbol, f"{_INTERVAL_MS}ms", away=away)


class _Journal(SqliteJournal):
    def __init__(self, folder):
        super().__init__(folder, writable=True)
        self.working = asyncio.Event()
        self.working.set()

    async def append(self, position, record):
        await self.working.wait()
        await super().append(position, record)


class Rig(logging.Handler):
    def __init__(self, folder, *markets):
        super().__init__()
        self.path, self.data_dir = folder / "venue.yaml", folder / "data"
        self.data_dir.mkdir()
        self.now_ms = (int(time.time() * 1000) // _DAY_MS + 1) * _DAY_MS
        self._events, self.auctions = [], []
        self._client = self._thread = None
        self.write_config(*markets)

    def emit(self, record):
        self._events.append({"event": record.msg, "level": record.levelname, **record.details})

    def events(self, name):
        return [event for event in self._events if event["event"] == name]

    def await_event(self, name):
        return wait_until(lambda: self.events(name), name)[-1]

    def write_config(self, *markets):
        config = {"comp_id": "VENUE", "listen": "127.0.0.1:0", "markets": list(markets)}
        self.path.write_text(yaml.safe_dump(config | {"sessions": [session("BROKER1")]}))

    def start(self):
        logger.addHandler(self)
        logger.setLevel(logging.INFO)
        ready, self._ended = Future(), Future()
        self._thread = threading.Thread(target=self._run, args=[ready], daemon=True)
        self._thread.start()
        self.address = str(ready.result(TIMEOUT_S))
        return self

    def begin_stop(self):
        self._loop.call_soon_threadsafe(self._stop.set)

    def stop(self, *, crash=False):
        """Returns what `verify` makes of the journal."""
        if self._thread is not None:
            if not self._ended.done():
                self._loop.call_soon_threadsafe(self._serving.cancel if crash else self._stop.set)
            self._thread.join(TIMEOUT_S)
            if self._client is not None:
                self._client.drop()
            self._client = self._thread = None
            logger.removeHandler(self)
            logger.setLevel(logging.NOTSET)
        return self._ended.result(0)

    def call(self, function, *arguments):
        """Run it on the venue's thread."""

        async def run():
            result = function(*arguments)
            return await result if asyncio.iscoroutine(result) else result

        return asyncio.run_coroutine_threadsafe(run(), self._loop).result(TIMEOUT_S)

    @property
    def client(self):
        self._client = self._client or FixClient(self.address, "BROKER1", timeout_s=TIMEOUT_S)
        return self._client

    def links(self):
        return self.call(self.venue.away.status)

    def counts(self):
        return self.call(self.venue.away.counts)

    def await_usable(self):
        wait_until(lambda: not any(row["problem"] for row in self.links()), "the away links")
        return self

    def await_link(self, **wanted):
        """Until some row holds each of these texts."""

        def matches(row):
            return all(text in (row[key] or "") for key, text in wanted.items())

        wait_until(lambda: any(map(matches, self.links())), wanted)

    def error_account(self):
        return self.call(lambda: dict(self.venue.sequencer.state.error_positions))

    def enter(self, *orders, symbol="ACME"):
        ids = [getattr(self.client, side)(symbol, *terms) for side, *terms in orders]
        self.client.sync()
        return ids

    def close_auction(self):
        self.now_ms += _INTERVAL_MS
        self.call(self.venue.clock.advance)

    def auction(self, *orders):
        """Enter the orders and close. Returns their ids."""
        ids = self.enter(*orders)
        self.close_auction()
        return ids

    def fill_of(self, order):
        """Its quantity, price and rebate."""
        report = self.client.expect("8", ClOrdID=order, ExecType="Trade")
        return report["LastQty"], report["LastPx"], report.get("Commission")

    def fills(self):
        """Those not yet looked at."""
        self.client.sync()
        return [report for report in self.client.drain() if report.get("ExecType") == "F"]

    def _run(self, ready):
        try:
            self._ended.set_result(uvloop.run(self._serve(ready)))
        except BaseException as error:
            self._ended.set_exception(error)
            if not ready.done():
                ready.set_exception(error)

    async def _serve(self, ready):
        rig, faults = self, []

        class HeldStill(Venue):
            def _read_wall_ms(self):
                self.scheduler.read_clock()
                return rig.now_ms

        self._loop, self._stop = asyncio.get_running_loop(), asyncio.Event()
        self._loop.set_exception_handler(lambda _, context: faults.append(context))
        self.journal = _Journal(self.data_dir)
        try:
            self.venue = HeldStill(
                load_config(self.path), self.journal, await recover(self.journal)
            )
            self.venue.sequencer.on(AuctionHeld, self.auctions.append)
            self._serving = asyncio.create_task(self.venue.serve(ready.set_result, self._stop))
            await asyncio.wait([self._serving])
            if not self._serving.cancelled():
                self._serving.result()
            assert not faults
            return await verify(History(self.journal, self.data_dir))
        finally:
            await self.journal.close()
