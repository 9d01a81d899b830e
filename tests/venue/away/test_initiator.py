import asyncio
from unittest.mock import Mock

import uvloop

from fix.versions import VERSIONS
from sessions.initiator import Initiator, Route
from sessions.memory_scheduler import MemoryScheduler
from sessions.session import SessionTerms
from tests.support.venue import TIMEOUT_S


def test_it_can_be_canceled_just_as_its_connection_ends(north, tmp_path):
    """A venue that is stopping, or has lost the lead, waits for this."""

    async def cancel_at_the_loss():
        terms = SessionTerms("VENUE", "NORTH", VERSIONS["FIX.4.4"], False, heartbeat_seconds=30)
        session = MemoryScheduler(tmp_path).add(terms, Initiator)
        session.application = Mock()
        host, port = north.config["address"].split(":")
        session.dial(Route(host, int(port), None, True, None))
        running = asyncio.create_task(session.run())
        async with asyncio.timeout(TIMEOUT_S):
            while session.problem:  # noqa: ASYNC110
                await asyncio.sleep(0.01)
        connection = session.connection
        connection.writer.abort()
        await connection.lost.wait()
        running.cancel()
        await asyncio.wait([running], timeout=TIMEOUT_S)
        return running.cancelled()

    assert uvloop.run(cancel_at_the_loss())
