"""The process that makes the log, so that none of that work falls on the trading thread.

Its parent writes the config, and then `lead` or `stop`. It answers with a line of JSON for each
event and each change of status.
"""

import asyncio
import fcntl
import gc
import json
import logging
import os
import pickle
import signal
import socket
import sys
import threading
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager, closing
from typing import NoReturn

from aiohttp import web

from venue.config import VenueConfig
from venue.errors import VenueError
from venue.journal.history import History
from venue.proofs.api import Api
from venue.proofs.follower import Follower
from venue.proofs.prover import POLL_SECONDS, Prover
from venue.proofs.signer import Signer, last_signed_path
from venue.proofs.store import FOLDER, Store
from venue.proofs.tlog.keys import read_key
from venue.proofs.tlog.latest import LatestCheckpoints

_NICENESS = 5

Reading = Callable[[VenueConfig], AbstractAsyncContextManager[History]]


class _ToParent(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if hasattr(record, "details"):
            _tell(event=record.msg, level=record.levelno, details=record.details)


def main(reading: Reading) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)  # The parent has yet to make its last commit.
    logging.getLogger("fba").addHandler(_ToParent())
    logging.getLogger("fba").setLevel(logging.INFO)
    gc.set_threshold(50_000)
    config: VenueConfig = pickle.load(sys.stdin.buffer)
    try:
        asyncio.run(_run(config, reading))
    except* (VenueError, OSError) as failure:
        error: BaseException = failure
        while isinstance(error, BaseExceptionGroup):
            error = error.exceptions[0]
        _tell(failure=str(error))
    os._exit(0)  # Another thread is reading standard input, which an orderly exit would wait for.


async def _run(config: VenueConfig, reading: Reading) -> None:
    proofs, told = config.proofs, set[str]()
    assert proofs is not None
    threading.Thread(target=_listen_to_parent, args=[told], daemon=True).start()
    while config.journal is None and not told:  # noqa: ASYNC110  A new journal is being made.
        await asyncio.sleep(POLL_SECONDS)
    folder = config.data_dir / FOLDER
    folder.mkdir(exist_ok=True)
    with (folder / "lock").open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # A killed venue's process may be taking its time to end.
        with (
            closing(Store(config.data_dir, writable=True)) as store,
            closing(LatestCheckpoints(last_signed_path(proofs))) as signed,
        ):
            signer = Signer(read_key(proofs.key), config.partition, store, signed)
            async with reading(config) as history, asyncio.TaskGroup() as tasks:
                follower = Follower(history, store, config.snapshot_every)
                prover = Prover(proofs, store, follower, signer, told)
                port = await _serve(Api(store, prover.publisher, proofs.firms_by_token()))
                reporting = tasks.create_task(_report(prover, port))
                os.nice(_NICENESS)
                await prover.run()
                reporting.cancel()


async def _serve(api: Api) -> int:
    application = web.Application()
    application.add_routes(api.routes())
    runner = web.AppRunner(application, access_log=None, handler_cancellation=True)
    await runner.setup()
    listener = socket.create_server(("127.0.0.1", 0))
    await web.SockSite(runner, listener).start()
    return int(listener.getsockname()[1])


async def _report(prover: Prover, port: int) -> NoReturn:
    last = None
    while True:
        if (status := prover.status()) != last:
            _tell(port=port, status=(last := status))
        await asyncio.sleep(POLL_SECONDS * 2)


def _listen_to_parent(told: set[str]) -> NoReturn:
    for line in sys.stdin.buffer:
        told.add(line.decode().strip())
    os._exit(1)  # The parent has died. All that is on disk is safe at any instant.


def _tell(**message: object) -> None:
    print(json.dumps(message, default=str), flush=True)
