"""The yardstick: a QuickFIX acceptor on the string path with FileStore, which only acknowledges.

It runs until its standard input closes. QuickFIX listens on every interface meanwhile.
SocketNodelay stays off, since it would halve this acceptor's throughput.
"""

import os
import sys
from typing import Any

from fix.spec import quickfix_settings
from sessions.library import quickfix

_HEAD = "8=FIX.4.4\x019=0\x0135=8\x01"


class Acknowledger(quickfix.Application):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__()
        self.session: Any = None
        self._reply = quickfix.Message()
        self._count = 0

    def fromApp(self, message: Any, _: Any) -> None:
        words = iter(message.toString().replace("=", "\x01").split("\x01"))
        fields = dict(zip(words, words, strict=False))
        self._count += 1
        self._reply.setString(
            f"{_HEAD}37={self._count}\x0117={self._count}\x0111={fields['11']}\x01150=0\x0139=0\x01"
            f"55={fields['55']}\x0154={fields['54']}\x01151={fields['38']}\x0114=0\x016=0\x01"
            "10=000\x01",
            False,
        )
        self.session.send(self._reply)

    def _ignore(self, *_: Any) -> None:
        """QuickFIX requires every callback."""

    onCreate = onLogon = onLogout = toAdmin = toApp = fromAdmin = _ignore


def main(port: str, folder: str) -> None:
    options = quickfix.Dictionary()
    for key, value in {
        **quickfix_settings("FIX.4.4"),
        "ConnectionType": "acceptor",
        "NonStopSession": "Y",
        "SocketAcceptPort": port,
        "FileStorePath": folder,
    }.items():
        options.setString(key, value)
    session_id = quickfix.SessionID("FIX.4.4", "VENUE", "BROKER0")
    settings = quickfix.SessionSettings()
    settings.set(session_id, options)
    application = Acknowledger()
    acceptor = quickfix.SocketAcceptor(application, quickfix.FileStoreFactory(settings), settings)
    application.session = acceptor.getSession(session_id)
    acceptor.start()
    print("ready", flush=True)
    sys.stdin.read()
    os._exit(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
