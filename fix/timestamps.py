"""UTCTimestamp fields, to and from milliseconds since the epoch."""

import re
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from time import gmtime, strftime

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_TIMESTAMP = re.compile(
    r"(\d{4})(\d\d)(\d\d)-(\d\d):(\d\d):([0-5]\d|60)(?:\.(\d{1,12}))?", flags=re.ASCII
)


@lru_cache(maxsize=64)
def format_timestamp(time_ms: int) -> str:
    seconds, milliseconds = divmod(time_ms, 1000)
    return f"{strftime('%Y%m%d-%H:%M:%S', gmtime(seconds))}.{milliseconds:03}"


def parse_timestamp(text: str) -> int:
    """Digits past the millisecond are dropped. Raises ValueError."""
    match = _TIMESTAMP.fullmatch(text)
    if match is None:
        raise ValueError("expected YYYYMMDD-HH:MM:SS or YYYYMMDD-HH:MM:SS.sss")
    year, month, day, hour, minute, second = map(int, match.groups()[:6])
    minute_start = datetime(year, month, day, hour, minute, tzinfo=UTC)
    milliseconds = int((match[7] or "").ljust(3, "0")[:3])
    return (minute_start - EPOCH) // timedelta(milliseconds=1) + second * 1000 + milliseconds
