"""The `proofs` section."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, ClassVar

from venue.config.console import read_token
from venue.config.errors import BadKeyError, ConfigError
from venue.config.schema import Section, require_unique
from venue.config.values import Count, Duration, Name, Variable
from venue.config.verifier_key import VerifierKey
from venue.text.wording import suggestion

MAX_WITNESSES = 32


def parse_url(text: str) -> str:
    if not re.fullmatch(r"https?://[\w.:\[\]-]+(/[\w.~%/-]*)?", text, re.ASCII):
        # The value is not shown: it may hold a password.
        raise ValueError("must be a URL like https://host:8443/path, with no password or query")
    return text.rstrip("/")


def _parse_witness_key(text: str) -> VerifierKey:
    return VerifierKey.parse(text).of_witness()


@dataclass(frozen=True, kw_only=True)
class WitnessConfig(Section):
    key: Annotated[VerifierKey, _parse_witness_key]
    url: Annotated[str, parse_url]


@dataclass(frozen=True, kw_only=True)
class ProofsFirmConfig(Section):
    """A firm that may fetch the openings of its own orders."""

    name: Name
    token_env: Variable


@dataclass(frozen=True, kw_only=True)
class ProofsConfig(Section):
    """The signed log of auctions."""

    shorthand: ClassVar[str] = "key"

    key: Path
    last_signed: Path | None = None  # Beside the key if not given.
    checkpoint_interval_ms: Duration = 1000
    witnesses: tuple[WitnessConfig, ...] = ()
    quorum: Count = 0  # Becomes all but the most that may be faulty: n - f, where n > 3f.
    firms: tuple[ProofsFirmConfig, ...] = ()

    def __post_init__(self) -> None:
        count = len(self.witnesses)
        if count > MAX_WITNESSES:
            raise BadKeyError(f"has more than {MAX_WITNESSES} entries", "witnesses")
        require_unique([one.key.public.hex() for one in self.witnesses], "witnesses", "key")
        require_unique([firm.name for firm in self.firms], "firms", "name")
        if self.quorum > count:
            raise BadKeyError(f"is more than the number of witnesses, {count}", "quorum")
        if 0 < self.quorum <= count // 2:
            problem = f"would let two histories both be final; use {count // 2 + 1} or more"
            raise BadKeyError(problem, "quorum")
        if count and not self.quorum:
            object.__setattr__(self, "quorum", count - (count - 1) // 3)

    def check_firms(self, known: Collection[str]) -> None:
        for index, firm in enumerate(self.firms):
            if firm.name not in known:
                problem = f"no session has the firm {firm.name}; {suggestion(firm.name, known)}"
                raise BadKeyError(problem, "proofs", "firms", index, "name")

    def firms_by_token(self) -> dict[str, str]:
        """Read the firms' tokens. ConfigError if one could not serve, or two are the same."""
        firms: dict[str, str] = {}
        for firm in self.firms:
            token = read_token(firm.token_env, f"firm {firm.name}'s token")
            if (other := firms.setdefault(token, firm.name)) != firm.name:
                raise ConfigError(f"firms {other} and {firm.name} share a token; give each its own")
        return firms
