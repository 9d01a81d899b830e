"""Reads a message once, and makes the copy of it that QuickFIX judges."""

import re

from fix import tags
from fix.fields import GarbledError, Parsed, join, parse, remover, without_user_defined
from fix.framing import checksum_holds
from fix.spec import DATA_FIELDS
from fix.spec.dictionary import dictionary
from fix.versions import FIX_50SP2, Version

ADMIN_TYPES = frozenset("012345A")
# Told of any other application version, QuickFIX would find no dictionary and check nothing.
APPL_VER_ID = FIX_50SP2.appl_ver_id

# The fields, QuickFIX's copy and the message. If it is garbled: None, and what is wrong.
Reading = tuple[Parsed | None, str, str]

_FIRST_TAGS = tags.BEGIN_STRING, tags.BODY_LENGTH, tags.MSG_TYPE
_APPL_VER_ID = re.compile(rf"(?<=\x01{tags.APPL_VER_ID}=)[^\x01]*")
_without_data = remover(frozenset(DATA_FIELDS) | frozenset(DATA_FIELDS.values()))

_NEWS = "B"  # Declared with no body, like every type that the venue does not support.
_SESSION_HEADER = (
    tags.MSG_SEQ_NUM,
    tags.POSS_DUP_FLAG,
    tags.SENDER_COMP_ID,
    tags.SENDING_TIME,
    tags.TARGET_COMP_ID,
    tags.ORIG_SENDING_TIME,
)


class Sanitizer:
    """The copy has no data fields, whose stated lengths QuickFIX trusts, and no user-defined ones.

    It is ASCII, since the binding would turn other bytes into UTF-8. Its BodyLength and CheckSum
    are left as they came: `FrameReader` has checked the one, and the other is checked here.

    With `session_layer_only` the copy holds just what the session protocol needs, so that no habit
    of the peer's draws a Reject.
    """

    def __init__(self, version: Version, *, session_layer_only: bool = False) -> None:
        self.ignore_tags: frozenset[str] = frozenset()
        self._session_layer_only = session_layer_only
        self._known = known = dictionary(version.name)
        self._envelope = {item.name for item in known.walk(known.header)} | {tags.CHECK_SUM}

    def read(self, message: str) -> tuple[Parsed, str]:
        """The fields of a message from `FrameReader`, and the copy. Raises GarbledError."""
        fields = parse(message)
        if not (fields.layout.is_enveloped and checksum_holds(message)):
            if fields.layout.tags[:3] != _FIRST_TAGS:
                raise GarbledError("BeginString(8), BodyLength(9) and MsgType(35) must come first")
            raise GarbledError("wrong CheckSum(10)")
        if self.ignore_tags and not fields.keys().isdisjoint(self.ignore_tags):
            fields = fields.without(self.ignore_tags)

        shown, msg_type = fields.text, fields[tags.MSG_TYPE]
        if self._session_layer_only:
            shown = self._session_layer(fields, msg_type)
        elif msg_type in self._known.unsupported:
            # It then passes whatever it held, and can be refused as unsupported.
            shown = join(pair for pair in fields.pairs() if pair[0] in self._envelope)
        if fields.layout.has_user_defined:
            shown = without_user_defined(shown)
        if fields.layout.data_tags:
            shown = _without_data(shown)
        if tags.APPL_VER_ID in fields:
            shown = _APPL_VER_ID.sub(str(APPL_VER_ID), shown)
        return fields, shown if shown.isascii() else _ascii(shown)

    def try_to_read(self, message: str) -> Reading:
        try:
            fields, shown = self.read(message)
        except GarbledError as error:
            return None, str(error), message
        return fields, shown, message

    def _session_layer(self, fields: Parsed, msg_type: str) -> str:
        if msg_type not in ADMIN_TYPES:
            return stand_in(fields, _NEWS)
        layout = self._known.messages[msg_type]
        # Codes are left out too, since an exchange may have its own.
        body = [
            item.name
            for item in layout
            if not item.members and (item.required or item.name not in self._known.values)
        ]
        return stand_in(fields, msg_type, *body)


def stand_in(fields: Parsed, msg_type: str, *body: str) -> str:
    """For QuickFIX: a message of this type, with the header of `fields` and these of its tags."""
    kept = join((tag, fields[tag]) for tag in (*_SESSION_HEADER, *body) if fields.get(tag))
    opening = zip(_FIRST_TAGS, (fields[tags.BEGIN_STRING], 0, msg_type), strict=True)
    return _ascii(join(opening) + kept + join([(tags.CHECK_SUM, "000")]))


def _ascii(text: str) -> str:
    return text.encode("ascii", "replace").decode()
