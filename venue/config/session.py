"""An entry of `sessions`."""

import ipaddress
import re
from dataclasses import dataclass
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from fix.encoding import tag_of
from fix.spec import field_name, field_tag
from venue.config.errors import BadKeyError
from venue.config.schedule import TimeOfDay, Weekday, parse_time_zone
from venue.config.schema import Section
from venue.config.values import Count, Duration, Flag, Name, Variable, parse_name, read_secret
from venue.text.wording import quoted

Network = ipaddress.IPv4Network | ipaddress.IPv6Network

NULLS = ("null", "Null", "NULL", "~")
# Without one of these, a session could not run, or an order or a report would say something else.
_ESSENTIAL_FIELDS = """
    BeginString BodyLength CheckSum MsgType MsgSeqNum SenderCompID TargetCompID SendingTime
    PossDupFlag PossResend OrigSendingTime EncryptMethod HeartBtInt ResetSeqNumFlag TestReqID
    DefaultApplVerID BeginSeqNo EndSeqNo NewSeqNo GapFillFlag RefSeqNum
    ClOrdID OrigClOrdID Symbol Side OrderQty OrdType Price TimeInForce ExpireTime TransactTime
    OrderID ExecID ExecType OrdStatus LastPx LastQty CumQty LeavesQty
"""
_ESSENTIAL_TAGS = frozenset(map(tag_of, _ESSENTIAL_FIELDS.split()))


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


def _parse_firm(text: str) -> str:
    return text if text in NULLS else parse_name(text)


def _parse_optional_tag(text: str) -> str:
    if not re.fullmatch(r"[1-9][0-9]{0,8}", text):
        known = field_tag(text)
        raise ValueError(f"{quoted(text)} is not a tag's number; write it like {known or 779}")
    if text in _ESSENTIAL_TAGS:
        raise ValueError(f"{field_name(text)}({text}) cannot be left out; remove it from this list")
    return text


OptionalTag = Annotated[str, _parse_optional_tag]


@dataclass(frozen=True, kw_only=True)
class SessionConfig(Section):
    """One counterparty's FIX session."""

    firm_was_null = False  # Not a key. It means no firm, and is worth a warning.

    comp_id: Name
    role: Literal["order_entry", "market_data", "drop_copy"]
    fix_version: Literal["FIX.4.2", "FIX.4.4", "FIX.5.0SP2"] = "FIX.4.4"
    firm: Annotated[str, _parse_firm] = ""  # Becomes the comp id.
    password_env: Variable | None = None
    client_certificate: Annotated[str, _parse_common_name] | None = None
    allow_from: tuple[Annotated[Network, _parse_network], ...] = ()
    cancel_on_disconnect: Flag = False
    max_messages_per_second: Count = 10_000
    max_open_orders: Count = 1_000_000
    book: Literal["curves", "residual"] = "curves"
    skip_unchanged: Flag = False
    max_ids_a_day: Count = 10_000_000
    max_resend_age_ms: Duration | None = None
    sequence_reset: Literal["on_request", "daily", "weekly", "never"] = "on_request"
    reset_time: TimeOfDay | None = None
    reset_time_zone: Annotated[ZoneInfo, parse_time_zone] | None = None
    reset_day: Weekday | None = None  # Monday is 0.
    ignore_tags: frozenset[OptionalTag] = frozenset()
    omit_tags: frozenset[OptionalTag] = frozenset()

    def __post_init__(self) -> None:
        object.__setattr__(self, "firm_was_null", self.firm in NULLS)
        if not self.firm or self.firm_was_null:
            object.__setattr__(self, "firm", self.comp_id)
        self._check_reset()
        if self.role != "market_data" and (self.book != "curves" or self.skip_unchanged):
            key = "skip_unchanged" if self.skip_unchanged else "book"
            raise BadKeyError("applies only to the role market_data; remove it", key)

    def _check_reset(self) -> None:
        if self.sequence_reset == "weekly":
            if self.reset_day is None:
                raise BadKeyError("is missing; name the day of a weekly reset", "reset_day")
        elif self.reset_day is not None:
            raise BadKeyError("applies only with `sequence_reset: weekly`; remove it", "reset_day")
        elif self.reset_time is not None and self.sequence_reset != "daily":
            raise BadKeyError("needs `sequence_reset: daily` or `weekly`", "reset_time")
        elif self.reset_time_zone is not None and self.reset_time is None:
            raise BadKeyError("needs a `reset_time`; add one, such as 17:00", "reset_time_zone")

    def password(self) -> str | None:
        """Read the password, if the session has one. ConfigError if its variable is empty."""
        return read_secret(self.password_env, f"the password of session {self.comp_id}")
