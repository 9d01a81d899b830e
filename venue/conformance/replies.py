"""A reply that a scenario expects: how it is written, which message it means, and if that fits."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal, InvalidOperation
from fnmatch import fnmatchcase

from fix import tags
from fix.spec import field_name, value_name
from fix.versions import Version
from sessions.client import Message
from sessions.client.message import codes_of
from venue.conformance.book import PARTS, Book, canonical
from venue.conformance.mismatch import Mismatch
from venue.conformance.order_language import Words
from venue.conformance.party import REFRESHES, Party, Received
from venue.conformance.variables import Variables, Written
from venue.text.wording import quoted, suggestion

# An ExecutionReport goes by the name of what it reports.
EVENTS = {
    "New": "0",
    "Trade": "F",
    "Canceled": "4",
    "Replaced": "5",
    "Expired": "C",
    "Rejected": "8",
    "Status": "I",
    "Busted": "H",
}
_TYPES = {**codes_of(tags.MSG_TYPE), "Snapshot": "W", "Increment": "X"}
_ABOUT_AN_ORDER = ("8", "9", "r")
# These answer a request in place of what was expected, so there is no need to wait any longer.
_REFUSALS = ("3", "5", "j", "Y")


@dataclass(frozen=True)
class Reply:
    name: str
    msg_type: str
    fields: Written
    book: Book

    def about(self, order: str) -> "Reply":
        """The same reply, to the request with that name."""
        if self.msg_type not in _ABOUT_AN_ORDER or tags.CL_ORD_ID in dict(self.fields):
            return self
        return replace(self, fields=[(tags.CL_ORD_ID, order), *self.fields])

    def check(self, party: Party, variables: Variables, *, skipping: bool = False) -> None:
        """Take the next message on the subject, which must fit; or, `skipping`, one that does."""
        deadline, nearest = party.deadline(), ""
        while True:
            try:
                received = party.take(lambda message: self._concerns(message, variables), deadline)
            except Mismatch as problem:
                raise Mismatch(f"expected {self.name}, but {problem}{nearest}") from None
            differences = "; ".join(self._differences(received, party.version, variables))
            if not differences:
                return
            if not skipping or received.message.msg_type in _REFUSALS:
                raise Mismatch(differences)
            nearest = f"; in the last message, {differences}"

    def _concerns(self, message: Message, variables: Variables) -> bool:
        if message.msg_type in _REFUSALS:
            return True
        if (message.msg_type in REFRESHES) != (self.msg_type in REFRESHES):
            return False
        return all(
            message.get(tag) == variables.value(tag, text)
            for tag, text in self.fields
            if tag in (tags.CL_ORD_ID, tags.MD_REQ_ID) and text and not {"$", "*"} & set(text)
        )

    def _differences(
        self, received: Received, version: Version, variables: Variables
    ) -> Iterator[str]:
        message = received.message
        if message.msg_type != self.msg_type:
            yield f"expected {self.name}, but got {message}"
            return
        seen: dict[str, int] = {}
        for tag, text in [*self._event(message, version), *self.fields]:
            # A tag that is written again means its next place in a group.
            seen[tag] = place = seen.get(tag, -1) + 1
            values = [value for each, value in message.pairs if each == tag]
            found = values[place] if place < len(values) else ""
            if found:
                variables.remember(text, found)
            wanted = "" if tag in version.lacks else text and variables.value(tag, text)
            wanted = version.substitutes.get(tag, {}).get(wanted, wanted)
            if not _fits(found, wanted):
                yield f"{field_name(tag)} is {_shown(tag, found)}, not {_shown(tag, wanted)}"
        for part, wanted in self.book.items():
            if part == "Volume" and version.volume_entry_type is None:
                wanted = ""
            if received.book[part] != wanted:
                yield f"{part} is {received.book[part] or 'absent'}, not {wanted or 'absent'}"

    def _event(self, report: Message, version: Version) -> Written:
        """How this version says what happened."""
        if self.name not in EVENTS or tags.EXEC_TYPE in dict(self.fields):
            return []
        special = {"Trade": version.trade_exec_type, "Status": version.status_exec_type}
        special["Busted"] = None if version.new_transaction else EVENTS["Busted"]
        exec_type = special.get(self.name, EVENTS[self.name]) or report[tags.ORD_STATUS]
        event = [(tags.EXEC_TYPE, exec_type)]
        if version.new_transaction:
            event.append(("20", {"Status": "3", "Busted": "1"}.get(self.name, "0")))
            if self.name == "Trade" and exec_type not in ("1", "2"):
                event[0] = (tags.EXEC_TYPE, "1")
        return [field for field in event if field[0] not in dict(self.fields)]


def read_reply(written: list[str]) -> Reply:
    """Read `TYPE [ORDER] [FIELD=VALUE...]`. Raises ValueError."""
    parts = [word for word in written if "=" in word and word.partition("=")[0] in PARTS]
    words = Words([word for word in written if word not in parts])
    name = words.take("the reply")
    msg_type = "8" if name in EVENTS else message_type(name, *EVENTS)
    if parts and msg_type not in REFRESHES:
        raise ValueError(f"{quoted(parts[0])} belongs to a Snapshot or an Increment")
    order = words.optional() if msg_type in _ABOUT_AN_ORDER else None
    reply = Reply(name, msg_type, words.fields(), dict(map(_read_part, parts)))
    words.finish()
    return reply.about(order) if order else reply


def message_type(word: str, *other_choices: str) -> str:
    """The MsgType(35) for a name; a code stands for itself."""
    if word not in _TYPES and len(word) > 2:
        hint = suggestion(word, [*other_choices, *_TYPES])
        raise ValueError(f"{quoted(word)} is not a message type; {hint}")
    return _TYPES.get(word, word)


def _read_part(word: str) -> tuple[str, str]:
    part, _, levels = word.partition("=")
    try:
        return part, canonical(levels)
    except ArithmeticError:
        raise ValueError(f"write {part} as QUANTITY@PRICE,..., not {quoted(levels)}") from None


def _fits(found: str, wanted: str) -> bool:
    if found == wanted or not found:
        return found == wanted
    if "*" in wanted:
        return fnmatchcase(found, wanted)
    try:
        return Decimal(found) == Decimal(wanted)
    except InvalidOperation:
        return False


def _shown(tag: str, value: str) -> str:
    name = value_name(tag, value)
    return f"{name} ({value})" if name else quoted(value) if " " in value else value or "absent"
