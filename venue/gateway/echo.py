"""Account and Parties, which every report on an order sends back."""

from dataclasses import dataclass, field

from fix import tags
from fix.encoding import encode
from fix.fields import Fields, join, parse_pairs

MAX_ECHO_BYTES = 1024

_PARTY_ID, _PARTY_ID_SOURCE, _PARTY_ROLE = "448", "447", "452"
_NO_SUB_IDS, _SUB_ID, _SUB_ID_TYPE = "802", "523", "803"
_PARTIES = f"\x01{tags.NO_PARTY_IDS}="


@dataclass
class _Party:
    fields: Fields
    sub_ids: list[Fields] = field(default_factory=list)


def echo_of(fields: Fields, message: str, former: str = "") -> str | None:
    """None if the message has neither. Raises ValueError if they are too long.

    Where a replace gives only one of the two, the other is kept from the `former` echo.
    """
    if tags.ACCOUNT not in fields and tags.NO_PARTY_IDS not in fields:
        return None
    account = without_parties(former)
    parties = former.removeprefix(account)
    if tags.ACCOUNT in fields:
        account = encode(Account=fields[tags.ACCOUNT])
    if tags.NO_PARTY_IDS in fields:
        parties = _written(_parties(message))
    echo = account + parties
    if len(echo) > MAX_ECHO_BYTES:
        raise ValueError(f"Account(1) and Parties may take {MAX_ECHO_BYTES} bytes; shorten them")
    return echo


def without_parties(echo: str) -> str:
    start = f"\x01{echo}".find(_PARTIES)
    return echo if start < 0 else echo[:start]


def _parties(message: str) -> list[_Party]:
    """QuickFIX checks nothing inside a group, so it is rebuilt from its well-formed fields."""
    parties: list[_Party] = []
    for tag, value in parse_pairs(message):
        is_number = value.isascii() and value.isdecimal()
        if tag == _PARTY_ID and value:
            parties.append(_Party({tag: value}))
        elif not parties:
            continue
        elif (tag == _PARTY_ID_SOURCE and len(value) == 1) or (tag == _PARTY_ROLE and is_number):
            parties[-1].fields[tag] = value
        elif tag == _SUB_ID and value:
            parties[-1].sub_ids.append({tag: value})
        elif tag == _SUB_ID_TYPE and is_number and parties[-1].sub_ids:
            parties[-1].sub_ids[-1][tag] = value
    return parties


def _written(parties: list[_Party]) -> str:
    text = f"{tags.NO_PARTY_IDS}={len(parties)}\x01" if parties else ""
    for party in parties:
        order = _PARTY_ID, _PARTY_ID_SOURCE, _PARTY_ROLE
        text += join((tag, party.fields[tag]) for tag in order if tag in party.fields)
        if party.sub_ids:
            text += f"{_NO_SUB_IDS}={len(party.sub_ids)}\x01"
            text += "".join(join(sub_id.items()) for sub_id in party.sub_ids)
    return text
