"""The process: its acceptor, its sessions and the latency between them and the book."""

import asyncio
import logging
import os
import signal
from collections import deque
from collections.abc import Callable
from pathlib import Path

import uvloop

from fix import tags
from fix.fields import Fields, Parsed, printable
from fix.versions import VERSIONS
from sessions.acceptor.admission import Admission
from sessions.acceptor.server import Acceptor
from sessions.events import logger
from sessions.memory_scheduler import MemoryScheduler
from sessions.message_log import MessageLog
from sessions.session import Session, SessionTerms
from venue.config import Address
from venue.gateway import codes
from venue.gateway.rejects import BusinessReject, Rejects
from venue.lab.away_market.settings import Settings
from venue.lab.away_market.trading import Trading
from venue.runtime.listening import listen

MAX_DELAYED_ORDERS = 10_000  # For one session.


class _Client:
    """One session. Its orders and cancels reach the book late, even if it has left meanwhile."""

    def __init__(self, session: Session, trading: Trading, latency_ms: int) -> None:
        self._session = session
        self._trading = trading
        self._latency_ms = latency_ms
        self._delayed: deque[Fields] = deque()
        self._rejects = Rejects()

    def receive(self, fields: Parsed, message: str) -> None:
        msg_type = fields[tags.MSG_TYPE]
        if msg_type == "V":
            self._trading.feed.request(self._session, fields)
        elif msg_type in ("D", "F"):
            self._delay(fields)
        elif msg_type != "j":
            self._refuse(fields, codes.UNSUPPORTED_TYPE, "this market takes MsgType(35) D, F and V")

    def logged_on(self) -> None:
        """Every exchange starts with the peer."""

    def logged_off(self) -> None:
        self._trading.feed.forget(self._session)

    def _delay(self, fields: Fields) -> None:
        if len(self._delayed) >= MAX_DELAYED_ORDERS:
            self._refuse(fields, codes.OTHER, f"{MAX_DELAYED_ORDERS} orders are waiting; slow down")
            return
        # Timers that fall due together fire in no set order, so each takes the oldest.
        self._delayed.append(fields)
        asyncio.get_running_loop().call_later(self._latency_ms / 1000, self._take_oldest)

    def _take_oldest(self) -> None:
        fields = self._delayed.popleft()
        self._session.scheduler.before_input()
        act = self._trading.new_order if fields[tags.MSG_TYPE] == "D" else self._trading.cancel
        try:
            act(self._session, fields)
        except BusinessReject as reject:
            self._rejects.answer(self._session, fields, reject)

    def _refuse(self, fields: Fields, code: str, text: str) -> None:
        self._rejects.answer(self._session, fields, BusinessReject(code, text))


class _PlainLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        details = (f"{key}={value}" for key, value in getattr(record, "details", {}).items())
        return printable(" ".join([self.formatTime(record, "%H:%M:%S"), record.msg, *details]))


def run(settings: Settings, announce: Callable[[str], object]) -> None:
    """Until SIGINT or SIGTERM. Events go to standard error."""
    handler = logging.StreamHandler()
    handler.setFormatter(_PlainLines())
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    if settings.log_dir is not None:
        settings.log_dir.mkdir(parents=True, exist_ok=True)
    uvloop.run(_serve(settings, announce))


async def _serve(settings: Settings, announce: Callable[[str], object]) -> None:
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    scheduler = MemoryScheduler(settings.log_dir or Path())
    acceptor, trading = Acceptor(scheduler, settings.comp_id), Trading(settings)
    for name in settings.sessions:
        session = scheduler.add(
            SessionTerms(settings.comp_id, name, VERSIONS[settings.fix_version])
        )
        session.application = _Client(session, trading, settings.latency_ms)
        if settings.log_dir is None:
            session.log = MessageLog(Path(os.devnull))
        acceptor.admissions[name] = Admission(session, settings.password)

    with listen(settings.listen, "--listen") as listener:
        async with asyncio.TaskGroup() as tasks:
            timers = tasks.create_task(scheduler.run_timers())
            accepting = tasks.create_task(acceptor.serve(listener))
            announce(f"ready: FIX on {Address(settings.listen.host, listener.getsockname()[1])}")
            await stop.wait()
            accepting.cancel()
            await scheduler.log_out_all("the market is stopping")
            timers.cancel()
    scheduler.abandon()
