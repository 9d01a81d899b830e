"""Logging on to a venue as one of the sessions in its own config."""

import ssl
from pathlib import Path
from typing import Any, NamedTuple

from sessions.client import FixClient, tls_context
from venue.config import Address, VenueConfig
from venue.config.values import read_secret
from venue.config.venue import DEFAULT_LISTEN
from venue.errors import VenueError
from venue.runtime.control import ask

_LOOPBACK = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def reachable(address: Address) -> Address:
    """Where this machine reaches a listener, which may be on every interface."""
    return Address(_LOOPBACK.get(address.host, address.host), address.port)


class Target(NamedTuple):
    """How to reach a session."""

    comp_id: str
    address: Address = DEFAULT_LISTEN
    venue: str = "VENUE"
    fix_version: str = "FIX.4.4"
    password_env: str | None = None
    tls: bool = False
    ca: Path | None = None  # None: the system's authorities.
    pinned: bool = False  # `ca` is the venue's very certificate.
    certificate: Path | None = None
    key: Path | None = None
    data_dir: Path | None = None  # Where to ask the venue which port it took.

    def but(self, **options: Any) -> "Target":
        """With those of a command line's options that were given."""
        given = {name: value for name, value in options.items() if value}
        if given.keys() & {"tls", "ca"}:
            given = {"ca": None, "pinned": False, **given}
        return self._replace(**given)

    def reachable_address(self) -> tuple[str, int]:
        address = reachable(self.address if self.address.port else self._bound_address())
        return address.host, address.port

    def _bound_address(self) -> Address:
        problem = "port 0 stands for any free port; give the real one with --address"
        if self.data_dir is None:
            raise VenueError(problem)
        try:
            return Address.parse(ask(self.data_dir, "status")["address"])
        except VenueError as error:
            raise VenueError(f"{error}, and {problem}") from None

    def tls_context(self) -> ssl.SSLContext | None:
        if not (self.tls or self.ca or self.certificate):
            return None
        context = tls_context(self.ca, self.certificate, self.key)
        if self.pinned:  # That is proof enough, whatever names it holds.
            context.check_hostname = False
            context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
        return context

    def connect(self, **client_options: Any) -> FixClient:
        return FixClient(
            self.reachable_address(),
            self.comp_id,
            venue=self.venue,
            version=self.fix_version,
            password=read_secret(self.password_env, f"the password of {self.comp_id}"),
            tls=self.tls_context(),
            **client_options,
        )


def target_of(config: VenueConfig, comp_id: str | None = None) -> Target:
    """By default, the first session for order entry."""
    if comp_id is None:
        comp_id = min(config.sessions, key=lambda one: one.role != "order_entry").comp_id
    session = config.session(comp_id)
    target = Target(
        comp_id, config.listen, config.comp_id, session.fix_version, session.password_env
    )._replace(data_dir=config.data_dir)
    return target._replace(ca=config.tls.certificate, pinned=True) if config.tls else target
