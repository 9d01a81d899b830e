"""The venue's dictionaries: what each FIX version allows, and the names of tags and values."""

from fix.spec.dictionary import group_members
from fix.spec.names import DATA_FIELDS, field_name, field_tag, value_name
from fix.spec.rendering import quickfix_settings

__all__ = [
    "DATA_FIELDS",
    "field_name",
    "field_tag",
    "group_members",
    "quickfix_settings",
    "value_name",
]
