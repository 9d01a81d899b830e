"""A look inside a venue's journal."""

import asyncio
import inspect

import uvloop

from venue.journal.replica import Replica, recover
from venue.records.location import reading
from venue.records.verify import verify


def run_async_test(pyfuncitem):
    """As a folder's `pytest_pyfunc_call`, it runs that folder's `async def` tests."""
    test = pyfuncitem.obj
    if not inspect.iscoroutinefunction(test):
        return None
    names = inspect.signature(test).parameters
    uvloop.run(test(**{name: pyfuncitem.funcargs[name] for name in names}))
    return True


def records_in(folder):
    async def read():
        replica = Replica()
        async with reading(folder) as journal:
            return [replica.follow(journal, packed) async for _, packed in journal.read(1)]

    return asyncio.run(read())


def commands_in(folder):
    return [command for record in records_in(folder) for command in record.commands]


def recovered(folder):
    """The replica that a venue would start from."""

    async def read():
        async with reading(folder) as journal:
            return await recover(journal.live)

    return asyncio.run(read())


def verified(folder):
    """What `venue verify` finds. It raises at a fault."""

    async def read():
        async with reading(folder) as journal:
            return await verify(journal)

    return asyncio.run(read())
