"""The checks that apply to every message must be able to fail too."""

import pytest

from fix.fields import join
from fix.framing import frame
from sessions.client import Message
from venue.conformance.auditor import Auditor
from venue.conformance.book import Subscription
from venue.conformance.mismatch import Mismatch

CLOSE = "20270104-14:30:00.100"
FILL = {37: "A-1", 17: "E2", 150: "F", 39: 1, 55: "ACME", 54: 1, 38: 100, 151: 60, 14: 40}
FILL |= {6: 10, 31: 10, 32: 40, 60: CLOSE}


def message(msg_type, number, pairs):
    header = {35: msg_type, 34: number, 49: "VENUE", 52: CLOSE, 56: "A"}
    return Message(frame("FIX.4.4", join([*header.items(), *pairs])))


@pytest.mark.parametrize(
    ("number", "changes", "problem"),
    [
        (4, {}, "MsgSeqNum is 4, not 3"),
        (3, {17: "E1"}, "ExecID E1 has been used before"),
        (3, {151: 61}, "must add up to OrderQty"),
        (3, {39: 2}, "a finished order has LeavesQty"),
        (3, {31: None}, "a fill lacks LastPx"),
        (3, {60: "20270104-14:30:00.101"}, "scheduled close"),
        (3, {851: 4}, r"not valid FIX\.4\.4: .*851"),
    ],
)
def test_a_wrong_report_is_caught(number, changes, problem):
    auditor = Auditor("FIX.4.4", interval_ms=100)
    auditor.check(message("A", 1, [(98, 0), (108, 30)]))
    auditor.check(message("8", 2, (FILL | {17: "E1"}).items()))
    wrong = [(tag, value) for tag, value in (FILL | changes).items() if value is not None]
    with pytest.raises(Mismatch, match=problem):
        auditor.check(message("8", number, wrong))


@pytest.mark.parametrize(
    ("msg_type", "entries", "problem"),
    [
        ("X", [(268, 1), (279, 0), (269, 0), (270, 10), (271, 1)], "already in the book"),
        ("X", [(268, 1), (279, 2), (269, 1), (270, 10)], "not in the book"),
        ("W", [(268, 2), (269, 0), (270, 9), (271, 1), (269, 0), (270, 10), (271, 1)], "first"),
    ],
)
def test_a_refresh_that_does_not_fit_the_book_is_caught(msg_type, entries, problem):
    subscription = Subscription()
    first = subscription.follow(message("W", 2, [(268, 1), (269, 0), (270, "10.00"), (271, 5)]))
    assert first == {"Bids": "5@10", "Offers": "", "Trade": "", "Volume": ""}
    with pytest.raises(Mismatch, match=problem):
        subscription.follow(message(msg_type, 3, entries))
