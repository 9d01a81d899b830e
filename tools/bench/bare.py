"""The yardstick for throughput: a QuickFIX acceptor with FileStore, which only acknowledges.

Each choice here was the fastest of those tried: `poll()` with replies after it, the binding's
functions without their Python wrappers, and SocketNodelay off.
QuickFIX listens on every interface while it runs.
"""

import sys
from itertools import count
from typing import Any

from fix import tags
from fix.encoding import encode
from fix.spec import quickfix_settings
from sessions.library import quickfix

_OPENING = encode(BeginString="FIX.4.4", BodyLength=0, MsgType=8, ExecType=0, OrdStatus=0)
_CLOSING = encode(LeavesQty=0, CumQty=0, AvgPx=0, CheckSum="000")
_CL_ORD_ID, _SYMBOL, _SIDE = map(int, (tags.CL_ORD_ID, tags.SYMBOL, tags.SIDE))

_binding = quickfix._quickfix
_get = _binding.FieldMap_getField


class Acknowledger(quickfix.Application):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__()
        self.requests: list[tuple[Any, str, str, str]] = []

    def fromApp(self, message: Any, session_id: Any) -> None:
        self.requests.append(
            (session_id, _get(message, _CL_ORD_ID), _get(message, _SYMBOL), _get(message, _SIDE))
        )

    def _ignore(self, *_: Any) -> None:
        """QuickFIX requires every callback."""

    onCreate = onLogon = onLogout = toAdmin = toApp = fromAdmin = _ignore


def main(port: str, folder: str, brokers: str) -> None:
    options = quickfix.Dictionary()
    for key, value in {
        **quickfix_settings("FIX.4.4"),
        "ConnectionType": "acceptor",
        "NonStopSession": "Y",
        "ValidateUserDefinedFields": "N",
        "SocketAcceptPort": port,
        "FileStorePath": folder,
    }.items():
        options.setString(key, value)
    settings = quickfix.SessionSettings()
    for number in range(int(brokers)):
        settings.set(quickfix.SessionID("FIX.4.4", "VENUE", f"BROKER{number}"), options)
    application, stores = Acknowledger(), quickfix.FileStoreFactory(settings)
    acceptor = quickfix.SocketAcceptor(application, stores, settings)
    reply, numbers = quickfix.Message(), count(1)
    sessions: dict[int, Any] = {}  # By the address of the session's id, which is quick to read.
    acceptor.poll()
    print("ready", flush=True)
    while True:
        acceptor.poll()
        for (session_id, client_id, symbol, side), number in zip(
            application.requests, numbers, strict=False
        ):
            if (address := int(session_id.this)) not in sessions:
                sessions[address] = acceptor.getSession(session_id)
            text = (
                f"{_OPENING}{tags.ORDER_ID}={number}\x01{tags.EXEC_ID}={number}\x01"
                f"{tags.CL_ORD_ID}={client_id}\x01{tags.SYMBOL}={symbol}\x01"
                f"{tags.SIDE}={side}\x01{_CLOSING}"
            )
            _binding.Message_setString(reply, text, False)
            _binding.Session_send(sessions[address], reply)
        application.requests.clear()


if __name__ == "__main__":
    main(*sys.argv[1:])
