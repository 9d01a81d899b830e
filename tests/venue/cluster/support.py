"""Journals on a test's own NATS server, and a relay that spoils the way there."""

import socket
import threading
from contextlib import asynccontextmanager, suppress

from venue.cluster.journal import JetStreamJournal
from venue.config import JournalConfig


@asynccontextmanager
async def journal_on(server, stream, *, claim=False, patience_s=30, **settings):
    config = JournalConfig(servers=(server.url,), stream=stream, **settings)
    journal = JetStreamJournal(config, patience_s)
    try:
        await journal.provide()
        assert not claim or await journal.claim(await journal.tail())
        yield journal
    finally:
        await journal.close()


class Relay:
    """Stands between a client and a server.

    Once `cut_at` is set, the connection that carries those bytes ends: before the server has had
    them, or with `deliver` after it has, and before its answer. While `is_down`, none is taken.
    """

    def __init__(self, server):
        self.cut_at = None
        self.deliver = False
        self.stay_down = False
        self.is_down = False
        self.cuts = 0
        self._target = "127.0.0.1", server.port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._clients = []
        self.url = f"nats://127.0.0.1:{self._listener.getsockname()[1]}"

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self.go_down()
        _end(self._listener)
        self._listener.close()

    def go_down(self):
        self.is_down = True
        for client in self._clients:
            _end(client)

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                self._clients.append(client)
                threading.Thread(target=self._serve, args=(client,), daemon=True).start()

    def _serve(self, client):
        with client, socket.create_connection(self._target) as server, suppress(OSError):
            if self.is_down:
                return
            answers = threading.Thread(target=_copy, args=(server, client), daemon=True)
            answers.start()
            while data := client.recv(65536):
                if self.cut_at and self.cut_at in data:
                    self.cut_at, self.is_down = None, self.stay_down
                    self.cuts += 1
                    _end(client)
                    if self.deliver:
                        server.sendall(data)
                        answers.join()  # It ends at the answer, which it cannot pass on.
                    break
                server.sendall(data)
            _end(server)


def _copy(source, destination):
    with suppress(OSError):
        while data := source.recv(65536):
            destination.sendall(data)
    _end(destination)


def _end(connection):
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)
