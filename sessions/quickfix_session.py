"""Making a QuickFIX session that has no socket and no store, and what is safe to show it."""

import re
from typing import Any

from fix import tags
from fix.fields import FIRST_USER_DEFINED_TAG, Fields, GarbledError, join, parse_pairs
from fix.framing import SOH, checksum_holds, frame
from fix.spec import DATA_FIELDS, quickfix_settings, unsupported_header
from fix.versions import FIX_50SP2, Version
from sessions.library import quickfix

MAX_CLOCK_SKEW_SECONDS = 120
ACCEPTED = ("accepted", None)
# Told of any other application version, QuickFIX would find no dictionary and check nothing.
APPL_VER_ID = FIX_50SP2.appl_ver_id

_OPAQUE = frozenset(DATA_FIELDS) | frozenset(DATA_FIELDS.values())
_FIRST_TAGS = [tags.BEGIN_STRING, tags.BODY_LENGTH, tags.MSG_TYPE]
_NOT_ASCII = re.compile(r"[^\x01-\x7f]")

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


def sanitized(message: str) -> tuple[Fields, str]:
    """An unusual message's fields, and a copy of it that is safe to show QuickFIX.

    The copy has no data fields, whose stated lengths QuickFIX trusts, and no user-defined ones.
    It is ASCII, since the binding would turn other bytes into UTF-8.
    """
    pairs = parse_pairs(message)
    if [tag for tag, _ in pairs[:3]] != _FIRST_TAGS:
        raise GarbledError("BeginString(8), BodyLength(9) and MsgType(35) must come first")
    body = join(
        (tag, APPL_VER_ID if tag == tags.APPL_VER_ID else value)
        for tag, value in pairs[2:-1]
        if tag not in _OPAQUE and int(tag) < FIRST_USER_DEFINED_TAG
    )
    return dict(reversed(pairs)), for_validation(frame(pairs[0][1], _NOT_ASCII.sub("?", body)))


def for_validation(message: str) -> str:
    """What to give QuickFIX in place of a received message: nearly always the message itself.

    A standard type that the venue does not support is declared with no body, and loses its body
    here. It then passes validation whatever it held, and can be refused as unsupported.
    """
    start = message.find("\x0135=") + 4
    begin_string = message[2 : message.find(SOH)]
    header = unsupported_header(begin_string, message[start : message.find(SOH, start)])
    if header is None or not checksum_holds(message):
        return message
    return frame(begin_string, join(pair for pair in parse_pairs(message)[2:] if pair[0] in header))
