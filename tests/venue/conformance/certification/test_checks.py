"""Each check passes a correct engine, and fails the engine with its defect and no other."""

import socket
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from fix.versions import VERSIONS
from tests.support.venue import TIMEOUT_S
from tests.venue.conformance.certification.engines import SmallEngine, Trader
from venue.conformance.certification.logon import Terms
from venue.conformance.certification.played_venue import PlayedVenue
from venue.conformance.certification.suite import certify, load_checks

CHECKS = load_checks()
TERMS = Terms(
    venue="VENUE",
    comp_id="BROKER1",
    symbol="ACME",
    version=None,
    password=None,
    reply_s=TIMEOUT_S,
    reconnect_s=TIMEOUT_S,
    person_s=TIMEOUT_S,
)
# For each defect, the one check that must fail, and what it must say.
DEFECTS = {
    "asks for encryption": ("session/logon", "EncryptMethod"),
    "ignores a TestRequest": ("session/test-request", "expected Heartbeat, but it did not come"),
    "no TestReqID": ("session/test-request", "expected Heartbeat"),
    "its own TestReqID": ("session/test-request", "TestReqID is mine, not certify"),
    "slow heartbeats": ("session/heartbeats", "every 1 s, its HeartBtInt, but none came"),
    "jumps a gap": ("session/gap", "expected ResendRequest"),
    "stalls at a gap": ("session/gap", "expected ResendRequest"),
    "asks for too little": ("session/gap", "BeginSeqNo is"),
    "asks for everything": ("session/gap", "BeginSeqNo is 1,"),
    "ignores NewSeqNo": ("session/gap", "expected"),
    "ignores a ResendRequest": ("session/resend", "but none came"),
    "no PossDupFlag": ("session/resend", "PossDupFlag(43)=Y on the gap fill, but it is missing"),
    "no OrigSendingTime": ("session/resend", "OrigSendingTime(122) on the gap fill, but it is"),
    "resends heartbeats": ("session/resend", "expected a gap fill for session message 1"),
    "fills too far": ("session/resend", "without PossDupFlag"),
    "acts on a duplicate": ("session/duplicate", "TestReqID=only-once"),
    "logs out at a duplicate": ("session/duplicate", "logged out: MsgSeqNum too low"),
    "no checksum": ("session/garbled", "sent Heartbeat TestReqID=garbled"),
    "counts a garbled message": ("session/garbled", "logged out"),
    "forgets both numbers": ("session/reconnect", "but it has MsgSeqNum 1"),
    "forgets its own number": ("session/reconnect", "but it has MsgSeqNum 1"),
    "forgets the venue's number": ("session/reconnect", "ResendRequest BeginSeqNo=1"),
    "hangs up at a Logout": ("session/logout", "expected Logout, but the peer closed"),
    "rounds its first price": ("orders/order", "Price is 10, not 10.01"),
    "replaces with the open quantity": ("orders/replace", "OrderQty is 60, not 100"),
    "names the first ClOrdID": ("orders/replace", "OrigClOrdID is order-2, not order-3"),
    "drops a fill behind a cancel": ("orders/late-cancel", "OrderQty is 30, not 100"),
    "drops an unsolicited cancel": ("orders/unsolicited-cancel", "but got OrderCancelRequest"),
    "drops what is resent": ("orders/missed-fill", "OrderQty is 20, not 55"),
    "resends with a new time": ("orders/resent-order", "expected OrigSendingTime(122) 2"),
    "distrusts a crossed book": ("market-data/crossed-curves", "MDReqID is afresh, not feed"),
}


def failures(version="FIX.4.4", defect=None, only="", reply_s=TIMEOUT_S, **options):
    """By check, the reason and transcript of each that did not pass."""
    checks = [check for check in CHECKS if only in check.name]
    terms = replace(TERMS, reply_s=reply_s)
    with (
        socket.create_server(("127.0.0.1", 0)) as listener,
        SmallEngine(listener.getsockname(), version, defect, **options) as engine,
    ):
        venue = PlayedVenue(listener, terms)
        results = list(certify(checks, venue, Trader(engine, defect).obey))
        venue.drop()
    assert [result.case for result in results] == [(check, version) for check in checks]
    return {
        result.case.scenario.name: "\n".join([result.reason, *result.transcript])
        for result in results
        if result.outcome != "pass"
    }


def test_a_correct_engine_passes_in_each_version_and_with_numbers_from_an_earlier_run():
    with ThreadPoolExecutor(4) as pool:
        runs = [pool.submit(failures, version) for version in VERSIONS]
        runs.append(pool.submit(failures, numbers=(57, 40)))
    assert [run.result() for run in runs] == [{}] * 4


def test_every_check_has_a_defect():
    assert {name for name, _ in DEFECTS.values()} == {check.name for check in CHECKS}


@pytest.fixture(scope="module")
def defective():
    """A broken session would fail the order steps that rely on it, so those are left out."""
    with ThreadPoolExecutor(len(DEFECTS) * len(VERSIONS)) as pool:
        yield {
            (defect, version): pool.submit(
                failures, version, defect, "session/" * name.startswith("session/"), reply_s=8
            )
            for defect, (name, _) in DEFECTS.items()
            for version in VERSIONS
        }


@pytest.mark.drill
@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("defect", DEFECTS)
def test_an_engine_with_one_defect_fails_one_check(defective, defect, version):
    name, words = DEFECTS[defect]
    failed = defective[defect, version].result()
    assert list(failed) == [name], "\n\n".join(failed.values())
    assert words in failed[name].partition("\nRule: ")[0]
    assert "\nRule: " in failed[name]
