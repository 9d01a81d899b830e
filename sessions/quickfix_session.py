"""Making a QuickFIX session that has no socket and no store."""

from typing import Any

from fix import tags
from fix.spec import quickfix_settings
from fix.versions import Version
from sessions.library import quickfix

MAX_CLOCK_SKEW_SECONDS = 120
ACCEPTED = ("accepted", None)

# Never freed: a session's destructor calls it, and the collector keeps no order.
_NO_STORES = quickfix.NullStoreFactory()
_NO_STORES.thisown = False


class Recorder(quickfix.Application):  # type: ignore[misc]
    """Notes what QuickFIX does, and nothing else."""

    def __init__(self) -> None:
        super().__init__()
        self.steps: list[tuple[str, Any]] = []
        # Set while messages wait out of turn, when it matters which one was accepted.
        self.numbering = False

    def fromApp(self, message: Any, _: Any) -> None:
        if self.numbering:
            self.steps.append(("accepted", message.getHeader().getField(int(tags.MSG_SEQ_NUM))))
        else:
            self.steps.append(ACCEPTED)

    fromAdmin = fromApp

    def toAdmin(self, message: Any, _: Any) -> None:
        self.steps.append(("said", message.toString()))

    toApp = toAdmin

    def onCreate(self, _: Any) -> None:
        """QuickFIX requires it."""

    def onLogon(self, _: Any) -> None:
        self.steps.append(("logon", None))

    def onLogout(self, _: Any) -> None:
        self.steps.append(("logout", None))


QuickFixSession = tuple[Recorder, Any, Any]  # With the session's owner, and the session.


def open_session(
    version: Version, own_id: str, peer_id: str, heartbeat_seconds: int | None
) -> QuickFixSession:
    options = quickfix.Dictionary()
    for key, value in {
        **quickfix_settings(version.name),
        "ConnectionType": "initiator" if heartbeat_seconds else "acceptor",
        "HeartBtInt": str(heartbeat_seconds or 0),
        "NonStopSession": "Y",
        "PersistMessages": "N",
        "ValidateUserDefinedFields": "N",
        "ValidateLengthAndChecksum": "N",  # It is shown a copy. The original has been checked.
        "MaxLatency": str(MAX_CLOCK_SKEW_SECONDS),
    }.items():
        options.setString(key, value)
    session_id = quickfix.SessionID(version.begin_string, own_id, peer_id)
    settings = quickfix.SessionSettings()
    settings.set(session_id, options)
    recorder = Recorder()
    # It owns the session. It is never started or polled, so it never opens a socket.
    owning = quickfix.SocketInitiator if heartbeat_seconds else quickfix.SocketAcceptor
    owner = owning(recorder, _NO_STORES, settings)
    return recorder, owner, owner.getSession(session_id)
