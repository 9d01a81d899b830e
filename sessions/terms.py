"""What two sides have agreed about their session."""

from collections.abc import Callable
from dataclasses import dataclass

from fix.framing import MAX_MESSAGE_BYTES
from fix.versions import Version


@dataclass
class SessionTerms:
    own_id: str
    peer_id: str
    version: Version
    stores_reports: bool = True
    max_messages_per_second: int = 10_000
    max_message_bytes: int = MAX_MESSAGE_BYTES
    heartbeat_seconds: int | None = None  # Set for an initiator.
    header: str = ""  # More header fields, for every message that is sent.
    ignore_tags: frozenset[str] = frozenset()  # Dropped from what arrives.
    omit_tags: frozenset[str] = frozenset()  # Left out on the wire, though reports store them.
    may_reset: bool = True  # Whether a Logon may have ResetSeqNumFlag(141)=Y.
    # The first time after this one at which sequence numbers return to 1, if they have a schedule.
    next_reset_ms: Callable[[int], int] | None = None
