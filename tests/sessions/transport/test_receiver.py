"""Times of arrival, while the thread that should read is held."""

import asyncio
import signal
import socket
import sys
import threading
import time

import pytest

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
    receiver.start(Source(ours, lambda time_ns, data: read.extend([batch(time_ns)] * len(data))))
    with ours, theirs:
        first = batch(time.time_ns())
        while (before := batch(time.time_ns())) < first + 2 or len({*sent}) < 2:
            theirs.send(b"x")
            sent.append(before if before == batch(time.time_ns()) else None)
            until = time.monotonic() + 0.02
            while time.monotonic() < until:
                pass
        receiver.collect()
        receiver.close()
    return sent, read


def test_the_alarm_keeps_each_byte_in_its_batch():
    if threading.current_thread() is not threading.main_thread():
        pytest.skip("only the main thread has signals")
    handler = signal.signal(signal.SIGALRM, signal.SIG_DFL)  # The test's time-out has it.
    timer = signal.setitimer(signal.ITIMER_REAL, 0)
    try:
        sent, read = asyncio.run(batches_sent_and_read())
        assert signal.getitimer(signal.ITIMER_REAL) == (0, 0)
    finally:
        signal.signal(signal.SIGALRM, handler)
        signal.setitimer(signal.ITIMER_REAL, *timer)
    assert [got if was else None for was, got in zip(sent, read, strict=True)] == sent
