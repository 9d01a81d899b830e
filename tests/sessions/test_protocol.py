"""What QuickFIX is allowed to count, with no socket."""

from random import Random

import pytest

from fix.fields import parse
from fix.framing import frame
from fix.spec.dictionary import dictionary
from fix.versions import VERSIONS
from sessions.client.message import now
from sessions.protocol import Protocol

ORDER = f"11=a|21=1|55=X|54=1|60={now()}|38=1|40=2|44=1|"
BODIES = {
    "1": "112=t|",
    "2": "7=1|16=0|",
    "3": "45=1|",
    "4": "123=Y|36=9|",
    "A": "98=0|108=30|",
    "D": ORDER,
}


class Peer:
    """Logged on, with 2 as its next number."""

    next_out = 1

    def __init__(self, version, own_id="GAPS", validator=None):
        self.version, self.route = version, f"49=PEER|56={own_id}|"
        self.protocol = Protocol(self, version, own_id, "PEER", validator=validator)

    def log_on(self):
        self.protocol.disconnect()
        self.protocol.connect(1)
        self.taken, self.said, self.taken_when_said = [], [], []
        self.send("A", 1, BODIES["A"] + ("1137=9|" if self.version.appl_ver_id else ""))
        assert self.protocol.next_in == 2

    def message(self, msg_type, number, body="", begin_string=None, route=""):
        route = route or self.route
        route += "" if "52=" in route else f"52={now()}|"
        text = f"35={msg_type}|34={number}|{route}{body}".replace("|", "\x01")
        return frame(begin_string or self.version.begin_string, text)

    def send(self, *parts, **options):
        self.protocol.receive(self.message(*parts, **options))

    def deliver(self, fields, _):
        self.taken.append(int(fields["34"]))
        if fields.get("58") == "hang up":
            self.protocol.disconnect()

    def disconnected(self, _):
        self.protocol.disconnect()

    def transmit(self, msg_type, body):
        self.said.append((msg_type, parse(body) if body else {}))
        self.taken_when_said.append(len(self.taken))

    def __getattr__(self, _):
        return lambda *_: None


@pytest.fixture(scope="module", params=VERSIONS.values(), ids=VERSIONS)
def peer(request):
    return Peer(request.param)


@pytest.mark.parametrize(
    "fault", [{}, {"begin_string": "FIX.4.1"}, {"route": "49=PEER|"}, {"route": "49=X|56=GAPS|"}]
)
@pytest.mark.parametrize("number", [1, 4])
def test_no_message_out_of_turn_steps_over_a_gap(peer, number, fault):
    known = dictionary(peer.version.name)
    for msg_type in (*known.messages, *known.unsupported, "ZZ"):
        peer.log_on()
        peer.send("D", 3, ORDER)  # It would be taken if the lost 2 were counted.
        peer.send(msg_type, number, BODIES.get(msg_type, ""), **fault)
        assert (msg_type, peer.protocol.next_in, peer.taken) == (msg_type, 2, [])


@pytest.mark.parametrize("route", ["49=PEER|", "56=GAPS|"])
def test_an_order_that_lacks_a_comp_id_gets_a_business_reject(peer, route):
    peer.log_on()
    peer.send("D", 2, ORDER, route=route)
    msg_type, fields = peer.said[-1]
    assert (msg_type, set(fields), peer.taken) == ("j", {"45", "58", "372", "380"}, [])


def test_a_reject_behind_a_gap_waits_its_turn(peer):
    peer.log_on()
    peer.send("3", 3, BODIES["3"])
    assert peer.said[-1] == ("2", {"7": "2", "16": "0"})
    peer.send("D", 4, ORDER)
    peer.send("D", 2, ORDER)
    assert (peer.taken, peer.protocol.next_in) == ([2, 4], 5)


def test_messages_that_arrive_together_fare_as_they_would_one_by_one(peer):
    random = Random(peer.version.name)
    kinds = [("D", ORDER)] * 12 + [("1", "112=x|"), ("D", "11=incomplete|"), ("D", f"{ORDER}x|")]
    kinds += [("D", f"{ORDER}58=hang up|"), ("5", "")]

    def outcome(turns):
        peer.log_on()
        for messages in turns:
            peer.protocol.receive(*messages)
        return peer.taken, peer.said, peer.taken_when_said, peer.protocol.next_in

    taken = 0
    for _ in range(100):
        numbers = list(range(2, 14))
        if random.random() < 0.5:
            numbers.insert(random.randrange(12), numbers.pop(random.randrange(12)))
        picked = zip(numbers, random.choices(kinds, k=12), strict=True)
        messages = [peer.message(kind, number, body) for number, (kind, body) in picked]
        assert outcome([messages]) == outcome(zip(messages))
        taken += len(peer.taken)
    assert taken > 300
