"""The values that a scenario cannot know in advance: ClOrdIDs, the symbol, the time."""

import re
import secrets
import time
from collections.abc import Iterable

from fix import tags
from fix.timestamps import format_timestamp
from venue.config.values import parse_duration_ms

Written = list[tuple[str, str]]

_ORDER_NAMES = (tags.CL_ORD_ID, tags.ORIG_CL_ORD_ID)
_VARIABLE = re.compile(r"\$now([+-][\w.]+)?(?!\w)|\$(\w+)")


class Variables:
    def __init__(self, known: dict[str, str]) -> None:
        self._values = {"empty": "", **known}
        self._run = secrets.token_hex(4)  # The venue remembers ClOrdIDs all day.

    def set(self, name: str, value: str) -> None:
        self._values[name] = value

    def order_id(self, name: str) -> str:
        return f"{self._run}-{name}"

    def fill(self, fields: Iterable[tuple[str, str]]) -> list[tuple[str, str | None]]:
        """The fields as they are sent. One written with no value is None, and is left out."""
        return [(tag, self.value(tag, text) if text else None) for tag, text in fields]

    def value(self, tag: str, text: str) -> str:
        if tag in _ORDER_NAMES and re.fullmatch(r"[\w-]+", text):
            return self.order_id(text)
        return _VARIABLE.sub(self._replace, text)

    def remember(self, text: str, found: str) -> None:
        """If `text` is a variable with no value yet, give it this one."""
        if (variable := _VARIABLE.fullmatch(text)) and variable[2]:
            self._values.setdefault(variable[2], found)

    def _replace(self, variable: re.Match[str]) -> str:
        offset, name = variable.groups()
        if name is None:
            offset_ms = int(f"{offset[0]}1") * parse_duration_ms(offset[1:]) if offset else 0
            return format_timestamp(time.time_ns() // 1_000_000 + offset_ms)
        if name not in self._values:
            raise ValueError(f"${name} has no value yet; an expected reply must set it first")
        return self._values[name]
