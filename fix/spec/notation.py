"""Read the .ini files beside this one.

An entry is `key = words`, and an indented line continues it. In the words:

    1..4  A..C      a run: 1 2 3 4, A B C
    11!             a required field
    453(448 447)    a repeating group: its count, then its members, the delimiter first
    Instrument      the fields of that entry in [blocks]

A version's file has these sections:

    [version]   `tags`, all that the version defines below 5000; `unsupported`, its other
                MsgTypes; and the `header` and `trailer`
    [messages]  the body of each supported MsgType
    [blocks]    runs of fields that several messages share; none is required
    [formats]   the tags whose format differs from the one in fields.ini
    [values]    the values that a field may take

QuickFIX checks formats and values outside groups only, and ignores tags from 5000 up, so no more
than that is written down. FIX 5.0SP2 has groups numbered from 40000. They must be known, or
their members would count as repeated tags, but each is one flat set, its sub-groups included.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

Section = dict[str, str]

_WORD = re.compile(r"[^\s()]+\(?|\)")


class Item(NamedTuple):
    """A field, a group (it has members) or a block (its name is not a number)."""

    name: str
    required: bool = False
    members: tuple["Item", ...] = ()

    @property
    def is_block(self) -> bool:
        return not self.name.isdigit()


def read_sections(name: str) -> dict[str, Section]:
    """The sections of `name`.ini. configparser would take ten times as long, at every start."""
    text = Path(__file__).with_name(f"{name}.ini").read_text(encoding="ascii")
    sections: dict[str, Section] = {}
    section: Section = {}
    for line in text.replace("\n ", " ").splitlines():
        if line.startswith("["):
            section = sections[line.strip("[]")] = {}
        elif line and not line.startswith("#"):
            key, _, words = line.partition(" = ")
            section[key] = words
    return sections


def expand(words: str) -> Iterator[str]:
    """Each word, with runs spelled out."""
    for word in _WORD.findall(words):
        first, _, last = word.partition("..")
        if not last:
            yield word
        elif first.isdigit():
            yield from map(str, range(int(first), int(last) + 1))
        else:
            yield from map(chr, range(ord(first), ord(last) + 1))


def parse_layout(words: str) -> tuple[Item, ...]:
    return _items(expand(words))


def _items(words: Iterator[str]) -> tuple[Item, ...]:
    items = []
    for word in words:
        if word == ")":
            break
        members = _items(words) if word.endswith("(") else ()
        items.append(Item(word.rstrip("!("), "!" in word, members))
    return tuple(items)
