"""Waiting for the engine to connect, and reading its Logon."""

import select
import socket
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from hmac import compare_digest

from fix import tags
from fix.fields import GarbledError, printable
from fix.versions import VERSIONS, Version
from sessions.acceptor.admission import MAX_HEARTBEAT_SECONDS
from sessions.client import Message, RawClient
from sessions.client.endpoint import masked
from sessions.errors import SessionError
from venue.conformance.certification.auditor import number_of
from venue.conformance.mismatch import Mismatch
from venue.conformance.party import Note


@dataclass(frozen=True, kw_only=True)
class Terms:
    """Who is to be certified, and how long it may take over each thing."""

    venue: str
    comp_id: str
    symbol: str
    version: str | None  # None: the one that it logs on in.
    password: str | None = field(repr=False)
    ignored_tags: frozenset[str] = frozenset()
    omitted_tags: frozenset[str] = frozenset()
    reply_s: float
    reconnect_s: float
    person_s: float


def first_message(
    listener: socket.socket, terms: Terms, timeout_s: float | None, note: Note
) -> tuple[RawClient, Message]:
    """A connection that says nothing, such as a port check, is passed over."""
    deadline = None if timeout_s is None else time.monotonic() + timeout_s
    while select.select([listener], [], [], deadline and max(deadline - time.monotonic(), 0))[0]:
        accepted, _ = listener.accept()
        accepted.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client = RawClient(accepted, terms.venue, venue=terms.comp_id, timeout_s=terms.reply_s)
        try:
            if message := _first_of(client):
                note("ENGINE ->", masked(message.text))
                client.version = _version_of(message, terms)
                return client, message
        except Mismatch:
            client.close()
            raise
        client.close()
    raise Mismatch(f"expected the engine to connect again, but it did not within {timeout_s:g} s")


def _first_of(client: RawClient) -> Message | None:
    try:
        return client.receive()
    except SessionError:
        if client.skipped_bytes:
            problem = "bytes that frame no message; check BodyLength(9), and that TLS is off"
            raise Mismatch(f"expected a Logon, but got {problem}") from None
        return None


def _version_of(logon: Message, terms: Terms) -> Version:
    """Raises Mismatch over what leaves no session to go on with."""
    try:
        fields = logon.fields
    except GarbledError as error:
        raise Mismatch(f"expected a Logon, but the message is garbled: {error}") from None
    if logon.msg_type != "A":
        raise Mismatch(f"expected a Logon, but got {logon}")
    for name, wanted, option in (
        ("SenderCompID", terms.comp_id, "--comp-id"),
        ("TargetCompID", terms.venue, "--venue"),
    ):
        if (found := printable(logon.get(name) or "absent")) != wanted:
            raise Mismatch(f"expected {name} {wanted} (see {option}), but it is {found}")
    allowed = [one for one in VERSIONS.values() if terms.version in (None, one.name)]
    for version in allowed:
        if version.begin_string == fields[tags.BEGIN_STRING]:
            return version
    wanted = " or ".join(version.begin_string for version in allowed)
    raise Mismatch(f"expected BeginString {wanted}, but it is {printable(fields['8'])}")


def logon_faults(logon: Message, version: Version, password: str | None) -> Iterator[str]:
    """What the venue would refuse it for, beyond what any message must get right."""
    if logon.get("EncryptMethod") != "0":
        yield f"expected EncryptMethod(98)=0, but it is {logon.get('EncryptMethod') or 'absent'}"
    if number_of(logon, tags.HEART_BT_INT) > MAX_HEARTBEAT_SECONDS:
        yield f"expected HeartBtInt(108) of at most {MAX_HEARTBEAT_SECONDS}"
    if version.appl_ver_id not in (None, found := logon.get(tags.DEFAULT_APPL_VER_ID)):
        wanted = f"DefaultApplVerID(1137)={version.appl_ver_id}"
        yield f"expected {wanted}, but it is {found or 'absent'}"
    if logon.get(tags.RESET_SEQ_NUM_FLAG) == "Y" and number_of(logon) != 1:
        yield f"expected MsgSeqNum 1 with ResetSeqNumFlag(141), but it is {number_of(logon)}"
    offered = (logon.get(version.password_tag) or "").encode("latin-1")
    if password and not compare_digest(offered, password.encode("utf-8", "surrogateescape")):
        yield f"expected the password in tag {version.password_tag}, but it is absent or wrong"
