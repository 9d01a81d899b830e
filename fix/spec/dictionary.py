"""One FIX version's messages, groups and values, read from its file when first needed."""

from collections.abc import Iterator
from functools import cache

from fix.spec.names import FORMATS
from fix.spec.notation import Item, expand, parse_layout, read_sections

_VERSIONS = {"FIX.4.2": "FIX.4.2", "FIX.4.4": "FIX.4.4", "FIXT.1.1": "FIX.5.0SP2"}


class Dictionary:
    def __init__(self, version: str) -> None:
        sections = read_sections(version)
        general = sections["version"]
        self.tags = tuple(expand(general["tags"]))
        self.unsupported = frozenset(expand(general["unsupported"]))
        self.header = parse_layout(general["header"])
        self.trailer = parse_layout(general["trailer"])
        self.messages = {key: parse_layout(words) for key, words in sections["messages"].items()}
        self.blocks = {key: parse_layout(words) for key, words in sections["blocks"].items()}
        self.values = {tag: tuple(expand(words)) for tag, words in sections["values"].items()}
        self.formats = dict(FORMATS)
        for field_format, tags in sections["formats"].items():
            self.formats.update(dict.fromkeys(expand(tags), field_format))

    def walk(self, layout: tuple[Item, ...]) -> Iterator[Item]:
        """Every field and group of a layout, at any depth, in order."""
        for item in layout:
            if item.is_block:
                yield from self.walk(self.blocks[item.name])
            else:
                yield item
                yield from self.walk(item.members)


@cache
def dictionary(version: str) -> Dictionary:
    if version not in _VERSIONS.values():
        raise ValueError(f"no dictionary for {version}; there are {', '.join(_VERSIONS.values())}")
    return Dictionary(version)


@cache
def groups_of(version: str, msg_type: str) -> dict[str, tuple[str, ...]]:
    """The members of each group, by its count's tag."""
    known = dictionary(version)
    groups = (item for item in known.walk(known.messages[msg_type]) if item.members)
    return {group.name: tuple(item.name for item in known.walk(group.members)) for group in groups}


def group_members(begin_string: str, msg_type: str, count_tag: str) -> tuple[str, ...]:
    """A group's tags, the delimiter first and sub-groups included. Empty for an unknown group."""
    version = _VERSIONS.get(begin_string)
    if version is None or msg_type not in dictionary(version).messages:
        return ()
    return groups_of(version, msg_type).get(count_tag, ())
