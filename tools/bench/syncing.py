"""The yardstick for latency: a server that appends what it reads to a file, syncs and answers."""

import os
import socket
import sys
from pathlib import Path

from fix.encoding import encode
from fix.framing import frame

_ANSWER = frame("FIX.4.4", encode(MsgType=8, ExecType=0)).encode()
_READ_BYTES = 1 << 20


def main(port: str, folder: str, _: str) -> None:
    with (
        socket.create_server(("127.0.0.1", int(port))) as server,
        Path(folder, "journal").open("ab", buffering=0) as journal,
    ):
        print("ready", flush=True)
        connection = server.accept()[0]
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        tail = b""  # The start of a CheckSum's tag may end one read.
        while data := connection.recv(_READ_BYTES):
            journal.write(data)
            os.fdatasync(journal.fileno())
            connection.sendall(_ANSWER * (tail + data).count(b"\x0110="))
            tail = (tail + data)[-3:]


if __name__ == "__main__":
    main(*sys.argv[1:])
