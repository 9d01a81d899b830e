"""The `console` section."""

import re
from dataclasses import dataclass
from typing import Annotated

from venue.config.address import Address, HostAndPort
from venue.config.errors import ConfigError
from venue.config.schema import Section
from venue.config.values import Variable, read_secret
from venue.text.wording import quoted

DEFAULT_LISTEN = Address("127.0.0.1", 8080)
MIN_TOKEN_CHARACTERS = 16
MAX_TOKEN_CHARACTERS = 1024


def _parse_host_name(text: str) -> str:
    if not re.fullmatch(r"[\w-]{1,63}(\.[\w-]{1,63})*", text, re.ASCII):
        raise ValueError(
            f"{quoted(text)} is not a host name; write it like venue.example.com, "
            "with no scheme, port or wildcard"
        )
    return text.lower()


def read_token(variable: str, purpose: str) -> str:
    """A bearer token. ConfigError if the variable holds nothing that could serve as one."""
    least, most = MIN_TOKEN_CHARACTERS, MAX_TOKEN_CHARACTERS
    wanted = f"{purpose} of {least} to {most} ASCII characters with no spaces"
    token = read_secret(variable, wanted) or ""
    if not re.fullmatch(rf"[!-~]{{{least},{most}}}", token):
        raise ConfigError(f"{variable} must hold {wanted}; `openssl rand -hex 16` makes one")
    return token


@dataclass(frozen=True, kw_only=True)
class ConsoleConfig(Section):
    """The web console, with /healthz and /metrics."""

    listen: HostAndPort = DEFAULT_LISTEN
    token_env: Variable | None = None
    allowed_hosts: tuple[Annotated[str, _parse_host_name], ...] = ()

    def token(self) -> str | None:
        """Read the operator's token, if there is one. ConfigError if it could not serve as one."""
        return self.token_env and read_token(self.token_env, "an operator token")
