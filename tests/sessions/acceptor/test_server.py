"""Who gets in, and that those who do not change nothing."""

import socket
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from sessions.acceptor import server as acceptor
from sessions.transport.connection import MAX_LOGON_BYTES
from tests.support.raw import ask_again, enter, log_on, log_out, ping, reports_in, summary
from tests.support.venue import RunningVenue, session, wait_until

PASSWORD = "correct hörse"
REFUSED = "logon refused: check comp ids and credentials"


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    guarded = ("OWNER", "KEPT", "LIVE", "GUESSED", "LOGGED")
    sessions = [
        *(session(name, password_env="SECRET") for name in guarded),
        session("OLD", password_env="SECRET", fix_version="FIX.4.2"),
        session("NEAR", allow_from=["192.0.2.0/24", "127.0.0.0/8"]),
        session("FAR", allow_from=["192.0.2.0/24"]),
        *(session(name) for name in ("PICKY", "SLOW", "BYSTANDER", "CROWDED", "TWICE")),
    ]
    folder = tmp_path_factory.mktemp("acceptor")
    with RunningVenue(folder, sessions=sessions, environment={"SECRET": PASSWORD}) as running:
        yield running


def refusal(venue, comp_id, **fields):
    """The Text of the Logout that a Logon gets."""
    with venue.raw(comp_id) as client:
        client.send_logon(**fields)
        [logout] = client.expect_disconnect()
    assert logout.msg_type == "5"
    return logout["Text"]


def reasons(venue):
    return [event["reason"] for event in venue.events("logon_refused")]


def numbers(venue, comp_id):
    [row] = [row for row in venue.ctl("status")["sessions"] if row["session"] == comp_id]
    return row["next_in"], row["next_out"]


def connect(venue):
    host, port = venue.address.split(":")
    return socket.create_connection((host, int(port)), timeout=30)


@pytest.mark.skipif(not Path("/proc/net/tcp").exists(), reason="needs Linux's /proc")
def test_it_listens_on_the_configured_address_only(venue):
    process = Path("/proc", str(venue.child.pid))
    own = {str(link.readlink()) for link in (process / "fd").iterdir()}
    tables = [process / "net" / name for name in ("tcp", "tcp6", "udp", "udp6")]
    rows = [line.split() for one in tables if one.exists() for line in one.read_text().splitlines()]
    bound = [row[1] for row in rows if f"socket:[{row[9]}]" in own and row[3] in ("0A", "07")]
    assert bound == [f"0100007F:{int(venue.address.split(':')[1]):04X}"]


@pytest.mark.parametrize("comp_id", ["OWNER", "OLD"])
def test_only_the_right_password_gets_in(venue, comp_id):
    assert refusal(venue, comp_id, password=PASSWORD[:-1]) == REFUSED
    assert refusal(venue, comp_id) == REFUSED
    with log_on(venue, comp_id, password=PASSWORD) as client:
        assert client.logon["MsgSeqNum"] == "1"
        assert "Password" not in client.logon
        assert "RawData" not in client.logon


def test_a_stranger_is_not_told_what_was_wrong(venue):
    assert refusal(venue, "NOBODY") == REFUSED
    assert refusal(venue, "PICKY", TargetCompID="ELSEWHERE") == REFUSED
    assert reasons(venue)[-2:] == ["unknown SenderCompID or TargetCompID"] * 2


def test_the_allow_list(venue):
    assert refusal(venue, "FAR") == REFUSED
    assert reasons(venue)[-1] == "the address is not in allow_from"
    log_out(log_on(venue, "NEAR"))


@pytest.mark.parametrize(
    ("fields", "advice"),
    [
        ({"BeginString": "FIX.4.2"}, "send BeginString(8)=FIX.4.4"),
        ({"HeartBtInt": "-1"}, "HeartBtInt(108) must be"),
        ({"HeartBtInt": "0" * 9 + "99999"}, "HeartBtInt(108) must be"),
        ({"SendingTime": "20010101-00:00:00"}, "SendingTime(52) must be UTC"),
        ({"ResetSeqNumFlag": "Y", "MsgSeqNum": 7}, "MsgSeqNum(34)=1"),
        ({"EncryptMethod": None}, "not valid FIX.4.4"),
        ({"MsgSeqNum": None}, "not valid FIX.4.4"),
    ],
)
def test_a_known_peer_is_told_what_to_change(venue, fields, advice):
    assert advice in refusal(venue, "PICKY", **fields)
    assert numbers(venue, "PICKY") == (1, 1)


def test_a_reset_with_a_wrong_password_changes_nothing(venue):
    client = log_on(venue, "KEPT", password=PASSWORD)
    enter(client, "kept")
    log_out(client)
    before = numbers(venue, "KEPT")

    assert refusal(venue, "KEPT", password="wrong", ResetSeqNumFlag="Y") == REFUSED

    assert numbers(venue, "KEPT") == before == (5, 5)
    with log_on(venue, "KEPT", password=PASSWORD, next_out=5) as client:
        assert summary(reports_in(ask_again(client, 1)), "MsgSeqNum", "ClOrdID") == [("2", "kept")]


def test_a_failed_logon_does_not_disturb_the_live_session(venue):
    with log_on(venue, "LIVE", password=PASSWORD) as client:
        assert refusal(venue, "LIVE", password="wrong", ResetSeqNumFlag="Y") == REFUSED
        assert enter(client, "after")["MsgSeqNum"] == "2"


def test_a_second_connection_is_closed_and_the_first_carries_on(venue):
    with log_on(venue, "TWICE") as first, venue.raw("TWICE") as second:
        second.send_logon(ResetSeqNumFlag="Y")
        assert second.expect_disconnect() == []
        assert reasons(venue)[-1] == "already logged on"
        assert enter(first, "after")["MsgSeqNum"] == "2"


def test_repeated_failures_are_slowed_but_the_owner_gets_in(venue):
    for _ in range(acceptor.FREE_FAILURES):
        refusal(venue, "GUESSED", password="guess")
    for steps in (1, 2):
        started = time.monotonic()
        refusal(venue, "GUESSED", password="guess")
        assert time.monotonic() - started > 0.9 * steps * acceptor.FAILURE_DELAY_SECONDS
    log_out(log_on(venue, "GUESSED", password=PASSWORD))


def test_a_slow_logon_holds_nobody_up_and_times_out(venue):
    with venue.raw("SLOW") as slow, log_on(venue, "BYSTANDER") as bystander:
        slow.send_bytes(slow.build("A", slow.logon_fields(None))[:30])
        enter(bystander, "meanwhile")
        assert slow.expect_disconnect() == []
    assert f"no Logon within {acceptor.LOGON_TIMEOUT_SECONDS} s" in reasons(venue)


@pytest.mark.parametrize(
    "opening",
    [
        lambda client: "GET / HTTP/1.1\r\nHost: venue.example\r\nAccept: */*\r\n\r\n",
        lambda client: client.build("0"),
        lambda client: client.build("A", client.logon_fields(None), CheckSum="999"),
        lambda client: f"8=FIX.4.4\x019={MAX_LOGON_BYTES + 1}\x01",
    ],
    ids=["not FIX", "not a Logon", "wrong CheckSum", "too large"],
)
def test_anything_but_a_logon_is_closed_at_once(venue, opening):
    with venue.raw("PICKY") as client:
        client.send_bytes(opening(client))
        assert client.expect_disconnect() == []
    assert "not a well-formed Logon" in reasons(venue)[-1]


def test_idle_connections_cannot_lock_a_broker_out(venue):
    with ExitStack() as stack:
        idle = [
            stack.enter_context(connect(venue)) for _ in range(acceptor.MAX_UNAUTHENTICATED + 1)
        ]
        assert idle[0].recv(1) == b""
        with log_on(venue, "CROWDED") as client:
            assert ping(client) == []
    assert f"over {acceptor.MAX_UNAUTHENTICATED} connections await a logon" in reasons(venue)


def test_passwords_reach_no_log_and_no_journal(venue):
    refusal(venue, "LOGGED", password="wrong-secret")
    client = log_on(venue, "LOGGED", password=PASSWORD)
    client.send("BE", {923: "r", 924: "3", 553: "me", 554: "user-secret", 925: "next-secret"})
    client.send_bytes(client.build("0", {554: "garbled-secret"}, MsgSeqNum=3, CheckSum="999"))
    enter(client, "logged")
    log_out(client)

    log = venue.data_dir / "logs" / "LOGGED.fix.log"
    wait_until(lambda: log.exists() and log.read_bytes().count(b"35=5\x01") == 2, "the log")
    assert b"554=***" in log.read_bytes()
    files = [path for path in venue.data_dir.rglob("*") if path.is_file()]
    everything = b"".join(path.read_bytes() for path in files) + venue.errors.encode()
    assert b"logged" in everything
    assert b"-secret" not in everything
    assert b"correct h" not in everything
