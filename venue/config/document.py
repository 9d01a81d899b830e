"""YAML as a tree of plain text with line numbers.

YAML's own typing would make True of ON, 448 of 0700 and a float of 0.00000001, so the tree is
built from parser events and every value stays as it was written.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import yaml

from venue.config.errors import KeyPath
from venue.text.decoding import FileError, read_lines
from venue.text.wording import quoted

MAX_CHARACTERS = 1_000_000
MAX_DEPTH = 16
MAX_VALUES = 500_000  # An alias counts for all that it stands for.

_LOADER = yaml.CBaseLoader if yaml.__with_libyaml__ else yaml.BaseLoader
_STANDARD_TAGS = "tag:yaml.org,2002:"
_NO_BREAK_SPACE = re.compile("^[^#]*\N{NO-BREAK SPACE}")


@dataclass(frozen=True)
class Node:
    """A value and its line. A mapping's value carries the line of its key."""

    line: int
    value: "str | list[Node] | dict[str, Node]"

    def line_of(self, keys: KeyPath) -> int:
        """Return the line of the value at `keys`, or of its nearest parent that is written."""
        children: dict[str | int, Node] = {}
        if isinstance(self.value, dict):
            children.update(self.value.items())
        elif isinstance(self.value, list):
            children.update(enumerate(self.value))
        return children[keys[0]].line_of(keys[1:]) if keys and keys[0] in children else self.line

    def plain(self) -> Any:
        """The value as dicts, lists and text."""
        if isinstance(self.value, dict):
            return {key: child.plain() for key, child in self.value.items()}
        return self.value if isinstance(self.value, str) else [one.plain() for one in self.value]


def read_document(path: Path, if_empty: str = "`venue init DIR` writes a starter config") -> Node:
    """Read the one YAML document in a file, with aliases and merges resolved, or FileError."""
    lines = list(read_lines(path, MAX_CHARACTERS))
    for number, line in enumerate(lines, 1):
        if found := yaml.reader.Reader.NON_PRINTABLE.search(line):
            raise FileError(path, number, f"remove the control character {quoted(found[0])}")
    try:
        return _Builder(path, yaml.parse("".join(lines), _LOADER)).document(if_empty)
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(path, lines, error) from None


def _syntax_error(path: Path, lines: list[str], error: yaml.MarkedYAMLError) -> FileError:
    # An unfinished key or quotation is noticed only further down; its start is what to mend.
    unfinished = error.context_mark if "scanning a" in (error.context or "") else None
    mark = unfinished if unfinished and "tab" not in (error.problem or "") else error.problem_mark
    number = min(mark.line + 1 if mark else 1, len(lines))
    line = lines[number - 1]
    # YAML reads a no-break space as a letter, and may stumble only on the next line.
    pasted = [at for at in (number - 1, number) if at and _NO_BREAK_SPACE.search(lines[at - 1])]
    if pasted:
        number, fix = pasted[0], "replace the no-break space with a plain one"
    elif line.startswith("```"):
        fix = "remove the Markdown fence"
    elif "\t" in line:
        fix = "indent with spaces, not tabs"
    elif "]:" in line:
        fix = 'put an IPv6 address in quotes, as in "[::1]:9878"'
    else:
        fix = "check the indentation, the quotes and the space after each colon"
    # The line is not shown, since it may hold a secret.
    return FileError(path, number, f"not valid YAML ({error.problem}); {fix}")


class _Builder:
    """Folds the parser's events into Nodes."""

    def __init__(self, path: Path, events: Iterator[yaml.Event]) -> None:
        self._path = path
        self._events = events
        self._anchors: dict[str, tuple[Node, int]] = {}
        self._values = 0

    def document(self, if_empty: str) -> Node:
        documents = (
            self._node(next(self._events), depth=0)
            for event in self._events
            if isinstance(event, yaml.DocumentStartEvent)
        )
        written = (document for document in documents if document.value != "")
        first = next(written, None)
        if first is None:
            raise FileError(self._path, None, f"is empty; {if_empty}")
        if second := next(written, None):
            raise FileError(self._path, second.line, "starts a second document; remove the ---")
        return first

    def _node(self, event: yaml.Event, depth: int) -> Node:
        assert isinstance(event, yaml.NodeEvent)
        line = event.start_mark.line + 1 if event.start_mark else 1
        if depth > MAX_DEPTH:
            raise FileError(self._path, line, f"is nested more than {MAX_DEPTH} levels deep")
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event.anchor, line)
        if not (getattr(event, "tag", None) or _STANDARD_TAGS).startswith(_STANDARD_TAGS):
            raise FileError(self._path, line, "put a value that starts with ! in quotes")

        values_before = self._values
        self._count(1, line)
        if isinstance(event, yaml.ScalarEvent):
            node = Node(line, event.value.strip())
        elif isinstance(event, yaml.SequenceStartEvent):
            node = Node(line, self._children(depth))
        else:
            node = Node(line, self._mapping(self._children(depth)))
        if event.anchor:
            self._anchors[event.anchor] = (node, self._values - values_before)
        return node

    def _children(self, depth: int) -> list[Node]:
        children = []
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            children.append(self._node(event, depth + 1))
        return children

    def _alias(self, anchor: str | None, line: int) -> Node:
        if anchor not in self._anchors:
            raise FileError(self._path, line, "this *alias has no finished &anchor above it")
        node, values = self._anchors[anchor]
        self._count(values, line)
        return replace(node, line=line)

    def _count(self, values: int, line: int) -> None:
        self._values += values
        if self._values > MAX_VALUES:
            raise FileError(self._path, line, f"expands to more than {MAX_VALUES:,} values")

    def _mapping(self, children: list[Node]) -> dict[str, Node]:
        entries: dict[str, Node] = {}
        for key, value in zip(children[::2], children[1::2], strict=True):
            if not isinstance(key.value, str):
                raise FileError(self._path, key.line, "a key must be a plain word")
            if first := entries.get(key.value):
                problem = f"{quoted(key.value)} is already set on line {first.line}; keep one"
                raise FileError(self._path, key.line, problem)
            entries[key.value] = replace(value, line=key.line)

        merge = entries.pop("<<", Node(0, []))
        for source in merge.value if isinstance(merge.value, list) else [merge]:
            if not isinstance(source.value, dict):
                raise FileError(self._path, merge.line, "<< takes a mapping, as in <<: *defaults")
            entries = source.value | entries
        return entries
