"""An away venue that keeps the FIX session going, and otherwise says only what a test tells it."""

import queue
import socket
import threading
from contextlib import suppress

from fix.fields import join
from fix.framing import FrameReader, frame
from tests.support.stock import TIMEOUT_S, Received, now


def level(side, price, size):
    return [(269, 0 if side == "bid" else 1), (270, price), (271, size)]


class MockSession:
    """Its numbers and stored reports outlast a connection."""

    def __init__(self, away):
        self.away = away
        self.next_in = self.next_out = 1
        self.received = []
        self.refusal = None  # The text of a Logout that answers each Logon.
        self.answers_probes = True
        self._unread = queue.SimpleQueue()
        self._stored = {}
        self._socket = self._logon = None
        self._lock = threading.RLock()

    def all(self, msg_type):
        return [message for message in self.received if message["35"] == msg_type]

    def expect(self, msg_type):
        """The next message of this type; earlier ones are dropped."""
        while (message := self._unread.get(timeout=TIMEOUT_S))["35"] != msg_type:
            pass
        return message

    def send(self, msg_type, pairs=(), *, lost=False):
        with self._lock:
            number, self.next_out = self.next_out, self.next_out + 1
            if msg_type == "8":
                self._stored[number] = pairs
            if not lost:
                self._write(msg_type, number, pairs)

    def drop(self):
        with self._lock, suppress(OSError):
            if self._socket:
                self._socket.shutdown(socket.SHUT_RDWR)

    def forget(self):
        with self._lock:
            self.next_in = self.next_out = 1
            self._stored.clear()

    def take(self, connection, message):
        with self._lock:
            self._socket = connection
            self._answer(message, message["35"], int(message["34"]))
            self.received.append(message)
            self._unread.put(message)

    def _answer(self, message, msg_type, number):
        if msg_type == "A":
            self._logon = message
            if self.refusal:
                self._write("5", 1, [(58, self.refusal)])
                return
            if message.get("141") == "Y":
                self.forget()
            self.send(
                "A", [(tag, message[tag]) for tag in ("98", "108", "141", "1137") if tag in message]
            )
            if number > self.next_in:
                self.send("2", [(7, self.next_in), (16, 0)])
        elif msg_type == "2":
            self._resend(int(message["7"]))
        elif msg_type == "5":
            self.send("5")
        if number != self.next_in:
            return
        self.next_in = int(message["36"]) if msg_type == "4" else number + 1
        if msg_type == "1" and self.answers_probes:
            self.send("0", [(112, message["112"])])
        elif msg_type == "V" and message["263"] == "1":
            self.away.subscribed(message)

    def _resend(self, begin):
        again = [(43, "Y"), (122, now())]
        for number in range(begin, self.next_out):
            if number in self._stored:
                self._write("8", number, [*again, *self._stored[number]])
            else:
                self._write("4", number, [*again, (123, "Y"), (36, number + 1)])

    def _write(self, msg_type, number, pairs):
        logon = self._logon
        header = [(35, msg_type), (34, number), (49, logon["56"]), (52, now()), (56, logon["49"])]
        with suppress(OSError):
            self._socket.sendall(frame(logon["8"], join([*header, *pairs])).encode("latin-1"))


class MockAway:
    """`bids` and `asks` are {price: size}, and answer each subscription unless it is `refused`."""

    def __init__(self, name="NORTH", bids=None, asks=None, *, tls=None, **config):
        self.bids = {"9.99": 100} if bids is None else bids
        self.asks = {"10.02": 400} if asks is None else asks
        self.refused = False
        self.orders, self.feed = MockSession(self), MockSession(self)
        self.request = None
        self._tls = tls
        self._executions = 0
        self._listener = socket.create_server(("127.0.0.1", 0))
        address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self.config = {"comp_id": name, "address": address, **config}
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.orders.drop()
        self.feed.drop()

    def subscribed(self, request):
        self.request = request
        if self.refused:
            self.feed.send("Y", [(262, request["262"]), (58, "not entitled")])
        else:
            self.snapshot()

    def snapshot(self):
        entries = [level("bid", *quote) for quote in self.bids.items()]
        entries += [level("ask", *quote) for quote in self.asks.items()]
        heading = [(262, self.request["262"]), (55, self.request["55"])]
        heading += [(779, now())] if self.request["8"] == "FIXT.1.1" else []
        pairs = [pair for entry in entries for pair in entry]
        self.feed.send("W", [*heading, (268, len(entries)), *pairs])

    def update(self, *entries, **options):
        """Each entry is its MDUpdateAction and then its fields."""
        pairs = [pair for action, fields in entries for pair in [(279, action), *fields]]
        self.feed.send("X", [(262, self.request["262"]), (268, len(entries)), *pairs], **options)

    def report(self, sweep, exec_type, status, more=(), **options):
        self._executions += 1
        fields = {37: "away-1", 11: sweep["11"], 17: f"E{self._executions}"}
        fields |= {20: 0} if sweep["8"] == "FIX.4.2" else {}
        fields |= {150: exec_type, 39: status, 55: sweep["55"], 54: sweep["54"]}
        fields |= {151: 0, 14: 0, 6: 0, **dict(more)}
        self.orders.send("8", list(fields.items()), **options)

    def fill(self, sweep, quantity=None, price=None, more=(), **options):
        status = 2 if quantity is None else 1
        trade = {32: quantity or sweep["38"], 31: price or sweep["44"], **dict(more)}
        self.report(sweep, status if sweep["8"] == "FIX.4.2" else "F", status, trade, **options)

    def cancel(self, sweep):
        self.report(sweep, 4, 4)

    def _accept(self):
        with suppress(OSError):
            while True:
                connection, _ = self._listener.accept()
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                threading.Thread(target=self._serve, args=[connection], daemon=True).start()

    def _serve(self, plain):
        with suppress(OSError), plain, self._secured(plain) as connection:
            reader = FrameReader()
            while data := connection.recv(65_536):
                reader.feed(data)
                for message in map(Received, reader.take(len(data))):
                    session = self.feed if message["49"].endswith("-MD") else self.orders
                    session.take(connection, message)

    def _secured(self, plain):
        return self._tls.wrap_socket(plain, server_side=True) if self._tls else plain
