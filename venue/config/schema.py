"""Fills a section's dataclass from a YAML tree, led by the types of its fields.

A field is a key, named without its `_ms`, and is required unless it has a default:

    Annotated[T, parse]           one value; `parse(text)` returns it or raises ValueError
    Literal["a", "b"]             one of these words
    Path                          a path, relative to the config file
    a Section                     nested keys
    tuple[T, ...], frozenset[T]   a list; single values may also be joined by commas
    T | None                      T, or `null`
"""

import dataclasses
import re
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, TypeVar, get_args, get_origin

from venue.config.document import Node
from venue.config.errors import BadKeyError
from venue.text.decoding import require_decoded
from venue.text.wording import quoted, suggestion


@dataclasses.dataclass(frozen=True)
class Section:
    """A group of keys. Checks across keys go in `__post_init__`, and raise BadKeyError."""

    shorthand: ClassVar[str | None] = None
    """The key that is meant when a value or a list stands in place of the whole section."""


SectionT = TypeVar("SectionT", bound=Section)


def keys_of(section: type[Section]) -> dict[str, dataclasses.Field[Any]]:
    """Return a section's fields by the names that they have in the file."""
    return {field.name.removesuffix("_ms"): field for field in dataclasses.fields(section)}


def is_required(field: dataclasses.Field[Any]) -> bool:
    return field.default is field.default_factory is dataclasses.MISSING


def read_section(section: type[SectionT], node: Node, folder: Path, **given: object) -> SectionT:
    """Build `section` from `node`, or raise BadKeyError. Fields in `given` are not keys."""
    keys = {name: key for name, key in keys_of(section).items() if name not in given}
    if not isinstance(node.value, dict):
        if section.shorthand is None:
            raise BadKeyError(f"expected `key: value` lines here, such as {next(iter(keys))}: ...")
        return read_section(section, Node(node.line, {section.shorthand: node}), folder)

    values = dict(given)
    for name, child in node.value.items():
        if name not in keys:
            raise _unknown_key(name, child.line, list(keys))
        values[keys[name].name] = _read_child(name, keys[name].type, child, folder)
    for name, key in keys.items():
        if name not in node.value and is_required(key):
            raise BadKeyError("is missing; add it", name)
    return section(**values)


def require_unique(items: list[str], *keys: str) -> None:
    """Refuse a list in which a name repeats. `keys` are the list's, then the name's."""
    first_seen: dict[str, int] = {}
    for index, item in enumerate(items):
        if (first := first_seen.setdefault(item, index)) != index:
            problem = f"repeats that of {keys[0]}[{first}]; give each its own"
            raise BadKeyError(problem, keys[0], index, *keys[1:])


def _unknown_key(name: str, line: int, keys: list[str]) -> BadKeyError:
    # In `{password:hunter2}` the value is part of the key, and must not be shown.
    word = re.split(r"[:=\s]", name)[0]
    if f"{word}_env" in keys:
        problem = f"secrets stay out of this file; name an environment variable with {word}_env"
    elif word in keys:
        problem = f"write it as `{word}: value`, with a colon and a space"
    else:
        problem = f"unknown key; {suggestion(word, keys)}"
    return BadKeyError(
        problem, word if re.fullmatch(r"[\w-]{1,60}", word) else quoted(word), line=line
    )


def _read_child(key: str | int, kind: Any, node: Node, folder: Path) -> object:
    try:
        return read_value(kind, node, folder)
    except BadKeyError as error:
        raise BadKeyError(error.problem, key, *error.keys, line=error.line) from None
    except ValueError as error:
        raise BadKeyError(str(error), key) from None


def read_value(kind: Any, node: Node, folder: Path) -> object:
    """Read a value of one of the types above. Raises ValueError or BadKeyError."""
    origin, arguments = get_origin(kind), get_args(kind)
    if type(None) in arguments:
        return None if node.value in ("null", "~") else read_value(arguments[0], node, folder)
    if origin in (tuple, frozenset):
        items = enumerate(_items(node, arguments[0]))
        return origin(_read_child(index, arguments[0], item, folder) for index, item in items)
    if _is_section(kind):
        return read_section(kind, node, folder)

    text = _text(node)
    if origin is Annotated:
        return arguments[1](text)
    if origin is Literal:
        if text not in arguments:
            raise ValueError(f"{quoted(text)} is not a choice; {suggestion(text, arguments)}")
        return text
    assert kind is Path, f"a config key cannot have the type {kind}"
    return _path(text, folder)


def _is_section(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, Section)


def _items(node: Node, kind: Any) -> list[Node]:
    if isinstance(node.value, list):
        return node.value
    if node.value == "":
        return []
    if isinstance(node.value, dict) or _is_section(kind):
        raise ValueError("expected a list; start each entry with a dash and a space")
    return [Node(node.line, item.strip()) for item in node.value.split(",")]


def _text(node: Node) -> str:
    if not isinstance(node.value, str):
        raise ValueError("expected one value, not a list or more keys")
    if not node.value:
        raise ValueError("has no value; give one or remove the key")
    return require_decoded(node.value)


def _path(text: str, folder: Path) -> Path:
    if not text.isprintable():
        raise ValueError(f"{quoted(text)} holds a control character; use / between folders")
    try:
        return folder / Path(text).expanduser()
    except RuntimeError:
        raise ValueError(f"{quoted(text)} names no known home folder; write it in full") from None
