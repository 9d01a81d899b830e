"""A backlog fares the same whether the session or the validator judges it."""

import os
import signal
from random import Random

import pytest

from fix.versions import FIX_44, VERSIONS
from sessions import validator as module
from sessions.validator import Validator
from tests.sessions.test_protocol import BODIES, ORDER, Peer
from tests.support.venue import wait_until

PARTIES = "453=2|448=A|447=D|452=1|448=é=|447=D|452=3|9303=x|"
FAULTS = [
    *({"body": body} for body in ("11=incomplete|", f"{ORDER}x|", f"{ORDER}58=|", f"{ORDER}54=1|")),
    *({"body": ORDER.replace(*change)} for change in (("54=1", "54=?"), ("38=1", "38=one"))),
    {"body": f"{ORDER}453=2|448=A|"},
    {"body": f"{ORDER}58=hang up|"},
    {"body": f"43=Y|{ORDER}"},
    {"route": "49=OTHER|56=AHEAD|"},
    {"route": "49=PEER|"},
    {"route": "49=PEER|56=AHEAD|52=20200101-00:00:00|"},
    {"begin_string": "FIX.4.1"},
    *({"msg_type": kind, "body": BODIES.get(kind, "")} for kind in ("1", "2", "4", "5", "ZZ")),
    *({"number": number} for number in (3, 45, 70)),
]


class Patient(Validator):
    """It lets the child finish, so that every verdict that can be used is used."""

    is_on = True

    def ask(self, question):
        return self.is_on and super().ask(question) and bool(self.finished())

    def finished(self):
        return wait_until(lambda: (self.accepted(), self._is_free)[1])


@pytest.fixture(scope="module")
def validator():
    validator = Patient()
    validator._start()
    validator.finished()
    yield validator
    validator.stop()


def orders(peer, numbers):
    return [peer.message("D", number, ORDER) for number in numbers]


@pytest.mark.parametrize("version", VERSIONS.values(), ids=VERSIONS)
def test_nothing_gets_past_the_validator_that_the_session_would_refuse(validator, version):
    peer, random = Peer(version, "AHEAD", validator), Random(version.name)
    spared = validator.spared_count

    def outcome(turns, *, is_on):
        validator.is_on = is_on
        peer.log_on()
        for messages in turns:
            peer.protocol.receive(*messages)
        return peer.taken, peer.said, peer.taken_when_said, peer.protocol.next_in

    for fault in FAULTS:
        body = ORDER if version.name == "FIX.4.2" else ORDER + PARTIES
        terms = [{"msg_type": "D", "number": number, "body": body} for number in range(2, 62)]
        terms[random.randrange(30)] |= fault
        messages = [peer.message(**one) for one in terms]
        turns = messages[:30], messages[30:]
        assert outcome(turns, is_on=False) == outcome(turns, is_on=True), fault
    assert validator.spared_count - spared > 300


def test_a_session_that_awaits_a_resend_judges_for_itself(validator):
    peer, spared = Peer(FIX_44, "RESENT", validator), validator.spared_count
    validator.is_on = True
    peer.log_on()
    peer.send("D", 30, ORDER)  # QuickFIX keeps it, and must take it up straight after 29.
    peer.protocol.receive(*orders(peer, range(2, 30)))
    assert (peer.taken, validator.spared_count) == (list(range(2, 31)), spared)
    peer.protocol.receive(*orders(peer, range(31, 60)))
    assert (peer.taken, validator.spared_count) == (list(range(2, 60)), spared + 23)


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="one core starts no validator")
def test_a_backlog_starts_it_and_neither_a_freeze_nor_its_death_holds_up_an_order(monkeypatch):
    monkeypatch.setattr(module, "START_AFTER_MESSAGES", 40)
    validator = Validator()
    peer = Peer(FIX_44, "FROZEN", validator)
    peer.log_on()

    def turn():
        first = peer.protocol.next_in
        peer.protocol.receive(*orders(peer, range(first, first + 30)))
        assert peer.taken == list(range(2, first + 30))

    turn()
    assert validator._running is None
    turn()
    child, _ = validator._running
    Patient.finished(validator)
    child.send_signal(signal.SIGSTOP)
    turn()
    turn()
    child.kill()
    child.wait()
    turn()
    turn()
    assert validator._running is None
