"""Read a message's fields, and make text safe to put in one."""

import re
import sys
from collections.abc import Callable, Iterable
from functools import lru_cache, partial
from typing import Any, TypeVar

from fix import tags
from fix.compiled import compiled
from fix.framing import SOH
from fix.spec import DATA_FIELDS

Fields = dict[str, str]
Pairs = list[tuple[str, str]]
Split = tuple[str, tuple[str, ...]]  # The tags, each followed by SOH, and their values.
Derived = TypeVar("Derived")

FIRST_USER_DEFINED_TAG = 5000
MAX_TEXT_CHARACTERS = 400
# A peer that varies its tags fills no more memory than this many layouts of this length.
CACHED_LAYOUTS = 1024
_MAX_CACHED_CHARACTERS = 512

# Interned, as the constants in `tags` are, so that a look-up compares no characters.
_STANDARD_TAGS = {tag: tag for tag in map(sys.intern, map(str, range(1, FIRST_USER_DEFINED_TAG)))}
_USER_DEFINED_TAG = r"(?:[5-9]|[1-9][0-9]{1,5})[0-9]{3}"
_USER_DEFINED = re.compile(rf"\x01{_USER_DEFINED_TAG}=[^\x01]*")
_ENVELOPE = tags.BEGIN_STRING, tags.BODY_LENGTH, tags.MSG_TYPE, tags.CHECK_SUM
_NOT_CONTROLS = bytes([1, *range(32, 127), *range(160, 256)])
_NOT_SEPARATORS = bytes(range(256)).translate(None, b"=\x01")
_TAG = re.compile(r"(-?[0-9]{1,9})=")
_LENGTH = re.compile(r"[0-9]{1,9}")
_UNPRINTABLE = re.compile(r"[^ -~]")

is_user_defined = re.compile(_USER_DEFINED_TAG).fullmatch


class GarbledError(ValueError):
    """The message is not a run of tag=value fields."""


class Layout:
    """A sequence of tags. An engine sends few, so what follows from each is worked out once."""

    def __init__(self, joined_tags: str) -> None:
        given = joined_tags.split(SOH)[:-1]
        self.tags = in_order = tuple(_STANDARD_TAGS.get(tag, tag) for tag in given)
        self.blank = dict.fromkeys(reversed(in_order), "")  # Quicker to copy than to grow.
        others = [tag for tag in self.blank if tag not in _STANDARD_TAGS]
        self.has_user_defined = any(map(is_user_defined, others))
        self.data_tags = [tag for tag in self.blank if tag in DATA_FIELDS]
        self.is_enveloped = in_order[:3] + in_order[-1:] == _ENVELOPE
        # Whether every tag is a plain number, and each data field comes once, as does its length.
        self.is_canonical = all(map(is_user_defined, others)) and all(
            in_order.count(tag) == in_order.count(DATA_FIELDS[tag]) == 1 for tag in self.data_tags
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

    __slots__ = ("in_order", "layout", "text")

    layout: Layout
    in_order: tuple[str, ...]  # The value of each of the layout's tags.
    text: str  # The message, rewritten if need be so that every SOH ends a field.

    def pairs(self) -> Pairs:
        return list(zip(self.layout.tags, self.in_order, strict=True))

    def all(self, tag: str) -> list[str]:
        """Every value of a tag that repeats in a group."""
        return [value for found, value in self.pairs() if found == tag]

    def without(self, unwanted: frozenset[str]) -> "Parsed":
        kept = [pair for pair in self.pairs() if pair[0] not in unwanted]
        return _of_pairs(remover(unwanted)(self.text), kept)


def parse(message: str) -> Parsed:
    """Raises GarbledError."""
    return parse_quickly(message) or _parse_carefully(message)


def _parse_carefully(message: str) -> Parsed:
    pairs = parse_pairs(message)
    return _of_pairs(join(pair for pair in pairs if pair[0] not in DATA_FIELDS), pairs)


def parse_quickly(message: str) -> Parsed | None:
    """What `parse_pairs` would read, in one split.

    None for a garbled message, a tag with leading zeros, and a data field that holds SOH.
    """
    if (split := split_fields(message)) is None:
        return None
    fields = _parsed(message, split)
    for tag in fields.layout.data_tags:
        if fields.get(DATA_FIELDS[tag]) != str(len(fields[tag])):
            return None
    return fields if fields.layout.is_canonical else None


@compiled
def split_fields(message: str) -> Split | None:
    """Every SOH is taken to end a field. None unless each has an "=", and nothing is left over."""
    separators = message.encode("latin-1").translate(None, _NOT_SEPARATORS)
    if separators == b"=\x01" * (len(separators) // 2):
        words = message.replace("=", SOH).split(SOH)
    else:
        words = [word for field in message.split(SOH) for word in field.split("=", 1)]
    if not message.endswith(SOH) or len(words) != 2 * separators.count(1) + 1:
        return None
    return SOH.join(words[::2]), tuple(words[1::2])


@compiled
def put_first_values(fields: Fields, in_order: tuple[str, ...], values: tuple[str, ...]) -> None:
    fields.update(zip(in_order[::-1], values[::-1]))  # noqa: B905  `strict` is as slow again.


def _of_pairs(text: str, pairs: Pairs) -> Parsed:
    joined_tags = "".join([tag + SOH for tag, _ in pairs])
    return _parsed(text, (joined_tags, tuple([value for _, value in pairs])))


def _parsed(text: str, split: Split) -> Parsed:
    joined_tags, values = split
    is_short = len(joined_tags) <= _MAX_CACHED_CHARACTERS
    layout = _cached_layout(joined_tags) if is_short else Layout(joined_tags)
    fields = Parsed(layout.blank)
    put_first_values(fields, layout.tags, values)
    fields.layout, fields.in_order, fields.text = layout, values, text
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


@compiled
def without_user_defined(text: str) -> str:
    """As `remover` would."""
    return _USER_DEFINED.sub("", text)


@compiled
def has_any_tag(text: str, numbers: tuple[int, ...]) -> bool:
    """Whether one of these standard tags follows an SOH, with leading zeros or without."""
    return bool(re.search(rf"\x010*(?:{'|'.join(map(str, numbers))})=", text))


@compiled
def count_controls(text: str) -> int:
    """Those other than SOH."""
    return len(text.encode("latin-1").translate(None, _NOT_CONTROLS))


def join(pairs: Iterable[tuple[str, object]]) -> str:
    return "".join(f"{tag}={value}\x01" for tag, value in pairs)


def printable(text: str) -> str:
    """Text that can neither end a field nor steer a terminal, cut to a bounded length."""
    return _UNPRINTABLE.sub("?", text[:MAX_TEXT_CHARACTERS])
