"""A broker's unchanged engine: QuickFIX's own initiator, dictionary and default validation.

with StockBroker(venue_address, "BROKER1") as broker:
    broker.send("D", [(11, "a"), (55, "ACME"), (54, 1), (60, now()), (40, 2), ...])
    report = broker.expect("8", {11: "a", 150: "0"})
    assert report["151"] == "100"

Leaving the block fails the test if the engine rejected, or could not read, any message.
"""

import itertools
import re
import shutil
import tempfile
import threading
import time
import weakref
from pathlib import Path

import quickfix

from fix.fields import join, parse_pairs
from fix.timestamps import format_timestamp
from tests.support.dictionaries import (
    APPLICATION_TYPES,
    FILES,
    SESSION_TYPES,
    stock_dictionary,
    stock_path,
    stock_paths,
)

TIMEOUT_S = 30

_READ_TYPES = tuple("89jrWXYyhfDV")  # What a session receives, and the groups that it may resend.
_IDLE_S = 0.002
_TRANSCRIPT_LINES = 60
_GARBLED = re.compile("Invalid message|Could not parse message")
_qualifiers = itertools.count(1)


def now():
    """The time, as TransactTime(60) wants it."""
    return format_timestamp(time.time_ns() // 1_000_000)


def _latin1(text):
    return text.encode("utf-8", "surrogateescape").decode("latin-1")


class Received(dict):
    """A message's values by tag (a `str`); where a tag repeats, the first."""

    def __init__(self, text):
        self.text = text
        self.pairs = parse_pairs(text)
        super().__init__(reversed(self.pairs))

    def all(self, tag):
        return [value for found, value in self.pairs if found == str(tag)]

    def __repr__(self):
        return self.text.replace("\x01", "|")


class StockBroker:
    """One session, run on a thread of its own. Any number can share a process, even a comp id.

    `address` is (host, port) or "host:port"; `failover` lists more, tried in turn. With a `store`
    folder the sequence numbers outlive the broker, and a later one carries on without a reset.
    With `reconnect` it tries again each second; otherwise only on `log_on()`.
    `settings` adds to, or replaces, the QuickFIX settings.
    """

    def __init__(
        self,
        address,
        comp_id,
        *,
        venue="VENUE",
        version="FIX.4.4",
        password=None,
        store=None,
        reset=None,
        failover=(),
        reconnect=False,
        heartbeat_s=30,
        settings=None,
    ):
        self.comp_id = comp_id
        self.version = version
        self.received = []  # All that passed validation, in order, session messages too.
        self.logons = 0
        self.logouts = 0
        self._password = password
        self._reset = store is None if reset is None else reset
        self._reconnect = reconnect
        self._unread = []
        self._rejects = []
        self._callbacks = 0
        # A LogFactory written in Python corrupts the heap, so the engine logs to files.
        self._logs = tempfile.mkdtemp(prefix="stock-broker-")
        weakref.finalize(self, shutil.rmtree, self._logs)
        self._changed = threading.Condition()
        self._stopping = False
        self._thread = threading.Thread(target=self._run, daemon=True)

        self._begin_string = "FIXT.1.1" if version == "FIX.5.0SP2" else version
        # The qualifier keeps equal comp ids apart in QuickFIX's process-wide registry. It also
        # names the store's files, so a store keeps one for good.
        qualifier = f"stock{next(_qualifiers)}" if store is None else Path(store).name
        session_id = quickfix.SessionID(self._begin_string, comp_id, venue, qualifier)
        values = {"HeartBtInt": heartbeat_s, "FileStorePath": store or ""}
        values |= self._settings([address, *failover]) | (settings or {})
        section = quickfix.Dictionary()
        for key, value in values.items():
            section.setString(key, str(value))
        session_settings = quickfix.SessionSettings()
        session_settings.set(section)
        session_settings.set(session_id, section)
        stores = (
            quickfix.FileStoreFactory(session_settings) if store else quickfix.MemoryStoreFactory()
        )
        self._initiator = quickfix.SocketInitiator(
            _Application(self), stores, session_settings, quickfix.FileLogFactory(self._logs)
        )
        self.session = quickfix.Session.lookupSession(session_id)

    def _settings(self, addresses):
        transport, application = stock_paths(self.version, _READ_TYPES)
        values = {
            "ConnectionType": "initiator",
            "NonStopSession": "Y",
            "ReconnectInterval": 1,
            "LogonTimeout": TIMEOUT_S,
            "LogoutTimeout": TIMEOUT_S,
            "SocketNodelay": "Y",
            "DataDictionary": application,
            "TransportDataDictionary": transport,
            "AppDataDictionary": application,
            "DefaultApplVerID": self.version,
        }
        for number, address in enumerate(addresses):
            host, port = address.rsplit(":", 1) if isinstance(address, str) else address
            values[f"SocketConnectHost{number or ''}"] = host
            values[f"SocketConnectPort{number or ''}"] = port
        return values

    def __enter__(self):
        try:
            return self.log_on()
        except BaseException:
            self.close()
            raise

    def __exit__(self, error_type, *_):
        self.close()
        if error_type is None:
            assert not self.rejects, self._explain(f"rejected {self.rejects}")

    @property
    def logged_on(self):
        return self.session is not None and self.session.isLoggedOn()

    @property
    def rejects(self):
        """Each Reject or BusinessMessageReject sent, and the engine's note of each garbled one."""
        return self._rejects + [line for line in self._log("event") if _GARBLED.search(line)]

    @property
    def transcript(self):
        """The engine's logs: every message, in both directions, among its own remarks."""
        lines = self._log("messages") + self._log("event")
        return [line.replace("\x01", "|") for line in sorted(lines, key=lambda line: line[:27])]

    def _log(self, kind):
        files = Path(self._logs).glob(f"FIX*.{kind}.current.log")
        return [line for file in files for line in file.read_text("latin-1").split("\n") if line]

    def start(self):
        """Begin to connect, and do not wait: for a logon that should be refused."""
        with self._changed:
            self.session.logon()
        if self._thread.ident is None:
            self._thread.start()
        return self

    def log_on(self):
        logons = self.logons
        self.start()
        self.wait_until(lambda: self.logons > logons or not self.session.isEnabled(), "a logon")
        assert self.logons > logons, self._explain("the logon was refused")
        return self

    def log_out(self):
        with self._changed:
            self.session.logout()
            self.session.next(quickfix.UtcTimeStamp.now())
        self.wait_until(lambda: not self.logged_on, "a logout")

    def drop(self):
        """Close the socket without a Logout."""
        with self._changed:
            self.session.disconnect()
            self._initiator.poll()

    def close(self):
        """Log out if need be, and free the session and its store. What was received remains."""
        if self.session is None:
            return
        try:
            if self.logged_on:
                self.log_out()
        finally:
            self._stopping = True
            if self._thread.ident is not None:
                self._thread.join()
            self._initiator.stop(True)
            del self._initiator.this  # Destroys it now, while the factories that it holds live.
            self.session = self._initiator = None

    def send(self, msg_type, fields=()):
        """Send (tag, value) pairs or a dict; a group is its count and members in order.

        While logged off, the message is stored for the venue to ask for.
        """
        pairs = fields.items() if isinstance(fields, dict) else fields
        text = join([(8, self._begin_string), (9, 0), (35, msg_type), *pairs, (10, "000")])
        transport, application = stock_paths(self.version)
        if msg_type not in SESSION_TYPES + APPLICATION_TYPES:
            application = stock_path(FILES[self.version])
        message = quickfix.Message()
        message.setString(text, False, stock_dictionary(transport), stock_dictionary(application))
        with self._changed:
            self.session.send(message)

    def expect(self, msg_type, fields=None, *, where=None, timeout_s=TIMEOUT_S):
        """Take the oldest unread message of the type that has these values and passes `where`."""
        wanted = {str(tag): str(value) for tag, value in (fields or {}).items()}
        wanted["35"] = msg_type
        position = 0

        def find():
            nonlocal position
            while position < len(self._unread):
                message = self._unread[position]
                if wanted.items() <= message.items() and (where is None or where(message)):
                    return self._unread.pop(position)
                position += 1
            return None

        return self.wait_until(find, wanted, timeout_s)

    def wait_until(self, condition, what="the condition", timeout_s=TIMEOUT_S):
        """The first true result of `condition()`, which is tried as the session moves."""
        with self._changed:
            result = self._changed.wait_for(condition, timeout_s)
        assert result, self._explain(f"waited {timeout_s} s for {what}")
        return result

    def _explain(self, problem):
        return "\n".join([f"{self.comp_id}: {problem}", *self.transcript[-_TRANSCRIPT_LINES:]])

    def _run(self):
        # Under start(), stopping takes a second and busy traffic starves the timers.
        while not self._stopping:
            with self._changed:
                callbacks = self._callbacks
                self._initiator.poll()
                idle = self._callbacks == callbacks
                self._changed.notify_all()
            time.sleep(_IDLE_S if idle else 0)


class _Application(quickfix.Application):
    def __init__(self, broker):
        super().__init__()
        self.broker = broker

    def onCreate(self, session_id):
        pass

    def onLogon(self, session_id):
        self.broker.logons += 1
        self.broker._reset = False

    def onLogout(self, session_id):
        self.broker.logouts += 1
        if not self.broker._reconnect:
            self.broker.session.logout()

    def toAdmin(self, message, session_id):
        broker, msg_type = self.broker, message.getHeader().getField(35)
        if msg_type == "3":
            broker._rejects.append(Received(_latin1(message.toString())))
        if msg_type == "A" and broker._reset:
            message.setField(141, "Y")
        if msg_type != "A" or broker._password is None:
            return
        if broker.version == "FIX.4.2":
            message.setField(95, str(len(broker._password.encode())))
        message.setField(96 if broker.version == "FIX.4.2" else 554, broker._password)

    def toApp(self, message, session_id):
        if message.getHeader().getField(35) == "j":
            self.broker._rejects.append(Received(_latin1(message.toString())))

    def fromApp(self, message, session_id):
        received = Received(_latin1(message.toString()))
        self.broker._callbacks += 1
        self.broker.received.append(received)
        self.broker._unread.append(received)

    fromAdmin = fromApp
