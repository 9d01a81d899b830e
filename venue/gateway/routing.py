"""The header fields that take a reply back through a hub to whoever asked."""

from fix.encoding import tag_of
from fix.fields import Fields

MAX_ID_CHARACTERS = 128

_OPPOSITES = (
    ("OnBehalfOfCompID", "DeliverToCompID"),
    ("OnBehalfOfSubID", "DeliverToSubID"),
    ("OnBehalfOfLocationID", "DeliverToLocationID"),
    ("SenderSubID", "TargetSubID"),
    ("SenderLocationID", "TargetLocationID"),
)
REVERSED = {tag_of(one): tag_of(other) for pair in _OPPOSITES for one, other in (pair, pair[::-1])}


def route_of(fields: Fields) -> str:
    """It must come first in the reply's body, where it continues the header."""
    return "".join(
        [
            f"{opposite}={fields[tag]}\x01"
            for tag, opposite in REVERSED.items()
            if tag in fields and len(fields[tag]) <= MAX_ID_CHARACTERS
        ]
    )
