"""Whether a Logon may reach its session. Decided before QuickFIX sees it."""

from dataclasses import dataclass, field
from hashlib import sha256
from hmac import compare_digest
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network
from typing import Literal

from fix import tags
from fix.fields import Fields
from fix.timestamps import parse_timestamp
from sessions.quickfix_session import MAX_CLOCK_SKEW_SECONDS
from sessions.session import Session

MAX_HEARTBEAT_SECONDS = 3600


@dataclass(frozen=True)
class Admission:
    session: Session
    password: str | None = field(default=None, repr=False)
    certificate_name: str | None = None
    networks: tuple[IPv4Network | IPv6Network, ...] = ()
    sequence_reset: Literal["on_request", "daily", "never"] = "on_request"

    def credential_fault(
        self, logon: Fields, address: IPv4Address | IPv6Address, certificate_name: str | None
    ) -> str:
        """For the log only: the peer is not told which check failed. Empty if none did."""
        if self.networks and not any(address in network for network in self.networks):
            return "the address is not in allow_from"
        if self.certificate_name is not None and certificate_name != self.certificate_name:
            return "the client certificate is missing or names someone else"
        if self.password is not None:
            offered = logon.get(self.session.version.password_tag, "").encode("latin-1")
            expected = self.password.encode("utf-8", "surrogateescape")
            # Digests, so that not even the length shows in the time taken.
            if not compare_digest(sha256(offered).digest(), sha256(expected).digest()):
                return "wrong password"
        return ""

    def fault(self, logon: Fields, now_ms: int, day_start_ms: int) -> str:
        """What an authenticated peer must change in its Logon. Empty if nothing."""
        version = self.session.version
        if logon[tags.BEGIN_STRING] != version.begin_string:
            return f"this session speaks {version.name}; send BeginString(8)={version.begin_string}"
        if logon.get(tags.DEFAULT_APPL_VER_ID) != version.appl_ver_id and version.appl_ver_id:
            return f"send DefaultApplVerID(1137)={version.appl_ver_id}"
        heartbeat = logon.get(tags.HEART_BT_INT, "")
        if not (
            heartbeat.isdecimal()
            and len(heartbeat) < 10
            and int(heartbeat) <= MAX_HEARTBEAT_SECONDS
        ):
            return f"HeartBtInt(108) must be from 0 to {MAX_HEARTBEAT_SECONDS}"
        if not _is_timely(logon.get(tags.SENDING_TIME, ""), now_ms):
            return f"SendingTime(52) must be UTC, within {MAX_CLOCK_SKEW_SECONDS} s of the venue's"
        resetting = logon.get(tags.RESET_SEQ_NUM_FLAG) == "Y"
        if resetting and self.sequence_reset == "never":
            return "this session's sequence numbers never reset; leave out ResetSeqNumFlag(141)"
        starting_over = resetting or self.reset_is_due(day_start_ms)
        if starting_over and logon.get(tags.MSG_SEQ_NUM, "").lstrip("0") != "1":
            return "sequence numbers are being reset; log on with MsgSeqNum(34)=1"
        return ""

    def reset_is_due(self, day_start_ms: int) -> bool:
        numbered_at_ms = self.session.counters.numbered_at_ms
        return self.sequence_reset == "daily" and 0 < numbered_at_ms < day_start_ms


def _is_timely(sending_time: str, now_ms: int) -> bool:
    try:
        return abs(parse_timestamp(sending_time) - now_ms) <= MAX_CLOCK_SKEW_SECONDS * 1000
    except ValueError:
        return False
