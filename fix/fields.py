"""Read a message's fields, and make text safe to put in one."""

import re
from collections.abc import Iterable

from fix.framing import SOH
from fix.spec import DATA_FIELDS

Fields = dict[str, str]
Pairs = list[tuple[str, str]]

FIRST_USER_DEFINED_TAG = 5000
MAX_TEXT_CHARACTERS = 400

_PLAIN_TAGS = frozenset(map(str, range(1, FIRST_USER_DEFINED_TAG))) - DATA_FIELDS.keys()
_TAG = re.compile(r"(-?[0-9]{1,9})=")
_LENGTH = re.compile(r"[0-9]{1,9}")
_UNPRINTABLE = re.compile(r"[^ -~]")


class GarbledError(ValueError):
    """The message is not a run of tag=value fields."""


def parse_plain(message: str) -> Fields | None:
    """The quick reading of an everyday message.

    None if it needs `parse_pairs`: a repeated, user-defined or data field, or "=" in a value.
    """
    words = message.replace("=", SOH).split(SOH)
    alternating = iter(words)
    fields = dict(zip(alternating, alternating))  # noqa: B905  The last word is always empty.
    count = len(fields)
    if len(words) == 2 * count + 1 and message.count(SOH) == count:
        return fields if _PLAIN_TAGS.issuperset(fields) else None
    return None


def parse_pairs(message: str) -> Pairs:
    """Every field in order. A data field takes its stated length, if it has one, SOH and all."""
    pairs: Pairs = []
    lengths: Fields = {}
    position = 0
    while position < len(message):
        opening = _TAG.match(message, position)
        if opening is None:
            raise GarbledError(f"no tag at byte {position}")
        tag, start = str(int(opening[1])), opening.end()
        if tag in DATA_FIELDS and DATA_FIELDS[tag] in lengths:
            length = lengths.pop(DATA_FIELDS[tag])
            if not _LENGTH.fullmatch(length):
                raise GarbledError(f"the length of data field {tag} is not a number")
            end = start + int(length)
        else:
            end = message.find(SOH, start)
        if end < 0 or not message.startswith(SOH, end):
            raise GarbledError(f"field {tag} does not end in SOH")
        lengths[tag] = value = message[start:end]
        pairs.append((tag, value))
        position = end + 1
    return pairs


def parse(message: str) -> Fields:
    """The fields by tag. Where a tag repeats, the first one stands."""
    return parse_plain(message) or dict(reversed(parse_pairs(message)))


def values(message: str, tag: str) -> list[str]:
    """Every value of a tag that repeats in a group."""
    return [value for found, value in parse_pairs(message) if found == tag]


def join(pairs: Iterable[tuple[str, object]]) -> str:
    return "".join(f"{tag}={value}\x01" for tag, value in pairs)


def printable(text: str) -> str:
    """Text that can neither end a field nor steer a terminal, cut to a bounded length."""
    return _UNPRINTABLE.sub("?", text[:MAX_TEXT_CHARACTERS])
