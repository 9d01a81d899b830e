"""Where a scenario is played: a venue's address, a symbol, and a session for each party."""

import ssl
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from venue.config import SessionConfig


@dataclass(eq=False)
class Login:
    """A session, which one scenario after another uses."""

    config: SessionConfig
    password: str | None = field(repr=False)
    # Whether every report so far is confirmed, so that a reset will bring none back.
    is_clean: bool = False


@dataclass(frozen=True)
class VenueAccess:
    address: tuple[str, int]
    comp_id: str
    timeout_s: float
    tls: ssl.SSLContext | None = None
    data_dir: Path | None = None  # Given if scenarios may act as its operator.


@dataclass(frozen=True)
class Assignment:
    venue: VenueAccess
    symbol: str
    interval_ms: int
    logins: Mapping[str, Login]  # By party.
