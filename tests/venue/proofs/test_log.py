"""The log that a journal gives, as it is served, witnessed and restored."""

import json
import shutil
from hashlib import sha256
from pathlib import Path

import pytest

from tests.support.venue import wait_until
from tests.venue.core.harness import buy, close, sell
from tests.venue.proofs.rig import KEY, Rig, fix_log, get, run, token_of
from tests.venue.records.journals import random_run, recorded
from venue.core import commands
from venue.proofs import publisher
from venue.proofs.entry import ENTRY_BYTES, Entry
from venue.proofs.tlog import merkle, tiles
from venue.proofs.tlog.checkpoints import Checkpoint, EntryProof, read_checkpoint

TRADE = buy("b", "7@10.01", "gtc"), sell("s", "5@10.00", session="RIVAL"), close()
MORE = buy("c", "1@9.00"), close()
FAIR_PLAY_CHECKPOINT = (
    "venue.test/log\n34\nc5SP8fjvC5HVX17uWr37839EDtWyJVP8LkOYHPLOeBc=\n\n— venue.test/log "
    "IVk8XhvBiNXBKv8KJe7e/6xWYnjtXOQWcksBJNHoUdcEex1XkruxehlK8mOgFnOelXaEEAjZrc9gR+AemwQwUhP/qgw=\n"
)
OTHER = buy("d", "2@9.00"), close()


@pytest.fixture
def rig(tmp_path, monkeypatch):
    monkeypatch.setattr(publisher, "RETRY_SECONDS", 0.05)
    with Rig(tmp_path) as rig:
        yield rig


def checkpoint(log, path="checkpoint"):
    return Checkpoint.of(read_checkpoint(log.save(path)))


def test_tiles_and_bundles_give_the_checkpoint(rig):
    log = rig.serve(recorded(*TRADE, *[close()] * 258)).wait_until_final()
    names = "entries/000", "entries/001.p/3", "0/000", "0/001.p/3", "1/000.p/1"
    served = [get(f"{log.url}/log/tile/{name}") for name in names]
    assert {headers["Content-Type"] for _, headers, _ in served} == {"application/octet-stream"}
    full, rest, hashes, more_hashes, above = (body for _, _, body in served)
    entries = tiles.unbundle(full + rest)
    leaves = [sha256(b"\0" + entry).digest() for entry in entries]
    assert b"".join(leaves) == hashes + more_hashes
    assert above == merkle.root(merkle.subtrees_of(leaves), 256)
    assert checkpoint(log) == ("venue.test/log", 259, merkle.root(merkle.subtrees_of(leaves), 259))
    assert {len(entry) for entry in entries} == {ENTRY_BYTES}
    assert Entry.unpack(entries[0])[:-1] == ("ACME", 1100, 0, 1, 2, True, "10.01", "5")
    assert Entry.unpack(entries[1])[:-1] == ("ACME", 1200, 1100, 1, 2, False, "", "0")
    for name in ("0/001", "0/001.p/4", "entries/002.p/1", "1/000.p/2", "0/0"):
        assert get(f"{log.url}/log/tile/{name}")[0] == 404
    proof = EntryProof.parse(log.save("proof?symbol=ACME&time=1101").read_text())
    assert (proof.place, proof.entry) == (1, entries[1])
    assert log.recompute(log.export()).exit_code == 0


def test_the_format_stays_as_it_is(tmp_path):
    """A release that gave another root for the same journal would fork every venue's log."""
    journal = shutil.copytree(
        Path(__file__).parents[1] / "journal/format_1/fair_play", tmp_path / "j"
    )
    (tmp_path / "checkpoint").write_text(FAIR_PLAY_CHECKPOINT)
    result = run("verify", journal, "--checkpoint", tmp_path / "checkpoint", "--key", KEY.verifier)
    assert result.exit_code == 0, result.output


def test_an_open_batch_shows_nowhere_and_a_firm_sees_only_its_own(rig):
    log = rig.serve(recorded(*TRADE)).wait_until_final()
    before = log.save("checkpoint").read_text().partition("\n\n")[0]
    log.grow(recorded(*TRADE, buy("sealed", "3@9.00"))).wait_until_final()
    assert log.save("checkpoint").read_text().startswith(before)

    def openings(token):
        return get(f"{log.url}/log/openings?index=0", token)

    own = json.loads(openings(token_of("FIRM"))[2])["opening"]
    assert [report[1:3] for report in own["identities"]["reports"]] == [["ONE-1", "b"]] * 2
    assert len(own["path"]) == 4
    assert openings(token_of("THIRD"))[::2] == (200, b"")
    assert [openings(token)[0] for token in (None, token_of("NOBODY"))] == [401, 401]


def test_the_export_names_nobody_and_pseudonyms_last_a_day(rig):
    named = buy("secret-id", "7@10.01", "gtc", echo="1=secret-account\x01")
    log = rig.serve(recorded(named, *TRADE, commands.EndDay(0), *MORE)).wait_until_final()
    days = log.export(range(1)), log.export(range(1, 2))
    text = "".join(day.read_text() for day in days)
    assert not [name for name in ("secret", '"ONE', "FIRM", "RIVAL") if name in text]
    first, second = (json.loads(day.read_text().splitlines()[1])["parts"] for day in days)
    assert len({part["pseudonym"] for part, _ in first + second}) == 3
    assert "came from an earlier day" in log.recompute(days[1]).output
    assert "came from an earlier day" not in log.recompute(*days).output


@pytest.mark.parametrize("conduct", ["down", "false"])
def test_one_bad_witness_of_four_delays_nothing_and_two_stop_only_finality(rig, conduct):
    rig.conduct[0] = conduct
    log = rig.serve(recorded(*TRADE)).wait_until_final()
    wait_until(lambda: log.status()["witnesses"][0]["problem"])
    rig.conduct[1] = conduct
    log.grow(records := recorded(*TRADE, *MORE))
    wait_until(lambda: checkpoint(log).size == 2)
    assert (log.status()["final"], checkpoint(log, "final").size) == (1, 1)
    assert "(ClOrdID c) was accepted at" in log.check(fix_log(records, "ONE")).output
    rig.conduct[0] = "honest"
    assert log.wait_until_final().check(fix_log(records, "ONE")).exit_code == 0


def test_a_restart_from_any_snapshot_or_none_gives_the_same_log(tmp_path):
    records = random_run(5, 500).records
    with Rig(tmp_path, witnesses=0) as rig:
        whole = checkpoint(rig.serve(records))
        for end in (len(records) // 3, len(records) // 2, len(records)):
            log = rig.serve(records[:end], "data", "signed", snapshot_every=1)
            last = checkpoint(log)
            log.stop()
        assert last == whole
        (tmp_path / "data/proofs/snapshot").write_bytes(b"damaged")
        assert checkpoint(rig.serve(records, "data", "signed")) == whole


@pytest.mark.parametrize(
    ("data", "memory", "witnesses"),
    [("data", "signed", 0), (None, "signed", 0), ("data", None, 0), (None, None, 4)],
    ids=["journal restored", "data folder restored", "memory lost", "whole machine restored"],
)
@pytest.mark.parametrize("since", [(), OTHER], ids=["shorter", "forked"])
def test_a_restore_that_lost_records_starts_a_new_log(
    tmp_path, caplog, data, memory, witnesses, since
):
    with Rig(tmp_path, witnesses) as rig:
        old = rig.serve(recorded(*TRADE, *MORE), "data", "signed", 1).wait_until_final()
        policy, first_entry = old.save("policy"), old.save("tile/entries/000.p/1").read_bytes()
        old.stop()
        new = rig.serve(records := recorded(*TRADE, *since), data, memory)
        assert checkpoint(new)[:2] == ("venue.test/log/2", 1 + len(since) // 2)
        assert read_checkpoint(new.save("checkpoint")).signature_by(KEY.verifier)
        assert new.save("tile/entries/000.p/1").read_bytes() == first_entry
        assert "log_replaced" in caplog.messages
        refusal = new.check(fix_log(records, "ONE"), policy=policy).output
        assert "has been replaced by the log 'venue.test/log/2'" in refusal
        assert new.status()["key"] in refusal
        assert all("does not know this log" in one["problem"] for one in new.status()["witnesses"])


def test_a_witness_that_was_down_at_the_restore_is_still_heard(rig):
    rig.serve(recorded(*TRADE, *MORE)).wait_until_final().stop()
    rig.conduct[:] = ["down"] * 4
    log = rig.serve(recorded(*TRADE))
    rig.conduct[:] = ["honest"] * 4
    wait_until(lambda: log.status().get("origin") == "venue.test/log/2")
