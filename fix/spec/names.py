"""What tags and values are called. Where versions differ, the latest name stands."""

from collections.abc import Mapping

from fix.spec.notation import read_sections

_FIELDS = {tag: words.split() for tag, words in read_sections("fields")["fields"].items()}
_TAGS = {words[0].lower(): tag for tag, words in _FIELDS.items()}
_VALUE_NAMES = {
    tag: dict(word.split(":") for word in words.split())
    for tag, words in read_sections("value_names")["names"].items()
}

FORMATS: Mapping[str, str] = {tag: words[1] for tag, words in _FIELDS.items() if len(words) > 1}

# Data tag -> length tag. QuickFIX takes the length from the tag below, Signature(89) apart, so the
# four data fields of FIX 5.0SP2 that are numbered otherwise are declared as text.
DATA_FIELDS: Mapping[str, str] = {
    tag: "93" if tag == "89" else str(int(tag) - 1)
    for tag, field_format in FORMATS.items()
    if field_format == "data"
}


def field_name(tag: str) -> str:
    """The name of a tag, such as ClOrdID for 11; the tag itself if it has none here."""
    return _FIELDS[tag][0] if tag in _FIELDS else tag


def field_tag(name: str) -> str | None:
    """The tag of a field's name, in any case."""
    return _TAGS.get(name.lower())


def value_name(tag: str, value: str) -> str | None:
    """The name of a code, such as Buy for Side(54) 1. Only those a trader reads have one."""
    return _VALUE_NAMES.get(tag, {}).get(value)
