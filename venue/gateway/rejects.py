"""How a request is refused, and what the venue has refused, for the operator."""

from collections import Counter, deque
from typing import NamedTuple, TypeVar

from fix import tags
from fix.fields import Fields, printable
from fix.spec import field_name
from sessions.session import Session
from venue.core.commands import Reason, Refusal
from venue.gateway import codes
from venue.gateway.routing import MAX_ID_CHARACTERS, route_of

MAX_RECENT = 200
MAX_SHOWN_CHARACTERS = 64

Meaning = TypeVar("Meaning")

_ID_TAGS = (
    tags.CL_ORD_ID,
    tags.MD_REQ_ID,
    tags.SECURITY_REQ_ID,
    tags.SECURITY_STATUS_REQ_ID,
    tags.TRAD_SES_REQ_ID,
    tags.MASS_STATUS_REQ_ID,
)


class BusinessReject(Exception):
    """Raised by whatever handles a message, to have it answered with BusinessMessageReject."""

    def __init__(self, code: str, text: str) -> None:
        self.code, self.text = code, text


class InvalidRequest(Exception):
    """Raised by whatever reads an order, a cancel or a replace, for a reject of its own kind."""

    def __init__(self, reason: Reason, text: str) -> None:
        self.refusal = Refusal(reason, text)


class Rejection(NamedTuple):
    time_ms: int
    session: str
    request_id: str
    reason: str  # One of a few fixed words.
    text: str


class Rejects:
    """Since the process started."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.recent: deque[Rejection] = deque(maxlen=MAX_RECENT)

    def note(self, rejection: Rejection) -> None:
        self.counts[rejection.reason] += 1
        self.recent.append(rejection)

    def note_refusal(self, time_ms: int, session: str, client_id: str, refusal: Refusal) -> None:
        self.note(Rejection(time_ms, session, client_id, refusal.reason, refusal.text))

    def answer(self, session: Session, fields: Fields, reject: BusinessReject) -> None:
        request_id = next((fields[tag] for tag in _ID_TAGS if tag in fields), "")
        request_id = request_id[:MAX_ID_CHARACTERS]
        answer = session.version.encode(
            RefSeqNum=fields[tags.MSG_SEQ_NUM],
            RefMsgType=fields[tags.MSG_TYPE],
            BusinessRejectRefID=request_id,
            BusinessRejectReason=reject.code,
            Text=printable(reject.text),
        )
        session.send("j", route_of(fields) + answer)
        name = session.terms.peer_id
        self.note(Rejection(session.scheduler.now_ms, name, request_id, "business", reject.text))


def bounded_id(fields: Fields, tag: str) -> str:
    """An id that the venue will remember or repeat; empty if the message has none."""
    value = fields.get(tag, "")
    if len(value) > MAX_ID_CHARACTERS:
        text = f"{named(tag)} may hold {MAX_ID_CHARACTERS} characters; shorten it"
        raise BusinessReject(codes.OTHER, text)
    return value


def coded(fields: Fields, tag: str, meanings: dict[str, Meaning], choices: str) -> Meaning:
    value = fields[tag]
    if value not in meanings:
        raise InvalidRequest("unsupported", f"{named(tag)} {value} is not supported; use {choices}")
    return meanings[value]


def named(tag: str) -> str:
    return f"{field_name(tag)}({tag})"
