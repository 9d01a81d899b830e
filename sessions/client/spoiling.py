"""A whole message as a fault would deliver it."""

from fix import tags
from fix.fields import join, parse_pairs
from fix.framing import TRAILER_BYTES, frame
from sessions.client.message import now


def garbled(message: str) -> str:
    """With a wrong CheckSum."""
    return f"{message[:-TRAILER_BYTES]}10={(int(message[-4:-1]) + 1) % 256:03}\x01"


def resent(message: str) -> str:
    """With its own number, PossDupFlag, and its first SendingTime as OrigSendingTime."""
    (_, begin_string), _, *pairs, _ = parse_pairs(message)
    place = [tag for tag, _ in pairs].index(tags.SENDING_TIME)
    pairs[place : place + 1] = [
        (tags.SENDING_TIME, now()),
        (tags.POSS_DUP_FLAG, "Y"),
        (tags.ORIG_SENDING_TIME, pairs[place][1]),
    ]
    return frame(begin_string, join(pairs))
