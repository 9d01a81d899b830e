"""The fields of an order that every report on it sends back, with Parties last."""

from collections.abc import Iterable
from functools import lru_cache

from fix import tags
from fix.encoding import encode, tag_of
from fix.fields import Fields, join, parse_pairs
from fix.spec.dictionary import dictionary
from venue.gateway.rejects import InvalidRequest

MAX_ECHO_BYTES = 1280
# Brokers repeat their accounts and parties, so orders can share one echo and one reading of it.
CACHED_ECHOES = 4096

_SINGLE_NAMES = (
    *("Account", "Currency", "SecurityID", "SecurityIDSource", "ExpireDate"),
    *("OrderCapacity", "OrderRestrictions", "CustOrderCapacity", "Rule80A"),
)
_QUALIFIER = tag_of("PartyRoleQualifier")
_PARTY = tags.PARTY_ID, tags.PARTY_ID_SOURCE, tags.PARTY_ROLE, _QUALIFIER
_MEMBERS = {*_PARTY, tags.PARTY_SUB_ID, tags.PARTY_SUB_ID_TYPE}
_PARTIES_START = f"\x01{tags.NO_PARTY_IDS}="

ECHOED = frozenset({*map(tag_of, _SINGLE_NAMES), tags.NO_PARTY_IDS, *_MEMBERS})


@lru_cache(CACHED_ECHOES)
def echo_of(given: tuple[str, ...], values: tuple[str, ...], former: str = "") -> str:
    """From the ECHOED tags of a request, in its order. Raises InvalidRequest.

    What a replace leaves out is kept from the `former` echo.
    """
    pairs = list(zip(given, values, strict=False))
    singles, parties = _split(former)
    singles |= {tag: value for tag, value in pairs if tag not in _MEMBERS}
    if singles.pop(tags.NO_PARTY_IDS, None) is not None:
        parties = _parties(pairs)
    echo = join(singles.items()) + parties
    if max(len(echo), sum(map(len, values))) > MAX_ECHO_BYTES:
        what = "Account(1), Parties and the other fields that reports repeat"
        raise InvalidRequest("other", f"{what} may take {MAX_ECHO_BYTES} bytes; shorten them")
    return echo


def without_expire_date(echo: str) -> str:
    singles, parties = _split(echo)
    singles.pop(tags.EXPIRE_DATE, None)
    return join(singles.items()) + parties


@lru_cache(CACHED_ECHOES)
def translated(echo: str, version: str, keeps_parties: bool) -> str:
    """What an ExecutionReport of this version can carry of an echo that was taken in another."""
    allowed, codes = _report_tags(version), dictionary(version).values
    singles, parties = _split(echo)
    if tags.SECURITY_ID_SOURCE in singles and (
        singles[tags.SECURITY_ID_SOURCE] not in codes[tags.SECURITY_ID_SOURCE]
    ):
        singles.pop(tags.SECURITY_ID, None)  # It means nothing without its source.
    pairs = [*singles.items(), *(parse_pairs(parties) if keeps_parties else ())]
    return join(
        (tag, value)
        for tag, value in pairs
        if tag in allowed and (tag not in codes or set(value.split()).issubset(codes[tag]))
    )


@lru_cache
def _report_tags(version: str) -> frozenset[str]:
    known = dictionary(version)
    return frozenset(item.name for item in known.walk(known.messages["8"]))


def _split(echo: str) -> tuple[Fields, str]:
    start = f"\x01{echo}".find(_PARTIES_START)
    singles, parties = (echo, "") if start < 0 else (echo[:start], echo[start:])
    return dict(field.split("=", 1) for field in singles.split("\x01")[:-1]), parties


def _parties(pairs: Iterable[tuple[str, str]]) -> str:
    """QuickFIX checks nothing inside a group, so it is rebuilt from its well-formed fields."""
    parties: list[tuple[Fields, list[Fields]]] = []
    for tag, value in pairs:
        if tag == tags.PARTY_ID and value:
            parties.append(({tag: value}, []))
        if not parties:
            continue
        party, sub_ids = parties[-1]
        is_number = value.isascii() and value.isdecimal()
        if (tag == tags.PARTY_ID_SOURCE and len(value) == 1) or (
            tag in (tags.PARTY_ROLE, _QUALIFIER) and is_number
        ):
            party[tag] = value
        elif tag == tags.PARTY_SUB_ID and value:
            sub_ids.append({tag: value})
        elif tag == tags.PARTY_SUB_ID_TYPE and is_number and sub_ids:
            sub_ids[-1][tag] = value
    text = encode(NoPartyIDs=len(parties) or None)
    for party, sub_ids in parties:
        text += "".join([f"{tag}={party[tag]}\x01" for tag in _PARTY if tag in party])
        if sub_ids:
            text += encode(NoPartySubIDs=len(sub_ids))
            text += "".join(join(sub_id.items()) for sub_id in sub_ids)
    return text
