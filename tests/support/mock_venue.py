"""The far end of one connection, for testing clients: it says what a test tells it to."""

import queue
import socket
import threading
from contextlib import suppress

from fix.fields import join, parse
from fix.framing import FrameReader, frame
from tests.support.stock import TIMEOUT_S, Received, now


class MockVenue:
    """Answers Logon, TestRequest and Logout, and nothing else."""

    def __init__(self):
        self.next_out = 1
        self._received = queue.SimpleQueue()
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self._socket = self._peer = None
        self._sending = threading.Lock()
        threading.Thread(target=self._serve, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for each in filter(None, (self._listener, self._socket)):
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()

    def send(self, msg_type, pairs=()):
        with self._sending:
            header = {35: msg_type, 34: self.next_out, 49: "VENUE", 52: now(), 56: self._peer["49"]}
            self.next_out += 1
            text = frame(self._peer["8"], join([*header.items(), *pairs]))
            self._socket.sendall(text.encode("latin-1"))

    def expect(self, msg_type):
        """The next message of this type; earlier ones are dropped."""
        while (message := self._received.get(timeout=TIMEOUT_S))["35"] != msg_type:
            pass
        return message

    def _serve(self):
        with suppress(OSError):
            self._socket, _ = self._listener.accept()
            reader = FrameReader()
            while data := self._socket.recv(65_536):
                reader.feed(data)
                for text in reader.take(len(data)):
                    self._peer = self._peer or parse(text)
                    self._answer(message := Received(text))
                    self._received.put(message)

    def _answer(self, message):
        if message["35"] == "A":
            echoed = [(tag, message[tag]) for tag in ("98", "108", "141", "1137") if tag in message]
            self.send("A", echoed)
        elif message["35"] == "1":
            self.send("0", [(112, message["112"])])
        elif message["35"] == "5":
            self.send("5")
