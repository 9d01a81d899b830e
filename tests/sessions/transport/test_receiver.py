"""Times of arrival, while the thread that should read is held."""

import asyncio
import socket
import sys
import time

import pytest

from sessions.transport import sampler_process
from sessions.transport.receiver import Receiver, Source, stamp_arrivals

INTERVAL_NS = 200_000_000

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux stamps TCP input")


def batch(time_ns):
    return time_ns // INTERVAL_NS


async def batches_sent_and_read():
    """A peer sends a byte now and then for two intervals, while the event loop never runs."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        stamp_arrivals(listener)
        theirs = socket.create_connection(listener.getsockname())
        ours, _ = listener.accept()
    theirs.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    ours.setblocking(False)
    receiver, sent, read = Receiver(), [], []
    receiver.close_every({INTERVAL_NS // 1_000_000})
    source = Source(ours, lambda time_ns, data: read.extend([batch(time_ns)] * len(data)))
    receiver.resume(source)
    receiver.watch(source)
    while not receiver._sampled_ns:  # noqa: ASYNC110  The sampler is starting.
        await asyncio.sleep(0.01)
    with ours, theirs:
        first = batch(time.time_ns())
        while (before := batch(time.time_ns())) < first + 2 or len({*sent}) < 2:
            theirs.send(b"x")
            sent.append(before if before == batch(time.time_ns()) else None)
            # Long enough for the kernel to merge the next with it, and clear of any close.
            time.sleep(0.1 - (time.time() + 0.05) % 0.1)  # noqa: ASYNC251
        while len(read) < len(sent):
            receiver.collect()
        receiver.close()
    return sent, read


def test_each_byte_stays_in_its_batch():
    sent, read = asyncio.run(batches_sent_and_read())
    assert [got if was else None for was, got in zip(sent, read, strict=True)] == sent


def test_a_sampler_that_dies_is_reported_and_started_again(monkeypatch, caplog):
    monkeypatch.setattr(sampler_process, "_RESTART_SECONDS", 0)

    async def kill_it():
        receiver = Receiver()
        receiver.close_every({10})
        receiver._sampler._running[0].kill()
        while not receiver._sampled_ns:  # noqa: ASYNC110
            await asyncio.sleep(0.01)
        receiver.close()

    asyncio.run(kill_it())
    assert caplog.messages == ["arrival_sampler_failed"]
