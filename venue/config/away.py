"""A market's `away` section."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Literal

from fix.encoding import tag_of
from fix.spec import DATA_FIELDS
from venue.config.address import HostAndPort
from venue.config.errors import BadKeyError, KeyPath
from venue.config.schema import Section, require_unique
from venue.config.values import (
    Count,
    Duration,
    Flag,
    Name,
    Step,
    Symbol,
    Variable,
    format_duration,
    parse_count,
)
from venue.core.clearing import Shortfall
from venue.core.pricing import PriceRule
from venue.text.wording import quoted

MAX_VENUES = 32
MAX_DEPTH = 100
MIN_STALE_AFTER_MS = 100
LONGEST_DEFAULT_TIMEOUT_MS = 1000
MIN_COMPARE_EVERY_MS = 100
MAX_FIXED_FIELDS = 32


def _tags(names: str) -> frozenset[str]:
    return frozenset(map(tag_of, names.split()))


# Those that the link writes in every message, in a Logon and in a sweep, or that have a key.
_OWN_TAGS = _tags(
    "BeginString BodyLength MsgType MsgSeqNum SenderCompID TargetCompID SendingTime CheckSum "
    "PossDupFlag PossResend OrigSendingTime SenderSubID TargetSubID"
)
_OWN_LOGON_TAGS = _tags("EncryptMethod HeartBtInt ResetSeqNumFlag DefaultApplVerID Username")
_OWN_SWEEP_TAGS = _tags(
    "ClOrdID Account HandlInst ExecInst Symbol Side TransactTime OrderQty OrdType Price TimeInForce"
)
_HEADER_TAGS = _tags(
    "OnBehalfOfCompID OnBehalfOfSubID OnBehalfOfLocationID DeliverToCompID DeliverToSubID "
    "DeliverToLocationID SenderLocationID TargetLocationID ApplVerID"
)
_SECRET_TAGS = _tags("Password NewPassword") | DATA_FIELDS.keys() | set(DATA_FIELDS.values())


def _parse_value(text: str) -> str:
    if not re.fullmatch(r"[ -~]{1,128}", text):
        raise ValueError(f"{quoted(text)} must be 1 to 128 printable ASCII characters")
    return text


def _parse_field(text: str) -> tuple[str, str]:
    tag, _, value = text.partition("=")
    if not (re.fullmatch(r"[1-9][0-9]{0,8}", tag) and value):
        raise ValueError("write each field as tag=value, like 9001=Y")
    if tag in _SECRET_TAGS:
        raise ValueError(f"tag {tag} holds a secret or raw data; a password goes in password_env")
    return tag, _parse_value(value)


def _parse_depth(text: str) -> int:
    return 0 if text in ("all", "0") else parse_count(text)


Value = Annotated[str, _parse_value]
FixedFields = tuple[Annotated[tuple[str, str], _parse_field], ...]


def _check_fixed(key: str, fields: FixedFields | None, own_tags: frozenset[str]) -> None:
    if len(fields or ()) > MAX_FIXED_FIELDS:
        raise BadKeyError(f"must list at most {MAX_FIXED_FIELDS} fields", key)
    for index, (tag, _) in enumerate(fields or ()):
        if tag in _OWN_TAGS | own_tags:
            problem = f"the link writes tag {tag} itself, or from a key of its own; remove it"
            raise BadKeyError(problem, key, index)
        if tag in _HEADER_TAGS and key != "header_fields":
            raise BadKeyError(f"tag {tag} is of the header; move it to header_fields", key, index)


def _require_port(address: HostAndPort | None) -> None:
    if address is not None and not address.port:
        raise BadKeyError("port 0 cannot be connected to; give the away venue's port", "address")


@dataclass(frozen=True, kw_only=True)
class AwayTlsConfig(Section):
    """PEM files. Without `ca`, the system's authorities are trusted."""

    ca: Path | None = None
    certificate: Path | None = None
    key: Path | None = None

    def __post_init__(self) -> None:
        if self.key and not self.certificate:
            raise BadKeyError("is of no use without a certificate; add that key", "key")


@dataclass(frozen=True, kw_only=True)
class AwaySessionConfig(Section):
    """How either session logs on. What `market_data` leaves out is as for order entry."""

    own_comp_id: Name | None = None
    username: Value | None = None
    password_env: Variable | None = None
    sender_sub_id: Value | None = None
    target_sub_id: Value | None = None
    header_fields: FixedFields | None = None
    logon_fields: FixedFields | None = None

    def __post_init__(self) -> None:
        _check_fixed("header_fields", self.header_fields, _OWN_LOGON_TAGS | _OWN_SWEEP_TAGS)
        _check_fixed("logon_fields", self.logon_fields, _OWN_LOGON_TAGS)


@dataclass(frozen=True, kw_only=True)
class AwayFeedConfig(AwaySessionConfig):
    """Where the market-data session differs from the order-entry session, and what it asks for."""

    address: HostAndPort | None = None
    comp_id: Name | None = None
    depth: Annotated[int, _parse_depth] | None = None
    incremental: Flag = True
    updates_past_depth: Flag = False
    ids_are_levels: Flag = False
    ignore_tags: frozenset[Count] = frozenset()

    def __post_init__(self) -> None:
        super().__post_init__()
        _require_port(self.address)


@dataclass(frozen=True, kw_only=True)
class AwayVenueConfig(AwaySessionConfig):
    """Another venue, known by its comp id. Markets that list it share its two sessions."""

    comp_id: Name
    address: HostAndPort
    symbol: Symbol | None = None
    round_lot: Step | None = None
    fix_version: Literal["FIX.4.2", "FIX.4.4", "FIX.5.0SP2"] = "FIX.4.4"
    tls: AwayTlsConfig | None = None
    market_data: AwayFeedConfig = AwayFeedConfig()
    account: Value | None = None
    sweep_fields: FixedFields = ()
    mark_iso: Flag = False
    reset_on_logon: Flag = False
    heartbeat_ms: Duration = 30_000

    def __post_init__(self) -> None:
        super().__post_init__()
        _require_port(self.address)
        _check_fixed("sweep_fields", self.sweep_fields, _OWN_SWEEP_TAGS)
        if self.heartbeat_ms % 1000 or self.heartbeat_ms > 3_600_000:
            raise BadKeyError("must be whole seconds, from 1s to 1h", "heartbeat")

    @property
    def feed_comp_id(self) -> str:
        return self.market_data.comp_id or self.comp_id


@dataclass(frozen=True, kw_only=True)
class AwayConfig(Section):
    """How a market protects the quotes of other venues."""

    venues: tuple[AwayVenueConfig, ...]
    shortfall: Shortfall = "ration"
    sweep_timeout_ms: Duration | None = None
    stale_after_ms: Duration = 3000
    depth: Count = 10
    compare_every_ms: Duration = 60_000
    self_help_after_ms: Duration | None = None

    def __post_init__(self) -> None:
        if not 1 <= len(self.venues) <= MAX_VENUES:
            raise BadKeyError(f"must list 1 to {MAX_VENUES} venues", "venues")
        require_unique([venue.comp_id.lower() for venue in self.venues], "venues", "comp_id")
        if self.depth > MAX_DEPTH:
            raise BadKeyError(f"must be at most {MAX_DEPTH} levels, not {self.depth}", "depth")
        if self.stale_after_ms < MIN_STALE_AFTER_MS:
            raise BadKeyError(f"must be at least {MIN_STALE_AFTER_MS}ms", "stale_after")
        if self.compare_every_ms < MIN_COMPARE_EVERY_MS:
            raise BadKeyError(f"must be at least {MIN_COMPARE_EVERY_MS}ms", "compare_every")

    def timeout_ms(self, interval_ms: int) -> int:
        """How long an auction waits for its sweeps."""
        return self.sweep_timeout_ms or min(interval_ms // 2, LONGEST_DEFAULT_TIMEOUT_MS)

    def check_market(self, price_rule: PriceRule, interval_ms: int) -> None:
        """Raise BadKeyError, with the market's own keys, if it cannot have away markets."""
        if price_rule == "average":
            raise BadKeyError(
                "average cannot be combined with away markets; use midpoint or last_trade",
                "price_rule",
            )
        if interval_ms == 1:
            raise BadKeyError("leaves no time for a sweep; make it 2ms or more", "interval")
        if self.timeout_ms(interval_ms) >= interval_ms:
            problem = f"must be shorter than the interval, {format_duration(interval_ms)}"
            raise BadKeyError(problem, "away", "sweep_timeout")


def check_away_venues(by_symbol: Mapping[str, AwayConfig | None], comp_ids: Iterable[str]) -> None:
    """Raise BadKeyError unless all the markets' away venues can be connected at once."""
    # Comp ids name files, and some file systems ignore case.
    sessions = {comp_id.lower() for comp_id in comp_ids}
    described: dict[str, tuple[str, AwayVenueConfig]] = {}
    feeds: dict[str, str] = {}
    listings: dict[tuple[str, str], str] = {}
    for keys, symbol, venue in _entries(by_symbol):
        name, there = venue.comp_id, venue.symbol or symbol
        if name.lower() in sessions:
            problem = f"{name} is also in `sessions`; one comp id cannot be both"
            raise BadKeyError(problem, *keys, "comp_id")
        first_symbol, first = described.setdefault(name.lower(), (symbol, venue))
        if replace(first, symbol=venue.symbol, round_lot=venue.round_lot) != venue:
            problem = f"{first_symbol} describes {name} differently"
            problem += "; only `symbol` and `round_lot` may differ"
            raise BadKeyError(problem, *keys)
        if (other := feeds.setdefault(venue.feed_comp_id.lower(), name)) != name:
            problem = f"its market data has the comp id of {other}'s; give each its own"
            raise BadKeyError(problem, *keys)
        if (other := listings.setdefault((name, there), symbol)) != symbol:
            problem = f"{there} at {name} already stands for {other}; give this market's own"
            raise BadKeyError(problem, *keys, "symbol")


def _entries(
    by_symbol: Mapping[str, AwayConfig | None],
) -> Iterator[tuple[KeyPath, str, AwayVenueConfig]]:
    for market_index, (symbol, away) in enumerate(by_symbol.items()):
        for index, venue in enumerate(away.venues if away else ()):
            yield ("markets", market_index, "away", "venues", index), symbol, venue
