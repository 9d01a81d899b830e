"""Whether a Logon may reach its session. Decided before QuickFIX sees it."""

from dataclasses import dataclass, field
from hashlib import sha256
from hmac import compare_digest
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network

from fix import tags
from fix.fields import Fields
from fix.timestamps import parse_timestamp
from sessions.protocol import sequence_number
from sessions.quickfix_session import MAX_CLOCK_SKEW_SECONDS
from sessions.session import Session

MAX_HEARTBEAT_SECONDS = 3600


@dataclass(frozen=True)
class Admission:
    session: Session
    password: str | None = field(default=None, repr=False)
    certificate_name: str | None = None
    networks: tuple[IPv4Network | IPv6Network, ...] = ()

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

    def fault(self, logon: Fields, now_ms: int) -> str:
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
        if resetting and not self.session.terms.may_reset:
            return "this session's sequence numbers never reset; leave out ResetSeqNumFlag(141)"
        if resetting and sequence_number(logon) != 1:
            return "sequence numbers are being reset; log on with MsgSeqNum(34)=1"
        return ""

    def starts_new_day(self, logon: Fields) -> bool:
        """Whether the Logon is the first under the numbers of a scheduled reset.

        It need not be number 1, which may have been lost. A little before the reset, a number
        that is too low shows that the peer's clock is ahead. ResetSeqNumFlag at that time may or
        may not have begun the peer's day, and the number of its next Logon shows which.
        """
        counters, skew_ms = self.session.counters, MAX_CLOCK_SKEW_SECONDS * 1000
        is_low = 0 < sequence_number(logon) < counters.next_in
        if self.session.reset_is_due():
            return is_low or counters.numbered_at_ms < (counters.reset_due_ms or 0) - skew_ms
        is_near = self.session.reset_is_due(within_ms=skew_ms)
        return is_low and is_near and logon.get(tags.RESET_SEQ_NUM_FLAG) != "Y"


def _is_timely(sending_time: str, now_ms: int) -> bool:
    try:
        return abs(parse_timestamp(sending_time) - now_ms) <= MAX_CLOCK_SKEW_SECONDS * 1000
    except ValueError:
        return False
