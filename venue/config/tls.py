"""The `tls` section."""

from dataclasses import dataclass
from pathlib import Path

from venue.config.schema import Section


@dataclass(frozen=True, kw_only=True)
class TlsConfig(Section):
    """The PEM files of the FIX port. With `client_ca`, sessions can log on by certificate."""

    certificate: Path
    key: Path
    client_ca: Path | None = None
