"""The `journal` section, and an entry of `partitions`."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from venue.config.address import Address, HostAndPort
from venue.config.errors import BadKeyError
from venue.config.schema import Section
from venue.config.values import Count, Duration, Name, Variable
from venue.text.wording import quoted

NATS_PORT = 4222
MAX_REPLICAS = 5  # JetStream's own limit.
MIN_TAKEOVER_MS = 1000


def _parse_server(text: str) -> str:
    # The value is not shown, since a URL can hold a password.
    if "@" in text:
        raise ValueError("secrets stay out of this file; use user and password_env, or token_env")
    scheme, _, place = text.removesuffix("/").partition("://")
    try:
        address = Address.parse(place if re.search(r":\d+$", place) else f"{place}:{NATS_PORT}")
    except ValueError:
        address = None
    if scheme not in ("nats", "tls") or address is None or not address.port:
        raise ValueError("is not a NATS server; write it like nats://127.0.0.1:4222")
    return f"{scheme}://{address}"


def parse_token(text: str) -> str:
    """A name that can stand in a NATS subject and in a path."""
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}", text):
        raise ValueError(f"{quoted(text)} is not a valid name; use 1 to 64 letters, digits, _ or -")
    return text


Token = Annotated[str, parse_token]


@dataclass(frozen=True, kw_only=True)
class JournalTlsConfig(Section):
    """PEM files for the connection to NATS. Without `ca`, the system's authorities are trusted."""

    ca: Path | None = None
    certificate: Path | None = None
    key: Path | None = None

    def __post_init__(self) -> None:
        if (self.certificate is None) != (self.key is None):
            missing = "key" if self.certificate else "certificate"
            raise BadKeyError("is missing; a client certificate and its key go together", missing)


@dataclass(frozen=True, kw_only=True)
class JournalConfig(Section):
    """A journal replicated on NATS JetStream."""

    shorthand = "servers"

    servers: tuple[Annotated[str, _parse_server], ...]
    stream: Token = ""  # The venue fills it in from its comp id.
    replicas: Count | None = None
    takeover_after_ms: Duration = 2000
    user: Annotated[str, str] | None = None
    password_env: Variable | None = None
    token_env: Variable | None = None
    credentials: Path | None = None
    tls: JournalTlsConfig | None = None

    def __post_init__(self) -> None:
        if not self.servers:
            raise BadKeyError("names no server; write it like nats://127.0.0.1:4222")
        if self.replicas and self.replicas > MAX_REPLICAS:
            raise BadKeyError(f"must be at most {MAX_REPLICAS}, as JetStream requires", "replicas")
        if self.takeover_after_ms < MIN_TAKEOVER_MS:
            raise BadKeyError("must be at least 1s", "takeover_after")
        if (self.user is None) != (self.password_env is None):
            missing = "password_env" if self.user else "user"
            raise BadKeyError("is missing; user and password_env go together", missing)
        ways = [key for key in ("user", "token_env", "credentials") if getattr(self, key)]
        if len(ways) > 1:
            raise BadKeyError(f"cannot be combined with {ways[0]}; keep one", ways[1])
        if self.tls is None and any(server.startswith("tls:") for server in self.servers):
            object.__setattr__(self, "tls", JournalTlsConfig())


@dataclass(frozen=True, kw_only=True)
class PartitionConfig(Section):
    """Markets that have a process and a journal to themselves. Its keys replace the venue's."""

    name: Token
    listen: HostAndPort
    console: HostAndPort | None = None
    comp_id: Name | None = None
    data_dir: Path | None = None
    stream: Token | None = None
