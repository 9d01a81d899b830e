"""Fields as a test writes them, and messages as it reads them: by name or by tag."""

import time
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from decimal import Decimal, InvalidOperation
from functools import cache, cached_property
from typing import TypeAlias

from fix import tags
from fix.fields import Fields, Pairs, parse, parse_pairs, printable
from fix.spec import field_name, field_tag, group_members, value_name
from fix.spec.dictionary import dictionary
from fix.spec.notation import read_sections
from fix.timestamps import format_timestamp

Key: TypeAlias = str | int
Value: TypeAlias = "str | int | Decimal | datetime | Sequence[Given] | None"
Given: TypeAlias = (
    "Mapping[str, Value] | Mapping[int, Value] | Mapping[Key, Value] | Iterable[tuple[Key, Value]]"
)

ENVELOPE = frozenset({"8", "9", "10", "34", "35", "49", "52", "56"})


def now() -> str:
    return format_timestamp(time.time_ns() // 1_000_000)


def tag_of(key: Key) -> str:
    """The tag for 11, "11" or "ClOrdID". Raises ValueError for an unknown name."""
    if isinstance(key, int) or key.isdecimal():
        return str(key)
    tag = field_tag(key)
    if tag is None:
        raise ValueError(f"no FIX field is named {key!r}; give its tag instead")
    return tag


@cache
def codes_of(tag: str) -> dict[str, str]:
    """A field's codes by their names, such as {"Buy": "1", ...}. Empty if they have none."""
    words = read_sections("value_names")["names"].get(tag, "").split()
    return {name: code for code, _, name in (word.partition(":") for word in words)}


def code_of(tag: str, value: str) -> str:
    """The code that a name stands for, or each name's in a list of them. Other text is kept."""
    codes = codes_of(tag)
    return " ".join(codes.get(word, word) for word in value.split(" ")) if codes else value


@cache
def header_tags(version: str) -> frozenset[str]:
    known = dictionary(version)
    return frozenset(item.name for item in known.walk(known.header))


def items_of(given: Given) -> list[tuple[str, Value]]:
    items = given.items() if isinstance(given, Mapping) else given
    return [(tag_of(key), value) for key, value in items]


def to_pairs(given: Given) -> Pairs:
    """Wire pairs, in order. None leaves a field out; a list is a group's entries."""
    pairs: Pairs = []
    for tag, value in items_of(given):
        if isinstance(value, list | tuple):
            pairs.append((tag, str(len(value))))
            pairs.extend(pair for entry in value for pair in to_pairs(entry))
        elif value is not None:
            pairs.append((tag, _to_text(tag, value)))
    return pairs


def _to_text(tag: str, value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "Y" if value else "N"
    if isinstance(value, int):
        return str(value)
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, datetime):
        return value.astimezone(UTC).strftime("%Y%m%d-%H:%M:%S.%f")[:-3]
    kind = type(value).__name__
    raise TypeError(f"{field_name(tag)} cannot be a {kind}: give a str, an int or a Decimal")


class Message:
    """A received message, or one entry of a group in it. Values are text, as they were sent."""

    def __init__(self, text: str, parent: "Message | None" = None) -> None:
        self.text = text
        self._root: Message = parent._root if parent else self

    @cached_property
    def fields(self) -> Fields:
        """The values by tag; where a tag repeats, the first."""
        return parse(self.text)

    @cached_property
    def pairs(self) -> Pairs:
        return parse_pairs(self.text)

    @property
    def msg_type(self) -> str:
        return self._root.fields.get(tags.MSG_TYPE, "")

    def __contains__(self, key: Key) -> bool:
        return tag_of(key) in self.fields

    def __getitem__(self, key: Key) -> str:
        value = self.get(key)
        if value is None:
            raise KeyError(f"no {key} in {self}")
        return value

    def get(self, key: Key) -> str | None:
        return self.fields.get(tag_of(key))

    def decimal(self, key: Key) -> Decimal:
        return Decimal(self[key])

    def group(self, key: Key) -> list["Message"]:
        """The entries of the group that this field counts; none if it is absent."""
        count_tag = tag_of(key)
        if count_tag not in self.fields:
            return []
        members = group_members(self._root[tags.BEGIN_STRING], self.msg_type, count_tag)
        if not members:
            raise KeyError(f"{key} is not a known group of MsgType {self.msg_type}")
        start = [tag for tag, _ in self.pairs].index(count_tag) + 1
        entries: list[str] = []
        for tag, value in self.pairs[start:]:
            if tag not in members:
                break
            if tag == members[0] or not entries:
                entries.append("")
            entries[-1] += f"{tag}={value}\x01"
        return [Message(entry, self) for entry in entries]

    def matches(self, wanted: Iterable[tuple[str, Value]]) -> bool:
        """Whether each tag has its value: text as sent or by name, a number by its size, None
        for absent."""
        return all(_equal(tag, self.fields.get(tag), value) for tag, value in wanted)

    def __str__(self) -> str:
        """One line, by field name, that is safe to print."""
        words = [
            f"{field_name(tag)}={_shown(tag, value)}"
            for tag, value in self.pairs
            if tag not in ENVELOPE
        ]
        if self._root is self:
            words.insert(0, _shown(tags.MSG_TYPE, self.msg_type))
        return " ".join(words)

    def __repr__(self) -> str:
        return f"<{self}>"


def _equal(tag: str, found: str | None, wanted: Value) -> bool:
    if found is None or wanted is None:
        return found is wanted
    if isinstance(wanted, bool) or not isinstance(wanted, int | Decimal):
        return _to_text(tag, wanted) in (found, value_name(tag, found))
    try:
        return Decimal(found) == wanted
    except InvalidOperation:
        return False


def _shown(tag: str, value: str) -> str:
    text = value_name(tag, value) or printable(value)
    return f'"{text}"' if " " in text else text
