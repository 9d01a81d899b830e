"""An entry of `sessions`."""

import ipaddress
from dataclasses import dataclass
from typing import Annotated, Literal

from venue.config.errors import BadKeyError
from venue.config.schema import Section
from venue.config.values import Count, Flag, Name, Variable, read_secret
from venue.text.wording import quoted

Network = ipaddress.IPv4Network | ipaddress.IPv6Network


def _parse_network(text: str) -> Network:
    try:
        interface = ipaddress.ip_interface(text)
    except ValueError:
        raise ValueError(
            f"{quoted(text)} is not an IP address or network; write it like 192.0.2.0/24"
        ) from None
    if int(interface.ip) != int(interface.network.network_address):
        raise ValueError(
            f"{quoted(text)} is ambiguous; write {interface.ip} or {interface.network}"
        )
    return interface.network


def _parse_common_name(text: str) -> str:
    if len(text) > 64 or not text.isprintable() or text.upper().startswith(("CN=", "/CN=")):
        raise ValueError("must be the certificate's common name alone, in at most 64 characters")
    return text


@dataclass(frozen=True, kw_only=True)
class SessionConfig(Section):
    """One counterparty's FIX session."""

    comp_id: Name
    role: Literal["order_entry", "market_data", "drop_copy"]
    fix_version: Literal["FIX.4.2", "FIX.4.4", "FIX.5.0SP2"] = "FIX.4.4"
    firm: Name = ""  # Becomes the comp id.
    password_env: Variable | None = None
    client_certificate: Annotated[str, _parse_common_name] | None = None
    allow_from: tuple[Annotated[Network, _parse_network], ...] = ()
    cancel_on_disconnect: Flag = False
    max_messages_per_second: Count = 10_000
    max_open_orders: Count = 1_000_000
    book: Literal["curves", "residual"] = "curves"
    skip_unchanged: Flag = False
    sequence_reset: Literal["on_request", "daily", "never"] = "on_request"

    def __post_init__(self) -> None:
        object.__setattr__(self, "firm", self.firm or self.comp_id)
        if self.role != "market_data" and (self.book != "curves" or self.skip_unchanged):
            key = "skip_unchanged" if self.skip_unchanged else "book"
            raise BadKeyError("applies only to the role market_data; remove it", key)

    def password(self) -> str | None:
        """Read the password, if the session has one. ConfigError if its variable is empty."""
        return read_secret(self.password_env, f"the password of session {self.comp_id}")
