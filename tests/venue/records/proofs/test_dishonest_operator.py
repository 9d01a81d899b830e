"""Each way to cheat, and the party that catches it."""

import asyncio
import json
import time
from contextlib import contextmanager

import pytest
from msgspec.structs import replace

from tests.support.venue import wait_until
from tests.venue.core.harness import amend, buy, cancel, close, sell
from tests.venue.proofs.rig import KEY, Rig, fix_log, run
from tests.venue.records.journals import Chained, recorded
from venue.core import clearing, commands, endings
from venue.proofs import recorder
from venue.proofs.errors import ProofError
from venue.proofs.tlog.witness_client import WitnessClient
from venue.records.proofs import recompute
from venue.records.proofs.journal import check_journal

OPENING = buy("rests", "5@9.00", "gtc"), sell("far", "5@11.00", session="RIVAL"), close()
MINE, THEIRS = buy("mine", "60@10.00"), buy("theirs", "40@10.00", session="RIVAL")
SALE = sell("sale", "50@10.00", session="TWO")
LATER = buy("later", "1@8.00"), close(), cancel("later"), close()
HONEST = *OPENING, MINE, THEIRS, SALE, close(), *LATER
DROPPED = tuple(step for step in HONEST if step is not MINE)
TOLD = fix_log(recorded(*HONEST), "ONE", "TWO")


@pytest.fixture
def rig(tmp_path):
    with Rig(tmp_path) as rig:
        yield rig


@pytest.fixture
def forgetful(monkeypatch):
    """An operator who signs whatever the journal now says, and asks no witness what it saw."""

    async def nothing(*_):
        return None

    monkeypatch.setattr(WitnessClient, "latest", nothing)


def fails(result, *phrases):
    assert result.exit_code == 1, result.output
    for phrase in phrases:
        assert phrase in result.output, result.output


def test_an_honest_operator_passes(rig):
    log = rig.serve(recorded(*HONEST)).wait_until_final()
    result = log.check(TOLD)
    assert result.exit_code == 0, result.output
    assert "5 acknowledgements in final auctions" in result.output
    assert "2 fills in final auctions" in result.output
    fails(log.check(TOLD, firm="RIVAL"), "is the token yours?")
    assert "4 auctions, with no fault" in log.recompute(log.export()).output
    assert asyncio.run(check_journal(log.journal, log.save("final"), str(KEY.verifier))).size == 4


def test_the_broker_names_a_dropped_order_and_a_third_party_agrees(rig, tmp_path):
    log = rig.serve(recorded(*OPENING, THEIRS, close())).wait_until_final()
    told = fix_log(recorded(*OPENING, THEIRS, MINE), "ONE")
    result = log.check(told, "--evidence", tmp_path / "evidence")
    fails(
        result,
        "(ClOrdID mine) was accepted",
        "is in no opening of the final auction of",
        "(entry 1)",
    )
    policy = log.save("policy")
    log.stop()
    assert (
        run("proofs", "recheck", tmp_path / "evidence", "--policy", policy).output == result.output
    )


def test_the_broker_catches_a_drop_that_later_reports_were_renumbered_to_hide(rig):
    log = rig.serve(recorded(*DROPPED)).wait_until_final()
    fails(log.check(TOLD), "(ClOrdID mine) was accepted", "which has the ClOrdID later")


def test_the_broker_catches_an_order_that_was_held_back_for_an_auction(rig):
    log = rig.serve(recorded(*OPENING, THEIRS, close(), MINE, close())).wait_until_final()
    fails(log.check(fix_log(recorded(*OPENING, MINE), "ONE")), "was kept out of an auction")


def test_the_broker_catches_an_order_that_was_put_in_after_the_close(rig):
    log = rig.serve(recorded(*OPENING, MINE, close())).wait_until_final()
    told = fix_log(recorded(*OPENING, commands.ExpireOrders(1250), MINE), "ONE")
    fails(log.check(told), "(ClOrdID mine) was accepted", "which had closed by then")


def test_the_broker_catches_a_fill_that_is_not_the_one_committed_to(rig):
    log = rig.serve(recorded(*HONEST)).wait_until_final()
    fails(log.check(TOLD.replace("\x0132=30\x01", "\x0132=29\x01")), "which has the quantity 30")
    fails(log.check(TOLD.replace("\x0131=10.00", "\x0131=10.01")), "which has the price 10.00")


def test_the_broker_catches_a_change_that_it_was_never_told_of(rig):
    records = recorded(
        *OPENING, close(), amend("rests", "secret", "5@1.00"), close(), close(), *LATER
    )
    told = [line for line in fix_log(records, "ONE").split("\n") if "secret" not in line]
    log = rig.serve(records).wait_until_final()
    fails(log.check("\n".join(told)), "Your log has no report ONE-E2", "ONE-1 was replaced")


def test_an_order_canceled_in_secret_as_soon_as_it_is_taken_does_not_pass_in_silence(rig):
    records = recorded(MINE, cancel("mine", "secret"), close(), *LATER)
    told = [line for line in fix_log(records, "ONE").split("\n") if "secret" not in line]
    log = rig.serve(records).wait_until_final()
    assert "1 order changed again, with no report" in log.check(told[0] + "\n").output
    fails(log.check("\n".join(told)), "ONE-1 was canceled")


def test_the_broker_catches_an_order_withdrawn_with_no_report(rig, monkeypatch):
    monkeypatch.setattr(endings, "MOST_AT_ONCE", 0)
    withdrawal = commands.OperatorCancel(0, "test", session="ONE")
    steps = MINE, withdrawal, close(), commands.ExpireOrders(90_000), *LATER
    log = rig.serve(records := recorded(*steps)).wait_until_final()
    fails(log.check(fix_log(records, "ONE")), "Order ONE-1 has been out since")
    log.grow(records := recorded(*steps, commands.ReportEndings(0), close())).wait_until_final()
    fails(log.check(fix_log(records, "ONE")), "came late")


def test_the_broker_notices_an_opening_that_is_kept_back(rig, tmp_path):
    log = rig.serve(recorded(*HONEST)).wait_until_final()
    log.check(TOLD, "--evidence", evidence := tmp_path / "evidence")
    lines = evidence.read_text().splitlines(keepends=True)
    evidence.write_text("".join(lines[:-2] + lines[-1:]))
    fails(run("proofs", "recheck", evidence, "--policy", log.save("policy")), "has kept back")


def test_nobody_can_forge_evidence_against_the_venue(rig, tmp_path):
    log = rig.serve(recorded(*HONEST)).wait_until_final()
    log.check(TOLD, "--evidence", evidence := tmp_path / "evidence")
    evidence.write_text(evidence.read_text().replace('"30","30"', '"31","29"'))
    fails(run("proofs", "recheck", evidence, "--policy", log.save("policy")), "does not fit")


def test_anyone_catches_an_order_added_or_dropped_after_its_checkpoint(rig, forgetful):
    public = rig.serve(recorded(*HONEST)).wait_until_final()
    lines = public.export().read_text().splitlines()
    for change in (lambda changes: changes.append(changes[0]), lambda changes: changes.pop(0)):
        auction = json.loads(lines[2])
        change(auction["parts"][0][0]["changes"])
        (path := next(rig.names)).write_text(
            "\n".join([*lines[:2], json.dumps(auction), *lines[3:]])
        )
        fails(public.recompute(path), "(entry 1) fails: an order or a fill has been added, dropped")
    path.write_text("\n".join(lines[:2] + lines[3:]))
    fails(public.recompute(path), "leaves out the auctions before entry 2")
    path.write_text("\n".join(lines[:3]))
    assert "2 auctions in the log came after the file's last" in public.recompute(path).output
    fails(public.recompute(path, path), "has entry 0 after entry 1")


def test_anyone_sees_how_long_a_late_order_could_have_been_added(rig):
    ten_minutes_ago = commands.ExpireOrders(int((time.time() - 600) * 1000))
    log = rig.serve(recorded(ten_minutes_ago, MINE, close())).wait_until_final()
    fails(log.recompute(log.export(), "--within", "5m"), "up to 60", "s after its close")
    assert log.recompute(log.export(), "--within", "15m").exit_code == 0


@contextmanager
def unchecked_export(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(recompute.Recomputation, "check", lambda *_: {})
        yield patch


def test_anyone_catches_a_fill_that_was_altered_for_broker_and_log_alike(rig, monkeypatch):
    def favouring(*arguments, **options):
        fills = sorted(allocate(*arguments, **options), key=lambda fill: fill[0].session)
        gifts = (-1, 1) if len(fills) == 2 else (0,) * len(fills)
        return [(order, lots + gift) for (order, lots), gift in zip(fills, gifts, strict=True)]

    allocate = clearing.allocate
    with unchecked_export(monkeypatch) as patch:
        patch.setattr(clearing, "allocate", favouring)
        records = recorded(*HONEST)
        log = rig.serve(records).wait_until_final()
        exported = log.export()
    assert log.check(fix_log(records, "ONE", "TWO")).exit_code == 0
    result = log.recompute(exported)
    fails(result, "(entry 1) fails")
    assert "got 29, but the rules give it 30" in result.output or "got 21" in result.output


def forged(change, kind, client_id, **fields):
    def by_firm(log, rows):
        for row in rows:
            if (row.change.kind, row.identity.client_id) == (kind, client_id):
                row.change = replace(row.change, **fields)
        return change(log, rows)

    return by_firm


@pytest.mark.parametrize(
    ("kind", "client_id", "fields", "problem"),
    [
        ("accepted", "theirs", {"batch": 1}, "the priority of another batch"),
        ("accepted", "mine", {"price": "10.01"}, "but its orders give 50 at 10.01"),
        ("carried", "rests", {"price": "9.01"}, "not those that the last one left"),
    ],
)
def test_anyone_catches_a_commitment_to_what_never_was(
    rig, monkeypatch, kind, client_id, fields, problem
):
    with unchecked_export(monkeypatch) as patch:
        patch.setattr(recorder, "_by_firm", forged(recorder._by_firm, kind, client_id, **fields))
        log = rig.serve(recorded(*HONEST, commands.EndDay(0), close())).wait_until_final()
        exported = log.export()
    fails(log.recompute(exported), problem)


@pytest.mark.parametrize(
    ("second", "witness_says", "reader_says"),
    [
        (DROPPED, "has cosigned another history", "has signed two histories"),
        ((*DROPPED, close()), "has cosigned another history", "has signed two histories"),
        (OPENING, "has cosigned 4 entries, and the log has fewer", "has been rolled back"),
    ],
    ids=["fork", "longer fork", "rollback"],
)
def test_witnesses_refuse_a_second_history(rig, forgetful, second, witness_says, reader_says):
    first = rig.serve(recorded(*HONEST)).wait_until_final()
    wait_until(lambda: all(one["size"] == 4 for one in first.status()["witnesses"]))
    seen, policy = first.save("final"), first.save("policy")
    rig.conduct[0] = "servile"
    log = rig.serve(recorded(*second))
    assert all(witness_says in one["problem"] for one in log.status()["witnesses"][1:])
    assert log.status()["final"] == 0
    fails(log.check(TOLD, policy=policy), "is in no final auction yet")
    fails(log.check(TOLD, "--seen", seen), reader_says)
    with pytest.raises(ProofError, match=r"has been (rewritten|cut short)"):
        asyncio.run(check_journal(Chained(recorded(*second)), seen, None))


def test_the_venues_own_word_makes_nothing_final(rig, tmp_path):
    policy = rig.serve(recorded(*OPENING)).save("policy")
    rig.witnesses = rig.witnesses[:1]
    log = rig.serve(recorded(*HONEST)).wait_until_final()
    fails(log.check(TOLD, policy=policy), "too few of the witnesses that you trust")
