"""Witnesses and a venue's log on real sockets, in a thread of the test's own process.

with Rig(tmp_path) as rig:
    log = rig.serve(records)         # or again, with other records, as after a restore
    log.wait_until_final()
    log.check(fix_log(records, "ONE"))
"""

import asyncio
import socket
import threading
from contextlib import AsyncExitStack, closing
from itertools import count
from urllib.error import HTTPError
from urllib.request import Request, urlopen

from aiohttp import web
from click.testing import CliRunner

from tests.support.venue import wait_until
from tests.venue.core.traffic import FIRMS
from tests.venue.records.journals import Chained
from venue.cli.main import cli
from venue.config.proofs import ProofsConfig, WitnessConfig
from venue.journal.history import History
from venue.proofs.api import Api
from venue.proofs.follower import Follower
from venue.proofs.prover import Prover
from venue.proofs.signer import Signer
from venue.proofs.store import FOLDER, Store
from venue.proofs.tlog import notes
from venue.proofs.tlog.keys import PrivateKey
from venue.proofs.tlog.latest import LatestCheckpoints
from venue.proofs.tlog.notes import Note
from venue.proofs.tlog.witness import Witness
from venue.records.proofs.orders_file import write_orders

KEY = PrivateKey("venue.test/log", b"v" * 32)


def token_of(firm):
    return f"the-token-of-firm-{firm}"


def get(url, token=None):
    """The status, headers and body."""
    try:
        answer = urlopen(
            Request(url, headers={"Authorization": f"Bearer {token}"} if token else {})
        )
    except HTTPError as error:
        answer = error
    with answer:
        return answer.status, answer.headers, answer.read()


def run(*arguments, firm="FIRM"):
    environment = {"VENUE_PROOFS_TOKEN": token_of(firm)}
    return CliRunner().invoke(cli, [*map(str, arguments)], env=environment, catch_exceptions=False)


def fix_log(records, *sessions):
    """What those sessions were sent, as QuickFIX's FileLog writes it."""
    entries = [entry for record in records for entry in record.entries if entry.session in sessions]
    reports = [report for entry in entries for report in entry.reports]
    return "".join(f"20260302-09:30:00.000000000 : {report}\n" for report in reports)


class Rig:
    """A witness's conduct is "honest", "down", "false" (a bad signature) or "servile"."""

    def __init__(self, folder, witnesses=4):
        self.folder = folder
        self.conduct = ["honest"] * witnesses
        self.witnesses = []
        self.names = (folder / f"file{number}" for number in count())
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever)
        self._stack = AsyncExitStack()

    def __enter__(self):
        self._thread.start()
        self.witnesses = [self.call(self._witness(n)) for n in range(len(self.conduct))]
        return self

    def __exit__(self, *_):
        try:
            self.call(self._stack.aclose())
        finally:
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._loop.close()

    def call(self, work):
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()

    def serve(self, records, data=None, memory=None, snapshot_every=10**9):
        """`data` names its data folder, and `memory` its `last_signed`. By default both are new."""
        data_dir = self.folder / data if data else next(self.names)
        signed = self.folder / memory if memory else next(self.names)
        log = ServedLog(self, Chained(records), data_dir)
        self.call(log.start(signed, snapshot_every))
        self._stack.push_async_callback(log.stack.aclose)
        return log

    async def listen(self, application, stack):
        runner = web.AppRunner(application, shutdown_timeout=0.01)
        await runner.setup()
        stack.push_async_callback(runner.cleanup)
        listener = socket.create_server(("127.0.0.1", 0))
        await web.SockSite(runner, listener).start()
        return f"http://127.0.0.1:{listener.getsockname()[1]}"

    async def _witness(self, number):
        key = PrivateKey(f"witness{number}.test", bytes([number]) * 32)

        @web.middleware
        async def misbehave(request, handler):
            conduct = self.conduct[number]
            if conduct == "honest":
                return await handler(request)
            if conduct == "down" or request.method == "GET":
                return web.Response(status=503)
            text = Note.parse((await request.text()).partition("\n\n")[2]).text
            return web.Response(text=str(notes.cosign(key, text + "x" * (conduct == "false"), 1)))

        latest = self._stack.enter_context(closing(LatestCheckpoints(next(self.names))))
        application = Witness(key, [KEY.verifier], latest).application()
        application.middlewares.append(misbehave)
        url = await self.listen(application, self._stack)
        return WitnessConfig(key=key.verifier.of_witness(), url=url)


class ServedLog:
    def __init__(self, rig, journal, data_dir):
        self.rig, self.journal, self.data_dir = rig, journal, data_dir
        self.stack = AsyncExitStack()

    async def start(self, signed_path, snapshot_every):
        (self.data_dir / FOLDER).mkdir(parents=True, exist_ok=True)
        store = self._store = Store(self.data_dir, writable=True)
        self.stack.callback(store.close)
        signed = self.stack.enter_context(closing(LatestCheckpoints(signed_path)))
        config = ProofsConfig(key=None, checkpoint_interval_ms=1, witnesses=self.rig.witnesses)
        follower = Follower(History(self.journal, self.data_dir), store, snapshot_every)
        self._prover = Prover(config, store, follower, Signer(KEY, None, store, signed), {"lead"})
        running = asyncio.create_task(self._prover.run())
        self.stack.push_async_callback(asyncio.wait, [running])
        self.stack.callback(running.cancel)
        application = web.Application()
        firms = {token_of(firm): firm for firm in FIRMS.values()}
        application.add_routes(Api(store, self._prover.publisher, firms).routes())
        self.url = await self.rig.listen(application, self.stack)
        await asyncio.wait(
            [running, asyncio.create_task(self._prover.publisher())], return_when="FIRST_COMPLETED"
        )
        if running.done():
            running.result()

    def stop(self):
        self.rig.call(self.stack.aclose())

    def status(self):
        async def read():
            return self._prover.status()

        return self.rig.call(read())

    def grow(self, records):
        self.journal.packed = Chained(records).packed
        return self

    def wait_until_final(self):
        def is_final():
            status = self.status()
            caught_up = status["position"] == len(self.journal.packed)
            return caught_up and status.get("final") == self._store.size

        wait_until(is_final, "every auction to be final")
        return self

    def save(self, path):
        """The file with what /log/PATH gives."""
        status, _, body = get(f"{self.url}/log/{path}")
        assert status == 200, body
        (file := next(self.rig.names)).write_bytes(body)
        return file

    def check(self, text, *options, firm="FIRM", policy=None):
        (file := next(self.rig.names)).write_bytes(text.encode("latin-1"))
        return run("proofs", "check", file, *self._options(policy), *options, firm=firm)

    def export(self, entries=None):
        path = next(self.rig.names)
        with closing(Store(self.data_dir, writable=False)) as store, path.open("wb") as file:
            write_orders(store, entries or range(store.size), file)
        return path

    def recompute(self, *arguments):
        return run("proofs", "recompute", *arguments, *self._options(None))

    def _options(self, policy):
        return "--url", self.url, "--policy", policy or self.save("policy")
