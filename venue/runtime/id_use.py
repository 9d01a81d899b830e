"""Warns of a session that is using up its ClOrdIDs for the day, while there is time to act."""

import asyncio
import logging
from typing import NoReturn

from sessions.events import log_event
from venue.core.accounts import Account
from venue.core.state import State

WARNING_PERCENTS = (50, 75, 90, 100)

_LOOK_SECONDS = 1


def percent_used(account: Account) -> int:
    return 100 * account.id_count // account.settings.max_ids_a_day


async def warn_of_id_use(state: State) -> NoReturn:
    passed: dict[str, int] = {}
    while True:
        await asyncio.sleep(_LOOK_SECONDS)
        for name, account in state.accounts.items():
            used = percent_used(account)
            level = sum(percent <= used for percent in WARNING_PERCENTS)
            if level > passed.get(name, 0):
                numbers = {"used": account.id_count, "limit": account.settings.max_ids_a_day}
                log_event("ids_running_out", logging.WARNING, session=name, **numbers)
            passed[name] = level
