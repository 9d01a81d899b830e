"""A QuickFIX session that has no socket and no store."""

from typing import Any

from fix import tags
from fix.spec import quickfix_settings
from fix.versions import Version
from sessions.library import quickfix

MAX_CLOCK_SKEW_SECONDS = 120

_ACCEPTED = ("accepted", None)
_ONLY_ACCEPTED = [_ACCEPTED]
_next = quickfix._quickfix.Session_next  # Its Python wrapper adds a twentieth.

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
            self.steps.append(_ACCEPTED)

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


class QuickFixSession:
    """An acceptor's, or with `heartbeat_seconds` an initiator's."""

    def __init__(
        self, version: Version, own_id: str, peer_id: str, heartbeat_seconds: int | None
    ) -> None:
        self.recorder = Recorder()
        session_id = quickfix.SessionID(version.begin_string, own_id, peer_id)
        settings = quickfix.SessionSettings()
        settings.set(session_id, _options(version, heartbeat_seconds))
        # It owns the session. It is never started or polled, so it never opens a socket.
        owning = quickfix.SocketInitiator if heartbeat_seconds else quickfix.SocketAcceptor
        self._owner = owning(self.recorder, _NO_STORES, settings)
        self.session = self._owner.getSession(session_id)
        # A non-stop session never looks at the time that it is handed.
        self._any_time = quickfix.UtcTimeStamp()

    def run_timers(self) -> None:
        self.session.next(self._any_time)

    def judge(self, message: str) -> None:
        """The verdict is in the recorder's steps."""
        try:
            _next(self.session.this, message, self._any_time.this)
        except quickfix.FIXException:
            # QuickFIX's own words can quote the message, and so a password.
            self.recorder.steps.append(("garbled", "malformed"))

    def accept(self, messages: list[str]) -> int:
        """How many in a row are simply accepted. If not all, the next has been judged too."""
        steps = self.recorder.steps
        for count, message in enumerate(messages):
            self.judge(message)
            if steps != _ONLY_ACCEPTED:
                return count
            steps.clear()
        return len(messages)


def _options(version: Version, heartbeat_seconds: int | None) -> Any:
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
    return options
