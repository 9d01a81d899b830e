"""The `journal` section."""

import re
from dataclasses import dataclass
from typing import Annotated

from venue.config.errors import BadKeyError
from venue.config.schema import Section


def _parse_server(text: str) -> str:
    # The value is not shown, since a URL can hold a password.
    if "@" in text:
        raise ValueError("secrets stay out of this file; remove the credentials from the URL")
    if not re.fullmatch(r"nats://[\w.:\[\]-]+", text, re.ASCII):
        raise ValueError("is not a NATS server; write it like nats://127.0.0.1:4222")
    return text


@dataclass(frozen=True, kw_only=True)
class JournalConfig(Section):
    """A journal replicated on NATS JetStream."""

    shorthand = "servers"

    servers: tuple[Annotated[str, _parse_server], ...]

    def __post_init__(self) -> None:
        if not self.servers:
            raise BadKeyError("names no server; write it like nats://127.0.0.1:4222")
