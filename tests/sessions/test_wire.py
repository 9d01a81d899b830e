"""Odd bytes and odd messages on a session that is logged on."""

import signal

import pytest

from fix.framing import MAX_MESSAGE_BYTES
from sessions.client.message import now
from sessions.protocol import MAX_EARLY_MESSAGES, MAX_EARLY_MESSAGES_EVER
from sessions.transport.writer import MAX_QUEUED_RESENDS
from tests.support.raw import (
    ask_again,
    enter,
    log_on,
    many_orders,
    order_fields,
    ping,
    reports_in,
    summary,
)
from tests.support.venue import RunningVenue, session, wait_until

KOREAN = "주문".encode("euc-kr").decode("latin-1")
KOREAN_UTF8 = "주문".encode().decode("latin-1")


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    sessions = [session("B"), session("NEW", fix_version="FIX.5.0SP2")]
    with RunningVenue(tmp_path_factory.mktemp("wire"), sessions=sessions) as running:
        yield running


@pytest.fixture
def client(venue):
    with log_on(venue, "B", ResetSeqNumFlag="Y") as raw:
        ping(raw)  # Whatever an earlier test left unconfirmed.
        yield raw


@pytest.fixture
def name(request):
    """A ClOrdID that no other test uses."""
    return request.node.name[-60:]


def test_a_message_split_at_every_byte(client, name):
    for byte in client.build("D", order_fields(name)):
        client.send_bytes(byte)
    assert summary(ping(client), "ClOrdID", "ExecType") == [(name, "0")]


@pytest.mark.parametrize(
    "garble",
    [
        lambda text: text[:-4] + "999\x01",
        lambda text: text.replace("\x019=1", "\x019=", 1),
        lambda text: text.replace("\x019=1", "\x019=2", 1),
        lambda text: text.replace("\x019=", "\x019=-", 1),
        lambda text: text.replace("\x0155=", "\x01=55", 1),
        lambda text: text.replace("35=D\x0134=", "34=D\x0135=", 1),
        lambda text: text[:60],
        lambda text: "\x00\xff" * 100,
    ],
    ids=["sum", "short", "long", "negative", "no tag", "out of order", "cut off", "noise"],
)
def test_a_garbled_message_is_ignored_and_its_number_is_still_free(client, name, garble):
    garbled = garble(client.build("D", order_fields("garbled"), MsgSeqNum=client.next_out))
    client.send_bytes(garbled + client.build("D", order_fields(name)))
    assert summary(ping(client), "ClOrdID", "ExecType") == [(name, "0")]


def test_a_garbled_message_is_asked_for_again(client, name):
    lost = client.next_out
    client.send("D", order_fields(f"1{name}"), CheckSum="999")
    client.send("D", order_fields(f"2{name}"))
    client.expect("ResendRequest", BeginSeqNo=lost)
    again = order_fields(f"1{name}", PossDupFlag="Y", OrigSendingTime=now())
    client.send("D", again, MsgSeqNum=lost)
    assert summary(ping(client), "ClOrdID") == [(f"1{name}",), (f"2{name}",)]


@pytest.mark.parametrize(
    "more",
    [
        {"Text": "café ñ \xff"},
        {"Text": KOREAN},
        {"Text": "a=b\x00c"},
        {"EncodedTextLen": len(KOREAN_UTF8), "EncodedText": KOREAN_UTF8},
        {"EncodedTextLen": 15, "EncodedText": "\x0138=999\x0110=000\x01"},
        {"EncodedText": "no length"},
        {"Text": "x" * (MAX_MESSAGE_BYTES - 400)},
    ],
    ids=["Latin-1", "EUC-KR", "NUL", "UTF-8", "SOH in data", "no length", "largest"],
)
def test_any_bytes_in_text_leave_the_order_as_it_is(client, name, more):
    assert enter(client, name, **more)["OrderQty"] == "10"


def test_bytes_that_are_echoed_come_back_unchanged_and_so_does_their_resend(client):
    first = enter(client, f"é{KOREAN}", Account=KOREAN_UTF8)
    [again] = reports_in(ask_again(client, first["MsgSeqNum"]))
    assert summary([first, again], "ClOrdID", "Account") == [(f"é{KOREAN}", KOREAN_UTF8)] * 2


def test_a_test_request_is_echoed_byte_for_byte(client):
    client.send("1", TestReqID=KOREAN)
    assert client.expect("Heartbeat")["TestReqID"] == KOREAN


def test_a_huge_body_length_ends_the_session_at_once(client, name):
    client.send_bytes(client.build("D", order_fields(name)) + "8=FIX.4.4\x019=2000000000\x01")
    report, logout = client.expect_disconnect()
    assert report["ClOrdID"] == name
    assert f"above the limit of {MAX_MESSAGE_BYTES}" in logout["Text"]


def test_a_message_with_no_number_ends_the_session(client):
    client.send("D", order_fields("unnumbered"), MsgSeqNum=None)
    assert summary(client.expect_disconnect(), "Text") == [("MsgSeqNum(34) is missing",)]


def test_naming_another_application_version_does_not_escape_validation(venue):
    with log_on(venue, "NEW") as client:
        client.send("D", {"ApplVerID": "6"} | order_fields("no side", side=None))
        client.expect("Reject", RefTagID=54)
        client.send_logon(ResetSeqNumFlag="Y", MsgSeqNum=1, DefaultApplVerID="6")
        assert client.expect("Logout")["Text"] == "DefaultApplVerID(1137) must stay 9"


def test_a_resend_fills_the_gaps_between_reports(client, name):
    first = int(enter(client, f"1{name}")["MsgSeqNum"])
    ping(client)
    original = enter(client, f"2{name}")
    again = ask_again(client, first)
    assert summary(again, "MsgType", "MsgSeqNum", "PossDupFlag", "NewSeqNo") == [
        ("8", str(first), "Y", None),
        ("4", str(first + 1), "Y", str(first + 2)),
        ("8", str(first + 2), "Y", None),
    ]
    assert again[2]["OrigSendingTime"] == original["SendingTime"]


def test_a_resend_request_outside_what_was_sent(client):
    assert ask_again(client, 10**6) == []
    assert ask_again(client, 0)[0]["MsgSeqNum"] == "1"


def test_messages_past_the_early_bound_come_back_in_the_resend(client):
    lost, count = client.next_out, MAX_EARLY_MESSAGES + 50
    client.next_out += 1
    client.send_bytes(many_orders(client, count))
    client.expect("ResendRequest", BeginSeqNo=lost, EndSeqNo=0)
    client.next_out = lost
    flags = {"PossDupFlag": "Y", "OrigSendingTime": now()}
    for number in range(lost, lost + count + 1):
        client.send("D", order_fields(str(number), price="0.01", **flags))
    expected = [(str(number), "0") for number in range(lost, lost + count + 1)]
    assert summary(ping(client), "ClOrdID", "ExecType") == expected


def test_an_invalid_early_message_cannot_take_the_place_of_a_valid_one(client, name):
    lost = client.next_out
    client.next_out += 1
    client.send("D", order_fields(name))
    client.send("D", order_fields("invalid", side="?"), MsgSeqNum=lost + 1)
    client.send("0", MsgSeqNum=lost)
    assert summary(reports_in(ping(client)), "ClOrdID") == [(name,)]


def test_a_gap_that_is_never_filled_ends_the_session(venue, client):
    client.next_out += 1
    client.send_bytes("".join(client.build("0") for _ in range(MAX_EARLY_MESSAGES_EVER + 1)))
    client.expect_disconnect()
    assert venue.events("logged_off")[-1]["reason"] == "too many messages out of sequence"


def test_too_many_resend_requests_at_once_end_the_session(venue, client):
    requests = [client.build("2", BeginSeqNo=1, EndSeqNo=0) for _ in range(10 * MAX_QUEUED_RESENDS)]
    client.send_bytes("".join(requests))
    client.expect_disconnect()
    assert "resend requests waiting" in venue.events("logged_off")[-1]["reason"]


@pytest.mark.parametrize("number", [2**31, 2**63, 2**64 - 1, 10**30])
def test_a_huge_sequence_reset_does_not_spoil_the_session(venue, client, number):
    client.send("4", NewSeqNo=number)
    client.close()
    with log_on(venue, "B", ResetSeqNumFlag="Y") as again:
        enter(again, f"after {number}")


def test_ctrl_c_still_works_after_quickfix_is_imported(venue, client):
    """It stops the venue, so it comes last."""
    venue.child.send_signal(signal.SIGINT)
    assert client.expect("Logout")["Text"] == "the venue is stopping"
    client.send("5")
    wait_until(lambda: not venue.is_running, "the venue to stop")
    assert venue.child.returncode == 0
