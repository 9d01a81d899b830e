"""Damaged messages, thrown at a real venue. FUZZ_ROUNDS makes a longer run."""

import os
from contextlib import suppress
from random import Random

import pytest

from fix.fields import join, parse_pairs
from fix.framing import checksum_holds, frame
from sessions.client.message import now
from sessions.errors import SessionError
from tests.support.journal import verified
from tests.support.raw import enter, log_on, log_out, order_fields, ping
from tests.support.venue import RunningVenue, session

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "12"))
SESSIONS = [
    session("OLD", fix_version="FIX.4.2"),
    session("USUAL"),
    session("NEW", fix_version="FIX.5.0SP2"),
    session("FEED", "market_data"),
]
VALUES = [
    *("", " ", "0", "-1", "1", "2", "6", "Y", "A", "P", "0.5", "1e9", ".", "-", "NaN", "{}", "%s"),
    *("é", "\x00", "²", "a=b", "\x01", "\n", "9" * 19, "9" * 20, "9" * 5000, "x" * 5000),
    *("20260230-25:61:61", "99991231-23:59:60.999", "00010101-00:00:00", "20010101-00:00:00"),
]
TAGS = [
    *(0, -1, 1, 7, 8, 9, 10, 16, 18, 34, 35, 36, 41, 43, 59, 89, 90, 91, 93, 95, 96, 97, 108, 110),
    *(112, 115, 122, 123, 126, 141, 146, 212, 213, 267, 354, 355, 448, 453, 627, 789, 802, 1128),
    *(1137, 5001, 10**9),
]


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzz")
    with RunningVenue(folder, sessions=[*SESSIONS, session("BYSTANDER")]) as running:
        yield running
    verified(running.data_dir)


def sound_message(client, random):
    name, earlier = (str(random.randrange(500)) for _ in range(2))
    order = order_fields(name, random.choice("12"))
    about = {"OrigClOrdID": earlier, "ClOrdID": name, "Symbol": "ACME", "Side": "1"}
    parties = {"NoPartyIDs": [{448: "desk", 447: "D", 452: 1}]}
    feed = {262: name, 263: 1, 264: 0, 265: 1, 267: [{269: 0}, {269: 2}], 146: [{55: "ACME"}]}
    msg_type, fields = random.choice(
        [
            *[("D", order)] * 3,
            ("D", order | parties),
            ("D", order | {"TimeInForce": "6", "ExpireTime": "20990101-00:00:00"}),
            ("G", order | about),
            ("F", about | {"TransactTime": now()}),
            ("H", {"ClOrdID": earlier, "Symbol": "ACME", "Side": "1"}),
            ("q", {"ClOrdID": name, 530: 7, "TransactTime": now()}),
            ("AF", {584: name, 585: 7}),
            ("V", feed),
            ("x", {320: name, 559: 4}),
            ("e", {324: name, 55: "ACME", 263: 1}),
            ("g", {335: name, 263: 1}),
            ("0", {112: "receipt-1"}),
            ("1", {112: name}),
            ("2", {7: 1, 16: 5}),
            ("3", {45: 1, 58: "no"}),
            ("4", {123: "Y", 36: client.next_out + 1}),
        ]
    )
    if random.random() < 0.02:
        return client.build("A", client.logon_fields(None), ResetSeqNumFlag="Y", MsgSeqNum=1)
    return client.build(msg_type, fields)


def damaged(message, random):
    (_, begin_string), _, *pairs, _ = parse_pairs(message)
    for _ in range(random.randrange(3)):
        # Damage to the header mostly ends the session, so it is rarer.
        at = random.randrange(0 if random.random() < 0.1 else min(5, len(pairs) - 1), len(pairs))
        tag, value = pairs[at]
        pairs[at : at + 1] = random.choice(
            [
                [],
                [(tag, value)] * 2,
                *[[(tag, random.choice(VALUES))]] * 3,
                *[[(random.choice(TAGS), random.choice(VALUES)), (tag, value)]] * 3,
            ]
        )
    whole = frame(begin_string, join(pairs))
    if random.random() < 0.95:
        return whole
    at = random.randrange(20, len(whole))
    return whole[:at] + chr(random.randrange(256)) + whole[at + 1 :]


@pytest.mark.parametrize("comp_id", [one["comp_id"] for one in SESSIONS])
def test_no_message_harms_the_venue_or_another_session(venue, comp_id):
    random, replies = Random(comp_id), []
    with log_on(venue, "BYSTANDER", ResetSeqNumFlag="Y", HeartBtInt=0) as bystander:
        for _ in range(ROUNDS):
            with log_on(venue, comp_id, ResetSeqNumFlag="Y") as client:
                stream = ""
                for _ in range(30):
                    # A SequenceReset, so that the last message's fate does not hide this one.
                    stream += client.build("4", NewSeqNo=client.next_out + 5)
                    client.next_out += 4
                    stream += damaged(sound_message(client, random), random)
                with suppress(SessionError):  # It may have hung up already.
                    client.send_bytes(stream + client.build("5") + "8=FIX.4.4\x019=999999\x01")
                replies += client.expect_disconnect()
            client = log_on(venue, comp_id, ResetSeqNumFlag="Y")
            ping(client)
            log_out(client)
        enter(bystander, comp_id, price="0.01")
    assert venue.events("message_failed") == []
    assert len({reply.msg_type for reply in replies}) >= 6
    for reply in replies:
        assert checksum_holds(reply.text)
        assert all(value for _, value in reply.pairs), reply.text
