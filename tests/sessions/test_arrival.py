"""A request belongs to the batch in which it reached the socket."""

import os
import signal
import ssl
import sys
import time
from contextlib import ExitStack, contextmanager

import pytest
import trustme

from tests.support.journal import commands_in
from tests.support.raw import enter, log_on, many_orders, order_fields, ping
from tests.support.venue import RunningVenue, market, session
from venue.core.commands import CloseAuction, NewOrder

INTERVAL_S = 0.5
RATE = 20

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux stamps TCP input")


@pytest.fixture(scope="module", params=["plain", "tls"])
def venue(request, tmp_path_factory):
    folder, context, more = tmp_path_factory.mktemp("arrival"), None, {}
    if request.param == "tls":
        authority, context = trustme.CA(), ssl.create_default_context()
        authority.configure_trust(context)
        issued = authority.issue_cert("127.0.0.1")
        issued.private_key_and_cert_chain_pem.write_to_path(folder / "venue.pem")
        more = {"tls": {"certificate": "venue.pem", "key": "venue.pem"}}
    sessions = [*map(session, ("BUSY", "EARLY", "LATE"))]
    sessions.append(session("FAST", max_messages_per_second=RATE))
    markets = [market(interval=f"{INTERVAL_S}s")]
    with RunningVenue(folder, sessions=sessions, markets=markets, **more) as running:
        running.tls = context
        yield running


@contextmanager
def stopped(venue):
    venue.child.send_signal(signal.SIGSTOP)
    try:
        os.waitpid(venue.child.pid, os.WUNTRACED)
        yield
    finally:
        venue.child.send_signal(signal.SIGCONT)


def test_a_close_takes_what_came_before_it_within_the_rate_and_nothing_else(venue):
    with ExitStack() as stack:
        names = "BUSY", "FAST", "EARLY", "LATE"
        clients = [stack.enter_context(log_on(venue, name, tls=venue.tls)) for name in names]
        busy, fast, early, late = clients
        enter(busy, "first", price="0.01")
        with stopped(venue):
            busy.send_bytes(many_orders(busy, 300))
            fast.send_bytes(many_orders(fast, 2 * RATE))
            early.send("D", order_fields("early", price="0.01"))
            close_s = (time.time() // INTERVAL_S + 1) * INTERVAL_S
            time.sleep(close_s + 0.1 - time.time())  # The wait is what is being tested.
            late.send("D", order_fields("late", price="0.01"))
            early.send("D", order_fields("late too", price="0.01"))
        assert [len(ping(client)) for client in clients] == [300, 2 * RATE, 2, 1]
    commands = commands_in(venue.data_dir)
    closes = [one for one in commands if isinstance(one, CloseAuction)]
    close = next(one for one in closes if one.close_ms >= close_s * 1000)
    if close.close_ms != close_s * 1000:
        pytest.skip("this machine stalled for a whole interval")
    before = [one for one in commands[: commands.index(close)] if isinstance(one, NewOrder)]
    counts = {name: sum(one.session == name for one in before) for name in names}
    assert RATE - 1 <= counts.pop("FAST") < 2 * RATE
    assert counts == {"BUSY": 301, "EARLY": 1, "LATE": 0}
    assert max(one.time_ms for one in before) < close.close_ms
