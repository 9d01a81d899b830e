"""Whatever the engine can do, an honest venue passes every check."""

import json

import pytest

from tests.venue.core.traffic import FIRMS
from tests.venue.proofs.rig import Rig, fix_log, run
from tests.venue.records.journals import random_run
from venue.core import endings


def passes_every_check(folder, seed, length, rules):
    records = random_run(seed, length, rules).records
    with Rig(folder, witnesses=0) as rig:
        log = rig.serve(records).wait_until_final()
        result = log.recompute(log.export(), "--json")
        assert result.exit_code == 0, result.output
        counts = json.loads(result.output)["counts"]
        assert counts["auctions"] == sum(len(record.auctions) for record in records)
        fills = 0
        for firm in set(FIRMS.values()):
            sessions = [session for session in FIRMS if FIRMS[session] == firm]
            evidence = folder / f"{firm}.jsonl"
            result = log.check(
                fix_log(records, *sessions), "--json", "--evidence", evidence, firm=firm
            )
            found = json.loads(result.output)
            # The run ends at any point, and so after requests that no auction has followed.
            assert [one for one in found["faults"] if "no final auction yet" not in one] == []
            again = run("proofs", "recheck", evidence, "--policy", log.save("policy"), "--json")
            assert again.output == result.output
            fills += found["counts"]["fill_reports"]
        assert fills == counts["fills"] == sum(len(a.fills) for r in records for a in r.auctions)
    return fills


@pytest.mark.parametrize(("seed", "rules"), [(1, 1), (2, 2), (3, "switch")])
def test_random_runs(tmp_path, monkeypatch, seed, rules):
    monkeypatch.setattr(endings, "MOST_AT_ONCE", 2)
    assert passes_every_check(tmp_path, seed, 800, rules)


@pytest.mark.drill
@pytest.mark.parametrize("seed", range(10, 30))
def test_long_random_runs(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(endings, "MOST_AT_ONCE", (2, 200)[seed % 2])
    assert passes_every_check(tmp_path, seed, 3000, (1, 2, 2, 2, "switch")[seed % 5])
