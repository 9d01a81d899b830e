"""`archive_after`: runs `venue archive` in a process of its own, so that trading goes on."""

import asyncio
import logging
import math
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from subprocess import DEVNULL, PIPE
from typing import NoReturn

from sessions.events import log_event
from venue.config import VenueConfig
from venue.journal.replica import Replica

LOOK_SECONDS = 1
RUN_SECONDS = 3600  # A short age is also acted on as soon as the latest day reaches it.


async def archive_by_age(replica: Replica, current_config: Callable[[], VenueConfig]) -> NoReturn:
    ran_at, done_opening = -math.inf, 0
    while True:
        await asyncio.sleep(LOOK_SECONDS)
        config, today = current_config(), replica.today
        age_ms = config.archive_after_ms
        if age_ms is None or not today.opening_position:
            continue
        is_old_enough = time.time() * 1000 - today.began_ms > age_ms
        is_newly_due = is_old_enough and today.opening_position != done_opening
        if is_newly_due or time.monotonic() - ran_at > RUN_SECONDS:
            ran_at = time.monotonic()
            done_opening = today.opening_position if is_old_enough else done_opening
            try:
                log_event("archived", result=await _run(config, age_ms))
            except OSError as error:
                log_event("archive_failed", logging.ERROR, error=str(error))


async def _run(config: VenueConfig, age_ms: int) -> str:
    arguments = ["archive", str(config.path.absolute()), f"--older-than={age_ms}ms"]
    arguments += [f"--partition={config.partition}"] if config.partition else []
    child = await asyncio.create_subprocess_exec(
        sys.executable, "-P", "-m", "venue", *arguments, stdin=DEVNULL, stdout=PIPE, stderr=PIPE
    )
    try:
        said, errors = await child.communicate()
    finally:
        with suppress(ProcessLookupError):
            child.kill()
    if child.returncode:
        last_words = errors.decode(errors="replace").strip().rpartition("\n")[2]
        raise OSError(last_words or f"`venue archive` ended with status {child.returncode}")
    return " ".join(said.decode(errors="replace").splitlines()[-3:])
