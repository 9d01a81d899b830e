"""A reader that is far behind, on a clock that the test sets."""

import asyncio
import socket
from types import SimpleNamespace

import pytest
import uvloop

from sessions.transport import writer
from sessions.transport.connection import Connection


@pytest.mark.parametrize(("read_bytes", "dropped"), [(0, True), (4 * writer.PROGRESS_BYTES, False)])
def test_it_is_dropped_only_if_it_has_stopped_reading(monkeypatch, read_bytes, dropped):
    clock = SimpleNamespace(monotonic=lambda: 0)
    monkeypatch.setattr(writer, "time", clock)

    async def fall_behind(ours, theirs):
        loop = asyncio.get_running_loop()
        _, connection = await loop.connect_accepted_socket(lambda: Connection("peer"), ours)
        connection.writer.write(bytes(4 * writer.BEHIND_BYTES))
        connection.writer.check_progress()
        unread = read_bytes
        while unread > 0:
            unread -= len(await loop.sock_recv(theirs, 65536))
        clock.monotonic = lambda: writer.MAX_BEHIND_SECONDS + 1
        connection.writer.check_progress()
        closing = connection.transport.is_closing()
        connection.writer.abort()
        return closing

    ours, theirs = socket.socketpair()
    with theirs:
        theirs.setblocking(False)
        assert uvloop.run(fall_behind(ours, theirs)) == dropped
