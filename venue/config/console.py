"""The `console` section."""

from dataclasses import dataclass

from venue.config.address import Address, HostAndPort
from venue.config.schema import Section
from venue.config.values import Variable

DEFAULT_LISTEN = Address("127.0.0.1", 8080)


@dataclass(frozen=True, kw_only=True)
class ConsoleConfig(Section):
    """The web console, with /healthz and /metrics."""

    listen: HostAndPort = DEFAULT_LISTEN
    token_env: Variable | None = None
