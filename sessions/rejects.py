"""Session-level Rejects: the tag at fault in ours, and the setting that mends a peer's."""

import logging

from fix import tags
from fix.encoding import encode, tag_of
from fix.fields import Fields, Parsed, is_user_defined, join, printable
from fix.spec import field_name
from fix.spec.dictionary import dictionary, groups_of
from fix.versions import FIX_42, Version
from sessions.events import log_event

_INVALID_TAG, _TAG_NOT_IN_TYPE, _UNDEFINED_TAG, _GROUP_OUT_OF_ORDER = "0", "2", "3", "15"
_WRONG_VALUE, _WRONG_FORMAT = "5", "6"
_UNWANTED_TAG = ("", _INVALID_TAG, _TAG_NOT_IN_TYPE, _UNDEFINED_TAG, _WRONG_VALUE, _WRONG_FORMAT)
_VERDICT = tags.TEXT, tags.REF_TAG_ID, tags.SESSION_REJECT_REASON
_REVERSED_SUB_IDS = {
    tag_of(f"{one}{kind}ID"): tag_of(f"{other}{kind}ID")
    for one, other in (("Sender", "Target"), ("Target", "Sender"))
    for kind in ("Sub", "Location")
}


def reject_body(version: Version, reject: Fields, message: Parsed) -> str:
    """QuickFIX ends a group at a tag that it does not hold, and then blames the members after."""
    known, msg_type = dictionary(version.name), message[tags.MSG_TYPE]
    groups = groups_of(version.name, msg_type) if msg_type in known.messages else {}
    order = [tag for tag, _ in message.pairs() if not is_user_defined(tag)]
    for count_tag, members in groups.items():
        if count_tag not in message or reject.get(tags.REF_TAG_ID) not in (count_tag, *members):
            continue
        rest = iter(order[order.index(count_tag) + 1 :])
        stray = next(tag for tag in rest if tag not in members)
        if stray == count_tag or not any(tag in members for tag in rest):
            continue
        if stray not in known.tags:
            reason, problem = _INVALID_TAG, f"is not in {version.name}"
        elif all(item.name != stray for item in known.walk(known.messages[msg_type])):
            reason, problem = _TAG_NOT_IN_TYPE, "is not defined for this message type"
        else:
            reason, problem = "" if version is FIX_42 else _GROUP_OUT_OF_ORDER, "is out of order"
        text = f"Tag {stray}, in the group {field_name(count_tag)}({count_tag}), {problem}"
        kept = join(pair for pair in reject.items() if pair[0] not in _VERDICT)
        return kept + encode(Text=text, RefTagID=stray, SessionRejectReason=reason)
    return join(reject.items())


def reversed_sub_ids(message: Fields) -> str:
    """The part of a Reject's route that QuickFIX leaves out."""
    return join((own, message[tag]) for tag, own in _REVERSED_SUB_IDS.items() if message.get(tag))


def log_peer_reject(session: str, reject: Fields) -> None:
    details = {"text": printable(reject.get(tags.TEXT, ""))}
    if tag := printable(reject.get(tags.REF_TAG_ID, "")):
        details["tag"] = tag
        if reject.get(tags.SESSION_REJECT_REASON, "") in _UNWANTED_TAG:
            details["advice"] = f"to leave it out, set omit_tags: [{tag}] on this session"
    log_event("peer_rejected_message", logging.WARNING, session=session, **details)
