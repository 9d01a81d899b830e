"""A small FIX engine that shares nothing with the venue, and can be given one defect."""

import itertools
import re
import socket
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime

_MESSAGE = re.compile(rb"8=FIX.*?\x0110=(\d{3})\x01", re.DOTALL)


def now():
    return datetime.now(UTC).strftime("%Y%m%d-%H:%M:%S.%f")[:-3]


class SmallEngine:
    """It queues nothing behind a gap, and connects again at once. `received` has its reports."""

    def __init__(self, address, version="FIX.4.4", defect=None, numbers=(1, 1)):
        self.version, self.defect, self.received = version, defect, []
        self.next_out, self.next_in = numbers
        self._address, self._sent, self._sent_at = address, {}, 0
        self._lock, self._finished = threading.RLock(), False
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._finished = True
        self._thread.join()

    def send(self, msg_type, pairs=()):
        with self._lock:
            self._sent[self.next_out] = msg_type, list(pairs), (time_sent := now())
            self._write(msg_type, self.next_out, pairs, time_sent)
            self.next_out += 1

    def _write(self, msg_type, number, pairs, time_sent):
        header = [(35, msg_type), (49, "BROKER1"), (56, "VENUE"), (34, number), (52, time_sent)]
        body = "".join(f"{tag}={value}\x01" for tag, value in [*header, *pairs])
        begin_string = "FIXT.1.1" if self.version == "FIX.5.0SP2" else self.version
        text = f"8={begin_string}\x019={len(body)}\x01{body}".encode()
        self._socket.sendall(text + b"10=%03d\x01" % (sum(text) % 256))
        self._sent_at = time.monotonic()

    def _run(self):
        for attempt in itertools.count():
            if self._finished:
                return
            with suppress(OSError), socket.create_connection(self._address, 0.05) as self._socket:
                if attempt and self.defect == "forgets both numbers":
                    self.next_out = self.next_in = 1
                if attempt and self.defect == "forgets the venue's number":
                    self.next_in = 1
                if attempt and self.defect == "forgets its own number":
                    self.next_out = 1
                logon = [(98, 1 if self.defect == "asks for encryption" else 0), (108, 1)]
                self.send("A", logon + [(1137, 9)] * (self.version == "FIX.5.0SP2"))
                self._converse()
            time.sleep(0.05)

    def _converse(self):
        unread = b""
        while not self._finished:
            if time.monotonic() - self._sent_at > (4 if self.defect == "slow heartbeats" else 1):
                self.send("0")
            with suppress(TimeoutError):
                if not (data := self._socket.recv(65_536)):
                    return
                unread += data
            while found := _MESSAGE.search(unread):
                unread, text = unread[found.end() :], found[0]
                if sum(text[:-7]) % 256 == int(found[1]) or self.defect == "no checksum":
                    pairs = [field.split("=", 1) for field in text.decode().split("\x01")[:-1]]
                    with self._lock:
                        self._receive(dict(pairs))
                elif self.defect == "counts a garbled message":
                    self.next_in += 1

    def _receive(self, message):
        msg_type, number = message["35"], int(message["34"])
        if number > self.next_in and self.defect != "jumps a gap":
            if self.defect != "stalls at a gap":
                wrong = {"asks for too little": self.next_in + 1, "asks for everything": 1}
                self.send("2", [(7, wrong.get(self.defect, self.next_in)), (16, 0)])
            return
        if number >= self.next_in:
            following = None if self.defect == "ignores NewSeqNo" else message.get("36")
            self.next_in = int(following or number + 1)
        elif message.get("43") != "Y" or self.defect == "logs out at a duplicate":
            self.send("5", [(58, "MsgSeqNum too low")])
            raise ConnectionError
        elif self.defect != "acts on a duplicate":
            return
        if msg_type == "1" and self.defect != "ignores a TestRequest":
            wrong = {"no TestReqID": [], "its own TestReqID": [(112, "mine")]}
            self.send("0", wrong.get(self.defect, [(112, message["112"])]))
        elif msg_type == "2" and self.defect != "ignores a ResendRequest":
            self._resend(int(message["7"]))
        elif msg_type == "5":
            if self.defect != "hangs up at a Logout":
                self.send("5")
            self._finished = True
        elif msg_type in "89W":
            self.received.append(message)

    def _resend(self, begin):
        for number in range(begin, self.next_out):
            msg_type, pairs, first_sent = self._sent.get(number, ("0", [], now()))
            if msg_type in "012345A" and self.defect != "resends heartbeats":
                last = number == self.next_out - 1
                following = number + 1 + (last and self.defect == "fills too far")
                msg_type, pairs = "4", [(123, "Y"), (36, following)]
            elif self.defect == "resends with a new time":
                first_sent = now()
            flags = {"no PossDupFlag": [(122, first_sent)], "no OrigSendingTime": [(43, "Y")]}
            usual = [(43, "Y"), (122, first_sent)]
            self._write(msg_type, number, flags.get(self.defect, usual) + pairs, now())


class Trader:
    """Does what the order steps ask, through any engine, from what that engine has received."""

    def __init__(self, engine, defect=None):
        self._engine, self._defect = engine, defect
        self._ids = (f"order-{number}" for number in itertools.count(1))
        self._first, self._start, self._placed = None, 0, 0

    def obey(self, prompt):
        defect, reports = self._defect, self._engine.received[self._start :]
        reports = [one for one in reports if one["35"] == "8" and self._believes(one)]
        latest = reports[-1] if reports else {}
        bought = sum(int(one.get("32", 0)) for one in reports)
        if prompt.startswith("Send a limit order"):
            self._start, self._placed = len(self._engine.received), self._placed + 1
            wrong = defect == "rounds its first price" and self._placed == 1
            self._first = self._order("D", 1, 100, "10" if wrong else "10.01")
        elif "Change its price" in prompt:
            quantity = latest["151"] if defect == "replaces with the open quantity" else 100
            self._order("G", 1, quantity, "10.02", (41, latest["11"]))
        elif prompt.startswith("Cancel") or (prompt.startswith("If") and latest["151"] != "0"):
            original = self._first if defect == "names the first ClOrdID" else latest["11"]
            terms = [(55, "ACME"), (54, 1), (38, 100), (60, now())]
            self._engine.send("F", [(11, next(self._ids)), (41, original), *terms])
        elif prompt.startswith("If"):
            self._order("D", 1, 100 - bought, "10.01")
        elif prompt.startswith("Sell"):
            self._order("D", 2, bought, "10.05")
        elif prompt.startswith("Subscribe"):
            self._market_data("feed", 1)
        elif prompt.startswith("End"):
            again = defect == "distrusts a crossed book"
            self._market_data("afresh" if again else "feed", 1 if again else 2)

    def _believes(self, report):
        return not {
            "drops a fill behind a cancel": report["39"] == "2",
            "drops an unsolicited cancel": report["39"] == "4" and "43" not in report,
            "drops what is resent": "43" in report,
        }.get(self._defect)

    def _order(self, msg_type, side, quantity, price, *more):
        name = next(self._ids)
        terms = [(55, "ACME"), (54, side), (38, quantity), (40, 2), (44, price), (60, now())]
        self._engine.send(msg_type, [(11, name), *more, (21, 1), *terms, (9303, "BP")])
        return name

    def _market_data(self, name, kind):
        groups = [(267, 3), (269, 0), (269, 1), (269, 2), (146, 1), (55, "ACME")]
        self._engine.send("V", [(262, name), (263, kind), (264, 0), (265, 0), *groups])
