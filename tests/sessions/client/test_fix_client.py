import socket
from datetime import UTC, datetime
from decimal import Decimal

import pytest
import quickfix
import trustme

from fix.fields import parse
from fix.framing import checksum_holds
from sessions.client import FixClient, Message, session, tls_context
from sessions.client.validation import invalidity
from sessions.errors import SessionError
from tests.support.dictionaries import FILES, stock_dictionary, stock_paths
from tests.support.venue import RunningVenue, market
from tests.support.venue import session as session_config


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    sessions = [session_config("BROKER1")]
    sessions += [session_config(each, fix_version=each, password_env="SECRET") for each in FILES]
    with RunningVenue(
        tmp_path_factory.mktemp("venue"),
        environment={"SECRET": "hunter2"},
        markets=[market(), market("COIN", lot_size="0.00000001")],
        sessions=sessions,
    ) as running:
        yield running


@pytest.fixture
def client(venue):
    with venue.client() as logged_on:
        logged_on.sync()
        logged_on.drain()  # What an earlier test left unconfirmed.
        yield logged_on


def sent(client):
    lines = [line[3:] for line in client.transcript.splitlines() if line.startswith("->")]
    return [line.replace("|", "\x01") for line in lines]


def test_a_name_goes_on_the_wire_as_its_code(client):
    terms = {"Symbol": "ACME", "OrderQty": 1, "Price": 1, "TransactTime": datetime.now(UTC)}
    named = {"Side": "Buy", "OrdType": "Limit", "TimeInForce": "GoodTillCancel"}
    client.send("NewOrderSingle", terms, ClOrdID="Buy", **named)
    client.expect("ExecutionReport", ClOrdID="Buy", ExecType="New", TimeInForce="1")
    client.sell("ACME", 1, 900, ExecInst="NotHeld AllOrNone")
    client.send("MarketDataRequest", {"NoMDEntryTypes": [{"MDEntryType": "Offer"}]})
    _, second, third = [parse(text) for text in sent(client)[-3:]]
    assert (second["18"], third["35"], third["269"]) == ("1 G", "V", "1")


@pytest.mark.parametrize("version", FILES)
def test_every_request_is_valid_by_the_stock_dictionary(venue, version):
    transport, application = map(stock_dictionary, stock_paths(version))
    with venue.client(version, password="hunter2") as client:
        order = client.buy("ACME", 100, "1.01", deadline=datetime.now(UTC), SenderSubID="desk")
        client.sell("ACME", 100, peg=True, time_in_force="gtc", MinQty=10)
        client.short("ACME", 100)
        client.status(client.replace(order, 50))
        client.cancel(order)
        client.unsubscribe(client.subscribe("ACME", "BETA", depth=5, incremental=True))
        expected = ["D", "D", "D", "G", "H", "F", "V", "V"]
        if version != "FIX.4.2":
            client.cancel_all("ACME"), client.status_all(), client.symbols()
            expected += ["q", "AF", "x"]
    assert "hunter2" not in client.transcript
    requests = [text for text in sent(client)[1:] if parse(text)["35"] not in "05"]
    assert [parse(text)["35"] for text in requests] == expected
    for text in requests:
        message = quickfix.Message(text, transport, application, True)
        quickfix.DataDictionary.validate(message, transport, application)


def test_a_replace_repeats_the_other_terms(client):
    order = client.buy("COIN", Decimal("1E-8"), Decimal("10.10"), time_in_force="gtc", Account="x")
    client.expect("8", ClOrdID=client.replace(order, price=11), ExecType="Replaced")
    terms = {"38": "0.00000001", "44": "11", "59": "1", "1": "x", "41": order}
    assert terms.items() <= parse(sent(client)[-1]).items()


def test_a_report_stands_for_an_order_that_another_client_sent(venue):
    with venue.client() as first:
        report = first.expect("8", ClOrdID=first.buy("ACME", 5, 1))
    with venue.client() as second:
        with pytest.raises(ValueError, match="give its Symbol and Side"):
            second.cancel(report["ClOrdID"])
        second.expect("8", ClOrdID=second.cancel(report), ExecType="Canceled")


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
    before = client.sequence
    with pytest.raises(error, match=text):
        client.buy("ACME", 1, 1, **fields)
    assert client.sequence == before


def test_expect_takes_the_match_and_leaves_the_rest(client):
    bid, ask = client.buy("ACME", 5, "10.01"), client.sell("ACME", 5, 10)
    fill = client.expect("ExecutionReport", {11: ask}, ExecType="Trade", LastPx=Decimal("10.0050"))
    assert (fill["LastPx"], fill[31], fill.decimal("CumQty")) == ("10.005", "10.005", 5)
    left = [(message[11], message[150]) for message in client.drain()]
    assert left == [(bid, "0"), (ask, "0"), (bid, "F")]


def test_a_message_prints_by_name_and_cannot_steer_a_terminal():
    message = Message("35=Y\x01262=first\x0158=two words\x1b[2J\x01")
    assert str(message) == 'MarketDataRequestReject MDReqID=first Text="two words?[2J"'


def test_groups_are_written_and_read_by_name(client):
    parties = [{"PartyID": "A", "NoPartySubIDs": [{"PartySubID": "desk"}]}, {"PartyID": "B"}]
    client.buy("ACME", 1, 1, NoPartyIDs=parties)
    first, second = client.receive().group("NoPartyIDs")
    assert [entry["PartySubID"] for entry in first.group("NoPartySubIDs")] == ["desk"]
    assert (str(second), second.group("NoPartySubIDs")) == ("PartyID=B", [])


def test_a_timeout_shows_the_transcript(client):
    with pytest.raises(SessionError, match="waiting for MsgType=8 ClOrdID=a") as caught:
        client.expect("8", ClOrdID="a", timeout_s=0)
    assert "<- 8=FIX.4.4|" in caught.value.__notes__[0]


def test_gaps_in_both_directions_are_recovered_in_the_background(venue):
    with venue.client() as first:
        report = first.expect("8", ClOrdID=first.buy("ACME", 1, 1))
    with venue.client(sequence=(first.sequence[0] + 5, int(report[34]))) as second:
        assert second.expect("8", ClOrdID=report[11])["PossDupFlag"] == "Y"
        second.expect("8", ClOrdID=second.cancel(report), ExecType="Canceled")
    assert {"2", "4"} <= {parse(text)["35"] for text in sent(second)}


def test_a_full_inbox_ends_the_session_and_keeps_what_came(client, monkeypatch):
    client.buy("ACME", 1, 1)
    client.sync()
    monkeypatch.setattr(session, "MAX_UNREAD_MESSAGES", 1)
    client.buy("ACME", 1, 1)
    with pytest.raises(SessionError, match="over 1 messages are unread"):
        client.expect("9")
    assert len(client.drain()) == 2


def test_on_message_has_every_reply_by_the_time_of_sync(venue):
    seen = []
    with venue.client(on_message=seen.append) as client:
        orders = [client.buy("ACME", 1, 1) for _ in range(200)]
        client.sync()
        assert ([report[11] for report in seen[-200:]], client.drain()) == (orders, [])


def test_a_refused_logon_gives_the_venues_text(venue):
    with pytest.raises(SessionError) as caught:
        venue.client("FIX.4.4", password="wrong")
    assert str(caught.value).startswith("FIX.4.4: the logon failed: the venue said: logon refused")


def test_a_refusal_with_no_text_lists_the_likely_causes(venue):
    with venue.client(), pytest.raises(SessionError, match=r"closed the connection.*not in use"):
        venue.client()


def test_an_unreachable_venue_is_named():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(SessionError, match=r"cannot connect to 127\.0\.0\.1:\d+: .*refused"):
            FixClient(unused.getsockname(), "B")


def test_tls_and_the_venues_last_words(tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    for file, name in (("venue.pem", "127.0.0.1"), ("b.pem", "b.test")):
        issued = authority.issue_cert(name, common_name=name)
        issued.private_key_and_cert_chain_pem.write_to_path(tmp_path / file)
    with pytest.raises(SessionError, match=r"cannot read certificates from .*missing"):
        tls_context(tmp_path / "missing.pem")

    tls = {"certificate": "venue.pem", "key": "venue.pem", "client_ca": "ca.pem"}
    sessions = [session_config("BROKER1", client_certificate="b.test")]
    with RunningVenue(tmp_path, tls=tls, sessions=sessions) as venue:
        with pytest.raises(SessionError, match="not trusted"):
            venue.client(tls=tls_context())
        with venue.client(tls=tls_context(tmp_path / "ca.pem", tmp_path / "b.pem")) as client:
            client.expect("8", ClOrdID=client.buy("ACME", 1, 1))
            venue.stop()
            with pytest.raises(SessionError, match="the venue said: the venue is stopping"):
                client.expect("9")
            with pytest.raises(SessionError, match="the venue said: the venue is stopping"):
                client.buy("ACME", 1, 1)


def test_the_raw_client_builds_exactly_what_it_is_told(venue):
    with venue.raw() as raw:
        wrong = {"BodyLength": 7, "MsgSeqNum": 99, "SendingTime": None, "CheckSum": "bad"}
        built = raw.build("D", [(11, "a"), (11, "b"), (58, "")], **wrong)
        assert built.replace("\x01", "|") == (
            "8=FIX.4.4|9=7|35=D|34=99|49=BROKER1|56=VENUE|11=a|11=b|58=|10=bad|"
        )
        assert raw.next_out == 1
        assert checksum_holds(raw.build("0"))
        assert raw.next_out == 2


def test_the_raw_client_returns_every_message_and_answers_none(venue):
    with venue.raw("FIX.5.0SP2") as raw:
        raw.send_logon(password="hunter2", HeartBtInt=50, ResetSeqNumFlag="Y")
        assert raw.receive().matches([("35", "A"), ("108", 50), ("1137", "9")])
        raw.send("0", MsgSeqNum=9)
        raw.expect("ResendRequest")
        with pytest.raises(SessionError, match="waiting for a disconnect"):
            raw.expect_disconnect(timeout_s=0)
        for byte in raw.build("5").encode():
            raw.send_bytes(bytes([byte]))
        assert raw.expect_disconnect()[-1].msg_type == "5"


@pytest.mark.parametrize("version", FILES)
def test_validation_names_what_an_engine_would_reject(venue, version):
    with venue.raw(version) as raw:
        assert invalidity(version, raw.build("Y", MDReqID="é", MDReqRejReason=0)) is None
        assert "262" in invalidity(version, raw.build("Y", MDReqRejReason=0))
        assert "281" in invalidity(version, raw.build("Y", MDReqID="a", MDReqRejReason="z"))
