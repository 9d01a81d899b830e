"""Read a message's fields, and make text safe to put in one."""

import re
from collections.abc import Callable, Iterable
from functools import lru_cache, partial

from fix.framing import SOH
from fix.spec import DATA_FIELDS

Fields = dict[str, str]
Pairs = list[tuple[str, str]]

FIRST_USER_DEFINED_TAG = 5000
USER_DEFINED_TAG = r"(?:[5-9]|[1-9][0-9]{1,5})[0-9]{3}"
MAX_TEXT_CHARACTERS = 400

_PLAIN_TAGS = frozenset(map(str, range(1, FIRST_USER_DEFINED_TAG))) - DATA_FIELDS.keys()
_NOT_SEPARATORS = bytes(range(256)).translate(None, b"=\x01")
_TAG = re.compile(r"(-?[0-9]{1,9})=")
_LENGTH = re.compile(r"[0-9]{1,9}")
_UNPRINTABLE = re.compile(r"[^ -~]")

is_user_defined = re.compile(USER_DEFINED_TAG).fullmatch


class GarbledError(ValueError):
    """The message is not a run of tag=value fields."""


class Parsed(Fields):
    """A message's fields by tag. Where a tag repeats, the first one stands."""

    __slots__ = ("text", "unusual", "words")

    text: str  # The message, rewritten if need be so that every SOH ends a field.
    unusual: list[str]  # Its user-defined and data tags.
    words: list[str]  # Tag, value, tag, value, in order.

    def pairs(self) -> Pairs:
        return list(zip(self.words[::2], self.words[1::2], strict=True))

    def all(self, tag: str) -> list[str]:
        """Every value of a tag that repeats in a group."""
        return [value for found, value in self.pairs() if found == tag]

    def drop(self, unwanted: frozenset[str]) -> None:
        self.text = remover(unwanted)(self.text)
        in_order = self.words[::2]
        for tag in self.keys() & unwanted:
            del self[tag]
            if in_order.count(tag) > 1:
                self.words = [word for pair in self.pairs() if pair[0] != tag for word in pair]
                in_order = self.words[::2]
            else:
                at = in_order.index(tag)
                del in_order[at], self.words[2 * at : 2 * at + 2]


def parse(message: str) -> Parsed:
    """Raises GarbledError."""
    if fields := parse_quickly(message):
        return fields
    pairs = parse_pairs(message)
    text = join(pair for pair in pairs if pair[0] not in DATA_FIELDS)
    return _parsed(text, [word for pair in pairs for word in pair])


def parse_quickly(message: str) -> Parsed | None:
    """What `parse_pairs` would read, in one split.

    None for a garbled message, a tag with leading zeros, and a data field that holds SOH.
    """
    separators = message.encode("latin-1").translate(None, _NOT_SEPARATORS)
    if separators == b"=\x01" * (len(separators) // 2):
        words = message.replace("=", SOH).split(SOH)
    else:
        words = [word for field in message.split(SOH) for word in field.split("=", 1)]
        if len(words) != 2 * separators.count(1) + 1:
            return None
    if words.pop() or len(words) % 2:
        return None
    fields = _parsed(message, words)
    for tag in fields.unusual:
        if not (is_user_defined(tag) or _is_whole_data(fields, tag)):
            return None
    return fields


def _parsed(text: str, words: list[str]) -> Parsed:
    fields = Parsed(zip(words[-2::-2], words[::-2]))  # noqa: B905  `strict` takes as long again.
    fields.text, fields.words = text, words
    fields.unusual = [tag for tag in fields if tag not in _PLAIN_TAGS]
    return fields


def _is_whole_data(fields: Parsed, tag: str) -> bool:
    if tag not in DATA_FIELDS or fields.get(DATA_FIELDS[tag]) != str(len(fields[tag])):
        return False
    in_order = fields.words[::2]
    return in_order.count(tag) == in_order.count(DATA_FIELDS[tag]) == 1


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


def values(message: str, tag: str) -> list[str]:
    """Every value of a tag that repeats in a group."""
    return parse(message).all(tag)


@lru_cache(maxsize=256)
def remover(unwanted: frozenset[str]) -> Callable[[str], str]:
    """Takes these fields, unless one comes first, out of text in which every SOH ends a field."""
    return partial(re.compile(rf"\x01(?:{'|'.join(unwanted)})=[^\x01]*").sub, "")


def join(pairs: Iterable[tuple[str, object]]) -> str:
    return "".join(f"{tag}={value}\x01" for tag, value in pairs)


def printable(text: str) -> str:
    """Text that can neither end a field nor steer a terminal, cut to a bounded length."""
    return _UNPRINTABLE.sub("?", text[:MAX_TEXT_CHARACTERS])
