import pytest

from fix.framing import checksum_holds
from sessions.client import RawClient
from sessions.errors import SessionError
from tests.support.mock_venue import MockVenue


def test_it_builds_exactly_what_it_is_told():
    with MockVenue() as venue, RawClient(venue.address, "B") as raw:
        wrong = {"BodyLength": 7, "MsgSeqNum": 99, "SendingTime": None, "CheckSum": "bad"}
        built = raw.build("D", [(11, "a"), (11, "b"), (58, "")], **wrong)
        assert built.replace("\x01", "|") == (
            "8=FIX.4.4|9=7|35=D|34=99|49=B|56=VENUE|11=a|11=b|58=|10=bad|"
        )
        assert raw.next_out == 1
        assert checksum_holds(raw.build("0"))
        assert raw.next_out == 2


def test_it_returns_every_message_and_answers_none():
    with MockVenue() as venue, RawClient(venue.address, "B", version="FIX.5.0SP2") as raw:
        raw.send_logon(password="secret", HeartBtInt=5)
        assert raw.receive().matches([("35", "A"), ("108", 5), ("1137", "9")])
        venue.send("1", [(112, "there?")])
        assert raw.expect("TestRequest")["TestReqID"] == "there?"
        with pytest.raises(SessionError, match="waiting for a disconnect"):
            raw.expect_disconnect(timeout_s=0)

        for byte in raw.build("5").encode():
            raw.send_bytes(bytes([byte]))
        assert venue.expect("5")["34"] == "2"
        venue.__exit__()
        assert [message.msg_type for message in raw.expect_disconnect()] == ["5"]
