"""The acceptor and the scheduler alone, with the journal's commit in the test's hands."""

import asyncio
import socket
import threading

from fix.versions import FIX_44
from sessions.acceptor.admission import Admission
from sessions.acceptor.server import Acceptor
from sessions.client import RawClient
from sessions.scheduler import SessionScheduler
from sessions.session import SessionTerms
from tests.support.venue import TIMEOUT_S


class Echo:
    """Answers each order with a report that names it."""

    def __init__(self, session):
        self.session = session
        self.taken = []

    def receive(self, fields, _):
        self.taken.append(fields["11"])
        self.session.send("8", f"11={fields['11']}\x01")

    def logged_on(self):
        pass

    def logged_off(self):
        pass


class Stand:
    """Runs on a thread of its own. While `stalled`, no commit ends."""

    def __init__(self, folder):
        self.stalled = False
        self.readable = True
        self.records = []
        self._loop = asyncio.new_event_loop()
        self._work, self._stop = asyncio.Event(), asyncio.Event()
        self.scheduler = SessionScheduler({}, self, folder, self._read_clock, self._work.set)
        self.acceptor = Acceptor(self.scheduler, "VENUE")
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._thread = threading.Thread(target=self._loop.run_until_complete, args=[self._run()])
        self._thread.start()

    def add(self, comp_id, *, stores_reports=True, **admission):
        def add():
            session = self.scheduler.add(SessionTerms("VENUE", comp_id, FIX_44, stores_reports))
            session.application = Echo(session)
            self.acceptor.admissions[comp_id] = Admission(session, **admission)
            return session

        return self.call(add)

    def call(self, function, *arguments):
        async def call():
            return function(*arguments)

        return asyncio.run_coroutine_threadsafe(call(), self._loop).result(TIMEOUT_S)

    def raw(self, comp_id, tls=None):
        return RawClient(self._listener.getsockname(), comp_id, timeout_s=TIMEOUT_S)

    async def entries(self, session, first, last):
        if not self.readable:
            raise OSError("the disk has failed")
        for record in self.records[first - 1 : last]:
            for entry in record:
                if entry.session == session:
                    yield entry

    def close(self):
        self.call(self._stop.set)
        self._thread.join()
        self._listener.close()
        self._loop.close()

    def _read_clock(self):
        self.scheduler.read_clock()

    async def _run(self):
        work = self.acceptor.serve(self._listener), self.scheduler.run_timers(), self._commit()
        tasks = [asyncio.create_task(one) for one in work]
        await self._stop.wait()
        self.scheduler.abandon()
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)

    async def _commit(self):
        while await self._work.wait():
            self._work.clear()
            cycle = self.scheduler.seal(len(self.records) + 1)
            while self.stalled:  # noqa: ASYNC110
                await asyncio.sleep(0.005)
            if cycle.entries:
                self.records.append(cycle.entries)
            self.scheduler.release(cycle)
