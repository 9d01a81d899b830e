"""The top level of a config file, and the checks that span its sections."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from venue.config.address import Address, HostAndPort
from venue.config.away import check_away_venues
from venue.config.cluster import JournalConfig, PartitionConfig
from venue.config.console import ConsoleConfig
from venue.config.document import read_document
from venue.config.errors import BadKeyError, ConfigError, KeyPath
from venue.config.firm import FirmConfig
from venue.config.market import MarketConfig
from venue.config.proofs import ProofsConfig
from venue.config.schema import Section, SectionT, read_section, require_unique
from venue.config.session import SessionConfig
from venue.config.tls import TlsConfig
from venue.config.values import Count, Duration, Name
from venue.errors import VenueError
from venue.text.decoding import FileError
from venue.text.wording import quoted, suggestion

DEFAULT_LISTEN = Address("127.0.0.1", 9878)


@dataclass(frozen=True, kw_only=True)
class VenueConfig(Section):
    """A whole venue or one `partition`, read from the file at `path`. Every path is absolute."""

    path: Path
    partition: str | None = None
    comp_id: Name
    listen: HostAndPort = DEFAULT_LISTEN
    data_dir: Path = Path("data")
    tls: TlsConfig | None = None
    markets: tuple[MarketConfig, ...]
    sessions: tuple[SessionConfig, ...]
    firms: tuple[FirmConfig, ...] = ()
    console: ConsoleConfig | None = None
    snapshot_every: Count = 150_000  # commands
    archive_after_ms: Duration | None = None
    journal: JournalConfig | None = None
    proofs: ProofsConfig | None = None
    partitions: tuple[PartitionConfig, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "data_dir", self.path.absolute().parent / self.data_dir)
        if not self.markets or not self.sessions:
            raise BadKeyError("is empty; add an entry", "sessions" if self.markets else "markets")
        require_unique([market.symbol for market in self.markets], "markets", "symbol")
        # Comp ids name files, and some file systems ignore case.
        require_unique([entry.comp_id.lower() for entry in self.sessions], "sessions", "comp_id")
        self._check_sessions()
        self._check_firms()
        if self.proofs:
            self.proofs.check_firms({session.firm for session in self.sessions})
        if self.console and self.listen.port and self.console.listen == self.listen:
            raise BadKeyError("is the FIX address too; use another port", "console", "listen")
        if self.journal and not self.journal.stream:
            stream = f"fba-{self.comp_id.replace('.', '_')}"
            object.__setattr__(self, "journal", replace(self.journal, stream=stream))
        if self.partition is None:
            self._check_partitions()
        if not self.partitions:
            away = {market.symbol: market.away for market in self.markets}
            check_away_venues(away, (session.comp_id for session in self.sessions))

    def market(self, symbol: str) -> MarketConfig:
        """Raises VenueError, with the nearest name, as does `session`."""
        return self._named("market", symbol, {one.symbol: one for one in self.markets})

    def session(self, comp_id: str) -> SessionConfig:
        return self._named("session", comp_id, {one.comp_id: one for one in self.sessions})

    def _named(self, kind: str, name: str, known: dict[str, SectionT]) -> SectionT:
        if name not in known:
            hint = suggestion(name, known)
            raise VenueError(f"{self.path.name} has no {kind} {quoted(name)}; {hint}")
        return known[name]

    def parts(self) -> list["VenueConfig"]:
        """What each process runs: its partitions, or else the whole."""
        return [self.narrowed(one) for one in self.partitions] or [self]

    def narrowed(self, partition: PartitionConfig) -> "VenueConfig":
        """The venue that one of its partitions runs."""
        name, console, journal = partition.name, self.console, self.journal
        if partition.console:
            console = replace(console or ConsoleConfig(), listen=partition.console)
        if journal:
            journal = replace(journal, stream=partition.stream or f"{journal.stream}-{name}")
        return replace(
            self,
            partition=name,
            partitions=(),
            comp_id=partition.comp_id or self.comp_id,
            listen=partition.listen,
            data_dir=partition.data_dir or self.data_dir / "partitions" / name,
            markets=tuple(market for market in self.markets if market.partition == name),
            console=console,
            journal=journal,
        )

    def secret_variables(self) -> list[str]:
        """The environment variables that it names."""
        return list(dict.fromkeys(_secret_variables(self)))

    def require_reloadable_as(self, newer: "VenueConfig") -> None:
        """Raise ConfigError if a running process cannot change from this config to that."""
        for key in ("comp_id", "listen", "data_dir", "console", "journal", "proofs"):
            if getattr(self, key) != getattr(newer, key):
                problem = f"`{key}` has changed, which needs a restart"
                raise ConfigError(f"{problem}. Nothing was loaded.")

    def _check_sessions(self) -> None:
        for index, session in enumerate(self.sessions):
            if session.comp_id == self.comp_id:
                problem = "is the venue's own; give the comp id of the counterparty"
                raise BadKeyError(problem, "sessions", index, "comp_id")
            if session.client_certificate and not (self.tls and self.tls.client_ca):
                problem = "cannot be verified without tls.client_ca; add that key"
                raise BadKeyError(problem, "sessions", index, "client_certificate")
            if not (self.listen.is_loopback or session.password_env or session.client_certificate):
                problem = (
                    f"{session.comp_id} has no credential and {self.listen} is not loopback; "
                    "add password_env or client_certificate"
                )
                raise BadKeyError(problem, "sessions", index)

    def _check_firms(self) -> None:
        require_unique([firm.name for firm in self.firms], "firms", "name")
        known = dict.fromkeys(session.firm for session in self.sessions)
        for index, firm in enumerate(self.firms):
            if firm.name not in known:
                problem = f"no session has the firm {firm.name}; {suggestion(firm.name, known)}"
                raise BadKeyError(problem, "firms", index, "name")

    def _check_partitions(self) -> None:
        names = [partition.name for partition in self.partitions]
        require_unique([name.lower() for name in names], "partitions", "name")
        for index, market in enumerate(self.markets):
            if market.partition not in names and (names or market.partition is not None):
                raise BadKeyError(_misplaced(market, names), "markets", index, "partition")
        owners: dict[object, str] = {}
        for index, partition in enumerate(self.partitions):
            try:
                self._check_partition(partition, owners)
            except BadKeyError as error:
                raise BadKeyError(error.problem, *self._keys_in_file(index, error.keys)) from None

    def _keys_in_file(self, partition_index: int, keys: KeyPath) -> KeyPath:
        """Where a key of a partition's narrowed config was written."""
        if keys[0] == "sessions":
            return keys
        if keys[0] == "markets":
            name = self.partitions[partition_index].name
            own = [index for index, market in enumerate(self.markets) if market.partition == name]
            return "markets", own[int(keys[1])], *keys[2:]
        return "partitions", partition_index, keys[0]

    def _check_partition(self, partition: PartitionConfig, owners: dict[object, str]) -> None:
        """`owners` gathers which partition has each address, folder and stream."""
        name = partition.name
        if not any(market.partition == name for market in self.markets):
            raise BadKeyError(f"has no market; give one `partition: {name}`", "name")
        if self.console and not partition.console:
            raise BadKeyError("is missing; each partition's console needs an address", "console")
        if partition.stream and not self.journal:
            raise BadKeyError("applies only with a `journal` on NATS; remove it", "stream")
        part = self.narrowed(partition)
        for key, value in {
            "listen": partition.listen.port and partition.listen,
            "console": partition.console and partition.console.port and partition.console,
            "data_dir": part.data_dir,
            "stream": part.journal and part.journal.stream,
        }.items():
            if value and (owner := owners.setdefault(value, name)) != name:
                raise BadKeyError(f"is taken by partition {owner}; give each its own", key)


def _misplaced(market: MarketConfig, partitions: list[str]) -> str:
    if market.partition is None:
        return f"is missing; use one of {', '.join(partitions)}"
    fix = suggestion(market.partition, partitions) if partitions else "list it under `partitions`"
    return f"there is no partition {market.partition}; {fix}"


def _secret_variables(value: object) -> Iterator[str]:
    """Every `..._env` setting at any depth, so that a new section needs no line here."""
    if isinstance(value, tuple):
        for item in value:
            yield from _secret_variables(item)
    elif isinstance(value, Section):
        for name, setting in vars(value).items():
            yield from (
                [setting] if name.endswith("_env") and setting else _secret_variables(setting)
            )


def load_config(path: Path, partition: str | None = None) -> VenueConfig:
    """What one process runs. If the file has partitions, one must be named."""
    config = load_whole_config(path)
    partitions = {one.name: one for one in config.partitions}
    if partition in partitions:
        return config.narrowed(partitions[partition])
    if partition is None and partitions:
        raise ConfigError(f"{path} has partitions; add --partition {' or '.join(partitions)}")
    if partition is not None:
        fix = suggestion(partition, partitions) if partitions else "leave out --partition"
        raise ConfigError(f"{path} has no partition {quoted(partition)}; {fix}")
    return config


def load_whole_config(path: Path) -> VenueConfig:
    """Read and check a config file. Raises ConfigError, and reads no secret and no other file."""
    try:
        document = read_document(path)
    except FileError as error:
        raise ConfigError(str(error)) from None
    absolute = path.absolute()
    try:
        return read_section(VenueConfig, document, absolute.parent, path=absolute, partition=None)
    except BadKeyError as error:
        raise ConfigError(f"{path}:{error.line or document.line_of(error.keys)}: {error}") from None
