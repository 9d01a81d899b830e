"""Render a dictionary as the XML that QuickFIX loads, in a file that has no name on any disk."""

import os
import tempfile
from collections.abc import Iterable, Mapping
from functools import cache
from html import escape
from typing import BinaryIO

from fix.spec.dictionary import Dictionary, dictionary
from fix.spec.names import field_name
from fix.spec.notation import Item

_SESSION_TYPES = frozenset("012345A")
_QUICKFIX_TYPES = {
    "char": "CHAR",
    "data": "DATA",
    "date": "UTCDATEONLY",
    "decimal": "FLOAT",
    "flag": "BOOLEAN",
    "int": "INT",
    "list": "MULTIPLEVALUESTRING",
    "sequence": "SEQNUM",
    "text": "STRING",
    "time": "UTCTIMEONLY",
    "timestamp": "UTCTIMESTAMP",
}


def quickfix_settings(version: str) -> dict[str, str]:
    """The session settings that make QuickFIX validate `version` with these dictionaries.

    The paths hold in this process only. Call this before each load: on macOS, opening such a path
    shares the file's position, which this rewinds.
    """
    settings = {"UseDataDictionary": "Y", "ValidateUserDefinedFields": "N"}
    if version != "FIX.5.0SP2":
        return settings | {"DataDictionary": _path(version, version)}
    return settings | {
        "TransportDataDictionary": _path(version, "FIXT.1.1"),
        "AppDataDictionary": _path(version, "FIX.5.0"),
        "DefaultApplVerID": version,
    }


def _path(version: str, layer: str) -> str:
    file = _rendered_file(version, layer)
    os.lseek(file.fileno(), 0, os.SEEK_SET)
    return f"/dev/fd/{file.fileno()}"


@cache
def _rendered_file(version: str, layer: str) -> BinaryIO:
    """Kept open for the life of the process; nothing is left of it after, however that ends."""
    xml = _render(dictionary(version), layer)
    if hasattr(os, "memfd_create"):  # Needs no writable folder.
        file: BinaryIO = os.fdopen(os.memfd_create(layer), "wb")
    else:
        file = tempfile.TemporaryFile()  # noqa: SIM115
    file.write(xml.encode("ascii"))
    file.flush()
    return file


def _render(known: Dictionary, layer: str) -> str:
    family, major, minor = layer.split(".")
    messages = dict.fromkeys(sorted(known.unsupported), ()) | known.messages
    if family == "FIXT":
        messages = {key: body for key, body in messages.items() if key in _SESSION_TYPES}
    layouts = (known.header, known.trailer, *messages.values())
    tags = {item.name for layout in {*layouts} for item in known.walk(layout)}
    if family == "FIX":
        tags.update(known.tags)
    return (
        f'<fix type="{family}" major="{major}" minor="{minor}">'
        f"<header>{_layout(known.header)}</header>"
        f"<trailer>{_layout(known.trailer)}</trailer>"
        f"<messages>{_layouts('message', 'msgtype', messages)}</messages>"
        f"<components>{_layouts('component', 'name', known.blocks)}</components>"
        f"<fields>{''.join(_field(known, tag) for tag in sorted(tags, key=int))}</fields>"
        "</fix>"
    )


def _layouts(element: str, attribute: str, layouts: Mapping[str, Iterable[Item]]) -> str:
    return "".join(
        f'<{element} {attribute}="{key}">{_layout(layout)}</{element}>'
        for key, layout in layouts.items()
    )


def _layout(items: Iterable[Item]) -> str:
    return "".join(map(_item, items))


def _item(item: Item) -> str:
    if item.is_block:
        return f'<component name="{item.name}"/>'
    attributes = f'name="{field_name(item.name)}"' + (' required="Y"' if item.required else "")
    if item.members:
        return f"<group {attributes}>{_layout(item.members)}</group>"
    return f"<field {attributes}/>"


def _field(known: Dictionary, tag: str) -> str:
    quickfix_type = _QUICKFIX_TYPES[known.formats.get(tag, "text")]
    values = "".join(f'<value enum="{escape(value)}"/>' for value in known.values.get(tag, ()))
    return f'<field number="{tag}" name="{field_name(tag)}" type="{quickfix_type}">{values}</field>'
