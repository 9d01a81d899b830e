"""`venue certify`, as a broker runs it, against engines that others wrote."""

import asyncio
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from xml.etree import ElementTree

import pytest
from asyncfix import AsyncFIXClient, ConnectionState, FIXMessage, Journaler
from asyncfix.protocol import FIXProtocol44

from fix.versions import VERSIONS
from tests.support.stock import StockBroker
from tests.venue.conformance.certification.engines import Trader, now

pytestmark = [pytest.mark.drill, pytest.mark.timeout(300)]


def certified(folder, name, engine_at, *options):
    """The exit status, the names of the checks that failed, and all that was printed."""
    junit = folder / f"{name}.xml"
    command = [sys.executable, "-m", "venue", "certify", "--listen", "127.0.0.1:0", *options]
    with subprocess.Popen([*command, "--junit", junit], stdout=subprocess.PIPE, text=True) as run:
        try:
            lines = [run.stdout.readline()]
            with engine_at(lines[0].split()[3].rstrip(",")) as engine:
                trader = Trader(engine)
                for line in run.stdout:
                    lines.append(line)
                    if line.startswith("  >>  "):
                        trader.obey(line[6:])
            status = run.wait()
        finally:
            run.kill()
    cases = ElementTree.parse(junit).iter("testcase")
    return status, {case.get("name") for case in cases if len(case)}, "".join(lines)


def quickfix(version, **options):
    @contextmanager
    def engine_at(address):
        broker = StockBroker(
            address, "BROKER1", version=version, reset=False, reconnect=True, **options
        )
        try:
            yield broker.start()
        finally:
            broker.close()
        assert broker.rejects[1:] == []  # The one is its note of the garbled message.

    return engine_at


class Protocol(FIXProtocol44):
    repeating_groups = FIXProtocol44.repeating_groups | {"268": ["269", "270", "271"]}


class Asyncfix(AsyncFIXClient):
    """With no more than every application has to add: the Logon."""

    def __init__(self, address):
        host, _, port = address.rpartition(":")
        super().__init__(Protocol(), "BROKER1", "VENUE", Journaler(), host, int(port), 2)
        self.received, self.loop = [], asyncio.get_running_loop()

    async def on_connect(self):
        await self.send_msg(FIXMessage("A", {98: 0, 108: self.heartbeat_period}))

    async def on_message(self, msg):
        self.received.append({str(tag): value for tag, value in msg.tags.items()})

    def send(self, msg_type, pairs):
        fields = dict(pairs)
        if msg_type == "V":
            fields[267], fields[146] = [{269: kind} for kind in "012"], [{55: fields.pop(55)}]
            del fields[269]
        asyncio.run_coroutine_threadsafe(self.send_msg(FIXMessage(msg_type, fields)), self.loop)


class MendedAsyncfix(Asyncfix):
    """With the three things that certification finds missing in the library."""

    async def send_msg(self, msg):
        if msg.msg_type == "4":
            msg = FIXMessage("4", {43: "Y", 122: now(), **msg.tags})
        elif msg.get(43, None) == "Y":  # It writes the two header fields after the body.
            msg = FIXMessage(msg.msg_type, {"43": "Y", "122": msg[122], **msg.tags})
        await super().send_msg(msg)

    async def _process_message(self, msg, raw_msg):
        if not (msg.get(43, None) == "Y" and int(msg[34]) < self._session.next_num_in):
            await super()._process_message(msg, raw_msg)

    async def on_logout(self, msg):
        await self.send_msg(FIXMessage("5"))


def asyncfix(kind):
    @contextmanager
    def engine_at(address):
        engines, started, stop = [], threading.Event(), threading.Event()

        async def run():
            engines.append(engine := kind(address))
            await engine.connect()
            started.set()
            await asyncio.to_thread(stop.wait)
            await engine.disconnect(ConnectionState.DISCONNECTED_WCONN_TODAY)

        thread = threading.Thread(target=asyncio.run, args=[run()])
        thread.start()
        try:
            started.wait()
            yield engines[0]
        finally:
            stop.set()
            thread.join()

    return engine_at


RUNS = {
    **{version: (quickfix(version, heartbeat_s=2),) for version in VERSIONS},
    "defaults": (
        quickfix("FIX.4.4", heartbeat_s=5, settings={"ReconnectInterval": 30}),
        *("--only", "session"),
    ),
    "resetting": (
        quickfix("FIX.4.4", heartbeat_s=2, settings={"ResetOnLogon": "Y"}),
        *("--only", "session"),
    ),
    "mended asyncfix": (asyncfix(MendedAsyncfix),),
    "asyncfix": (asyncfix(Asyncfix), "--only", "session"),
}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("certify")
    with ThreadPoolExecutor(len(RUNS)) as pool:
        yield {name: pool.submit(certified, folder, name, *run) for name, run in RUNS.items()}


@pytest.mark.parametrize("name", [*VERSIONS, "defaults", "mended asyncfix"])
def test_it_is_certified(runs, name):
    status, failed, output = runs[name].result()
    assert (status, failed) == (0, set()), output
    assert "\nCertified: BROKER1 in FIX." in output


@pytest.mark.parametrize(
    ("name", "checks"),
    [("resetting", {"reconnect"}), ("asyncfix", {"resend", "duplicate", "logout"})],
)
def test_what_it_lacks_is_found(runs, name, checks):
    status, failed, output = runs[name].result()
    assert (status, failed) == (1, checks), output
