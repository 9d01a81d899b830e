"""An older copy of NATS's store is put back."""

import asyncio
import shutil
from contextlib import closing

import pytest

from tests.support.venue import RunningVenue
from tests.venue.cluster.support import journal_on
from tests.venue.journal.days import everything
from tools.failover.servers import nats_servers
from venue.cluster.committed import COMMITTED_FILE, Committed
from venue.cluster.journal import DeposedError
from venue.errors import VenueError
from venue.journal.interface import JournalError


@pytest.fixture
def server(tmp_path):
    with nats_servers(tmp_path, 1) as (server,):
        yield server


def copy_store(server, source, target):
    server.kill()
    shutil.rmtree(target, ignore_errors=True)
    shutil.copytree(source, target)
    server.launch()
    server.wait_until_healthy()


def record(name):
    return name.encode().ljust(32)


async def test_the_old_leaders_retry_never_lands_and_its_node_refuses(tmp_path, server):
    with closing(Committed(tmp_path)) as committed:
        async with journal_on(server, "s", claim=True) as old:
            old.on_commit = committed.note
            await old.append(1, record("kept"))
            copy_store(server, server.store, tmp_path / "copy")
            await old.append(2, record("lost"))
            await old.append(3, record("lost too"))
            copy_store(server, tmp_path / "copy", server.store)
            with pytest.raises(JournalError, match=r"saw record 3 .* it now ends at record 1"):
                await committed.require_in(old)

            retrying = asyncio.create_task(old.append(4, record("stale")))
            async with journal_on(server, "s", claim=True) as new:
                await new.append(2, record("new"))  # The stream is as long as it was.
                with pytest.raises(DeposedError):
                    await retrying
                await new.append(3, record("newer"))
                names = [packed.strip() for _, packed in await everything(new)]
                assert names == [b"kept", b"new", b"newer"]
                with (
                    closing(Committed(tmp_path)) as remembered,
                    pytest.raises(JournalError, match="another record stands in its place"),
                ):
                    await remembered.require_in(new)


@pytest.mark.drill
@pytest.mark.parametrize("is_running", [False, True])
def test_no_node_trades_on_it(tmp_path, server, is_running):
    nodes = []
    for name in "ab":
        (tmp_path / name).mkdir()
        nodes.append(RunningVenue(tmp_path / name, journal=server.url, listen="127.0.0.1:0"))
    leader, standby = nodes
    try:
        with leader.start().client("BROKER1") as client:
            bid = client.buy("ACME", 100, "10.00")
            client.expect("ExecutionReport", ClOrdID=bid)
            copy_store(server, server.store, tmp_path / "copy")
            client.sell("ACME", 100, "10.00")
            client.expect("ExecutionReport", ClOrdID=bid, OrdStatus="Filled")
        standby.launch().wait_for_line("^standby")
        for node in () if is_running else (standby, leader):
            node.stop()
        copy_store(server, tmp_path / "copy", server.store)
        for node in nodes:
            if not is_running:
                node.launch()
            with pytest.raises(VenueError, match=f"has lost records.*delete .*{COMMITTED_FILE}"):
                node.wait_until_ready()
    finally:
        for node in nodes:
            node.is_running and node.kill()
