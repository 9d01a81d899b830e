"""Times, amounts and users' text, as the records show them."""

import re
from datetime import UTC, datetime, timedelta
from decimal import Context, Decimal
from functools import lru_cache

from fix.timestamps import EPOCH, parse_timestamp

# Wide enough that sums and products of a journal's amounts are never rounded.
EXACT = Context(prec=300)

_MILLISECOND = timedelta(milliseconds=1)
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")
# Where a spreadsheet sees a cell begin: in much of Europe, that includes after a semicolon.
_FORMULA = re.compile(r"""(^|;)(?=[\s"]*['=+\-@＝＋－＠])""")


@lru_cache(maxsize=64)
def time_text(time_ms: int) -> str:
    """ISO 8601 in UTC, which sorts as text."""
    try:
        moment = EPOCH + time_ms * _MILLISECOND
    except OverflowError:
        return f"{time_ms} ms"
    return f"{moment.replace(tzinfo=None).isoformat(timespec='milliseconds')}Z"


def milliseconds(moment: datetime) -> int:
    """A time with no zone is in UTC."""
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - EPOCH) // _MILLISECOND


def parse_time(text: str) -> int:
    """ISO 8601, or a FIX timestamp. Raises ValueError."""
    try:
        return parse_timestamp(text)
    except ValueError:
        return milliseconds(datetime.fromisoformat(text))


def amount_text(amount: Decimal) -> str:
    """With no exponent, and no sign on zero."""
    return f"{amount:f}" if amount else "0"


def negated(amount: str) -> str:
    return amount_text(Decimal(amount).copy_negate())


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def decoded(wire_text: str) -> str:
    """The journal keeps a character per byte. Read those as UTF-8 if they are that."""
    if wire_text.isascii():
        return wire_text
    try:
        return wire_text.encode("latin-1").decode()
    except UnicodeError:
        return wire_text


def for_terminal(text: str) -> str:
    """Whatever could move the cursor, reorder a line or hide is written as its escape."""
    if text.isprintable():
        return text
    return "".join(one if one.isprintable() else ascii(one)[1:-1] for one in text)


def for_spreadsheet(text: str) -> str:
    """An apostrophe goes before what would be taken for a formula, and before an apostrophe."""
    return text if text.isalnum() else _FORMULA.sub(r"\1'", for_terminal(text))
