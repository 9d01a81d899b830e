import socket
import ssl
from datetime import UTC, datetime
from decimal import Decimal

import pytest
import quickfix
import trustme

from sessions.client import FixClient, session, tls_context
from sessions.errors import SessionError
from tests.support.mock_venue import MockVenue
from tests.support.stock import FILES, stock_dictionary, stock_paths

FILL = [(37, "o"), (11, "a"), (17, "e"), (150, "F"), (39, 2), (55, "ACME"), (54, 1), (38, 5)]
FILL += [(40, 2), (44, "10.01"), (31, "10.0050"), (151, 0), (14, 5), (6, "10.005")]


@pytest.fixture
def venue():
    with MockVenue() as mock:
        yield mock


@pytest.fixture
def client(venue):
    with FixClient(venue.address, "B") as logged_on:
        yield logged_on


def body(message):
    return {tag: value for tag, value in message.pairs[7:-1] if tag not in ("11", "21", "60")}


@pytest.mark.parametrize("version", FILES)
def test_every_request_is_valid_by_the_stock_dictionary(venue, version):
    transport, application = map(stock_dictionary, stock_paths(version))
    with FixClient(venue.address, "B", version=version, password="pass") as client:
        order = client.buy("ACME", 100, "10.01", deadline=datetime.now(UTC), SenderSubID="desk")
        client.sell("ACME", 100, peg=True, time_in_force="gtc", MinQty=10)
        client.short("ACME", 100)
        client.status(client.replace(order, 50))
        client.cancel(order)
        client.unsubscribe(client.subscribe("ACME", "BETA", depth=5, incremental=True))
        sent = ["D", "D", "D", "G", "H", "F", "V", "V"]
        if version != "FIX.4.2":
            client.cancel_all("ACME"), client.status_all(), client.symbols()
            sent += ["q", "AF", "x"]
    assert venue.expect("A")["96" if version == "FIX.4.2" else "554"] == "pass"
    assert "pass" not in client.transcript
    for msg_type in sent:
        message = quickfix.Message(venue.expect(msg_type).text, transport, application, True)
        quickfix.DataDictionary.validate(message, transport, application)


def test_a_replace_keeps_the_other_terms(venue, client):
    order = client.buy("ACME", Decimal("1E-8"), Decimal("10.10"), time_in_force="gtc", Account="x")
    client.replace(order, price=11)
    terms = {"55": "ACME", "54": "1", "38": "0.00000001", "40": "2", "59": "1", "1": "x"}
    assert body(venue.expect("D")) == terms | {"44": "10.10"}
    assert body(venue.expect("G")) == terms | {"44": "11", "41": order}


def test_a_report_stands_for_an_order_that_another_client_sent(venue, client):
    with pytest.raises(ValueError, match="give its Symbol and Side"):
        client.cancel("a")
    venue.send("8", FILL)
    client.cancel(client.receive())
    assert body(venue.expect("F")) == {"55": "ACME", "54": "1", "38": "5", "41": "a"}


@pytest.mark.parametrize(
    ("fields", "error", "text"),
    [
        ({"Price": 10.01}, TypeError, "Price cannot be a float"),
        ({"Text": "a\x0154=2"}, ValueError, "Text can hold only"),
        ({"Text": "€"}, ValueError, "Text can hold only"),
        ({"Prize": 1}, ValueError, "no FIX field is named 'Prize'"),
        ({"MsgSeqNum": 9}, ValueError, "the session's to set"),
        ({"time_in_force": "soon"}, ValueError, "one of day, gtc, ioc, fok"),
    ],
)
def test_a_bad_value_is_refused_before_it_uses_a_number(client, fields, error, text):
    with pytest.raises(error, match=text):
        client.buy("ACME", 1, 1, **fields)
    assert client.sequence == (2, 2)


def test_expect_takes_the_match_and_leaves_the_rest(venue, client):
    venue.send("Y", [(262, "first"), (58, "two words\x1b[2J")])
    venue.send("8", FILL)
    fill = client.expect("ExecutionReport", {11: "a"}, ExecType="Trade", LastPx=Decimal("10.005"))
    assert (fill["LastPx"], fill[31], fill.decimal("CumQty")) == ("10.0050", "10.0050", 5)
    assert [str(message) for message in client.drain()] == [
        'MarketDataRequestReject MDReqID=first Text="two words?[2J"'
    ]


def test_groups_are_read_by_name(venue, client):
    parties = [(453, 2), (448, "A"), (802, 1), (523, "desk"), (448, "B")]
    venue.send("8", parties + FILL)
    first, second = client.receive().group("NoPartyIDs")
    assert [entry["PartySubID"] for entry in first.group("NoPartySubIDs")] == ["desk"]
    assert (str(second), second.group("NoPartySubIDs")) == ("PartyID=B", [])


def test_a_timeout_shows_the_transcript(client):
    with pytest.raises(SessionError, match="waiting for MsgType=8 ClOrdID=a") as caught:
        client.expect("8", ClOrdID="a", timeout_s=0)
    assert "<- 8=FIX.4.4|" in caught.value.__notes__[0]


def test_the_session_is_kept_in_the_background(venue, client):
    venue.send("1", [(112, "there?")])
    assert venue.expect("0")["112"] == "there?"
    venue.send("2", [(7, 1), (16, 0)])
    assert venue.expect("4")["36"] == "3"


def test_sequence_numbers_continue_and_a_gap_is_asked_for(venue):
    venue.next_out = 9
    with FixClient(venue.address, "B", sequence=(5, 7)):
        logon, request = venue.expect("A"), venue.expect("2")
    assert (logon["34"], logon.get("141"), request["7"]) == ("5", None, "7")


def test_the_venues_logout_ends_a_wait_with_its_reason(venue, client):
    venue.send("5", [(58, "closing")])
    with pytest.raises(SessionError, match="the venue said: closing"):
        client.expect("8")
    with pytest.raises(SessionError, match="the venue said: closing"):
        client.buy("ACME", 1, 1)


def test_a_full_inbox_ends_the_session_and_keeps_what_came(venue, client, monkeypatch):
    monkeypatch.setattr(session, "MAX_UNREAD_MESSAGES", 1)
    venue.send("8", FILL), venue.send("8", FILL)
    with pytest.raises(SessionError, match="over 1 messages are unread"):
        client.expect("9")
    assert len(client.drain()) == 2


def test_on_message_has_every_reply_by_the_time_of_sync(venue):
    seen = []
    with FixClient(venue.address, "B", on_message=seen.append) as client:
        for _ in range(500):
            venue.send("8", FILL)
        client.sync()
        assert (len(seen), client.drain()) == (500, [])


def test_a_refused_logon_gives_the_venues_text():
    with MockVenue(refusal="wrong password") as venue, pytest.raises(SessionError) as caught:
        FixClient(venue.address, "B")
    assert str(caught.value) == "B: the logon failed: the venue said: wrong password"


def test_an_unreachable_venue_is_named():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(SessionError, match=r"cannot connect to 127\.0\.0\.1:\d+: .*refused"):
            FixClient(unused.getsockname(), "B")


def test_tls_with_a_client_certificate(tmp_path):
    authority = trustme.CA()
    server = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    server.verify_mode = ssl.CERT_REQUIRED
    authority.configure_trust(server)
    authority.issue_cert("127.0.0.1").configure_cert(server)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("b.test").private_key_and_cert_chain_pem.write_to_path(tmp_path / "b.pem")

    trusting = tls_context(tmp_path / "ca.pem", tmp_path / "b.pem")
    with MockVenue(tls=server) as venue, FixClient(venue.address, "B", tls=trusting) as client:
        order = client.buy("ACME", 1, 1)
        assert venue.expect("D")["11"] == order
    with MockVenue(tls=server) as venue, pytest.raises(SessionError, match="not trusted"):
        FixClient(venue.address, "B", tls=tls_context())
    with pytest.raises(SessionError, match=r"cannot read certificates from .*missing"):
        tls_context(tmp_path / "missing.pem")
