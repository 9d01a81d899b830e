"""Read a message's fields, and make text safe to put in one."""

import re
from collections.abc import Callable, Iterable
from functools import lru_cache, partial
from typing import Any, TypeVar

from fix.framing import SOH
from fix.spec import DATA_FIELDS

Fields = dict[str, str]
Pairs = list[tuple[str, str]]
Derived = TypeVar("Derived")

FIRST_USER_DEFINED_TAG = 5000
USER_DEFINED_TAG = r"(?:[5-9]|[1-9][0-9]{1,5})[0-9]{3}"
MAX_TEXT_CHARACTERS = 400
# A peer that varies its tags fills no more memory than this many layouts of this length.
CACHED_LAYOUTS = 1024
_MAX_CACHED_CHARACTERS = 512

_PLAIN_TAGS = frozenset(map(str, range(1, FIRST_USER_DEFINED_TAG))) - DATA_FIELDS.keys()
_NOT_SEPARATORS = bytes(range(256)).translate(None, b"=\x01")
_TAG = re.compile(r"(-?[0-9]{1,9})=")
_LENGTH = re.compile(r"[0-9]{1,9}")
_UNPRINTABLE = re.compile(r"[^ -~]")

is_user_defined = re.compile(USER_DEFINED_TAG).fullmatch


class GarbledError(ValueError):
    """The message is not a run of tag=value fields."""


class Layout:
    """A sequence of tags. An engine sends few, so what follows from each is worked out once."""

    __slots__ = ("_derived", "backwards", "data_tags", "is_canonical", "tags", "user_defined")

    def __init__(self, joined_tags: str) -> None:
        self.tags = tuple(joined_tags.split(SOH))
        self.backwards = self.tags[::-1]
        unusual = [tag for tag in self.tags if tag not in _PLAIN_TAGS]
        self.user_defined = [tag for tag in unusual if is_user_defined(tag)]
        self.data_tags = [tag for tag in unusual if tag in DATA_FIELDS]
        # Whether every tag is a plain number, and each data field comes once, as does its length.
        self.is_canonical = len(unusual) == len(self.user_defined) + len(self.data_tags) and all(
            self.tags.count(tag) == self.tags.count(DATA_FIELDS[tag]) == 1 for tag in self.data_tags
        )
        self._derived: dict[object, Any] = {}

    def derive(self, work_out: Callable[[tuple[str, ...]], Derived]) -> Derived:
        """`work_out(tags)`, remembered."""
        try:
            found: Derived = self._derived[work_out]
        except KeyError:
            found = self._derived[work_out] = work_out(self.tags)
        return found


_cached_layout = lru_cache(CACHED_LAYOUTS)(Layout)


class Parsed(Fields):
    """A message's fields by tag. Where a tag repeats, the first one stands."""

    __slots__ = ("layout", "text", "words")

    layout: Layout
    text: str  # The message, rewritten if need be so that every SOH ends a field.
    words: list[str]  # Tag, value, tag, value, in order.

    def pairs(self) -> Pairs:
        return list(zip(self.words[::2], self.words[1::2], strict=True))

    def all(self, tag: str) -> list[str]:
        """Every value of a tag that repeats in a group."""
        return [value for found, value in self.pairs() if found == tag]

    def without(self, unwanted: frozenset[str]) -> "Parsed":
        kept = self.words.copy()
        for place in [at for at, tag in enumerate(self.layout.tags) if tag in unwanted][::-1]:
            del kept[2 * place : 2 * place + 2]
        return _parsed(remover(unwanted)(self.text), kept)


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
    for tag in fields.layout.data_tags:
        if fields.get(DATA_FIELDS[tag]) != str(len(fields[tag])):
            return None
    return fields if fields.layout.is_canonical else None


def _parsed(text: str, words: list[str]) -> Parsed:
    joined_tags = SOH.join(words[::2])
    is_short = len(joined_tags) <= _MAX_CACHED_CHARACTERS
    layout = _cached_layout(joined_tags) if is_short else Layout(joined_tags)
    fields = Parsed(zip(layout.backwards, words[::-2]))  # noqa: B905  `strict` is as slow again.
    fields.layout, fields.text, fields.words = layout, text, words
    return fields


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
