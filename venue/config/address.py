"""A TCP address."""

import ipaddress
import re
from dataclasses import dataclass
from typing import Annotated, Self

from venue.text.wording import quoted

MAX_PORT = 65535

_LABEL = r"[A-Za-z0-9_][A-Za-z0-9_-]{0,62}"
_ADDRESS = re.compile(
    rf"(?:\[(?P<ipv6>[\w:.%-]+)\]|(?P<host>{_LABEL}(?:\.{_LABEL})*)):(?P<port>[0-9]{{1,9}})",
    re.ASCII,
)


@dataclass(frozen=True)
class Address:
    """A host and a port. To a listener, port 0 means any free port."""

    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read `host:port`, with an IPv6 host in brackets. Raises ValueError with the fix."""
        match = _ADDRESS.fullmatch(text)
        if match is None:
            raise ValueError(
                f'{quoted(text)} is not an address; write it like 127.0.0.1:9878 or "[::1]:9878"'
            )
        host, port = match["ipv6"] or match["host"], int(match["port"])
        if port > MAX_PORT:
            raise ValueError(f"port {port} is too high; use 0 to {MAX_PORT}")
        is_numeric = match["ipv6"] or host.replace(".", "").isdigit()
        if is_numeric and _ip_address(host) is None:
            raise ValueError(f"{quoted(host)} is not an IP address; write it like 127.0.0.1")
        return cls(host, port)

    @property
    def is_loopback(self) -> bool:
        """Whether only this machine can connect. No name but localhost is trusted to mean that."""
        address = _ip_address(self.host)
        return address.is_loopback if address else self.host.lower() == "localhost"

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def _ip_address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


HostAndPort = Annotated[Address, Address.parse]
