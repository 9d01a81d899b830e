import pytest
import yaml

from tests.support.venue import market, session
from venue.config import load_config
from venue.config.errors import ConfigError
from venue.errors import VenueError
from venue.proofs.service import Proofs
from venue.proofs.tlog.keys import PrivateKey, create_key

WITNESSES = [
    {"key": str(PrivateKey(f"w{n}", bytes([n]) * 32).verifier), "url": f"https://w{n}.test/"}
    for n in range(7)
]
FIRMS = [{"name": name, "token_env": "FIRM_TOKEN"} for name in "AB"]


def config_with(folder, **proofs):
    keys = {"comp_id": "V", "markets": [market()], "sessions": [session("A"), session("B")]}
    (folder / "venue.yaml").write_text(yaml.safe_dump({**keys, "proofs": {"key": "key", **proofs}}))
    return load_config(folder / "venue.yaml")


def test_the_quorum_is_all_but_those_that_may_be_faulty(tmp_path):
    quorums = [config_with(tmp_path, witnesses=WITNESSES[:n]).proofs.quorum for n in range(8)]
    assert quorums == [0, 1, 2, 3, 3, 4, 5, 5]


@pytest.mark.parametrize(
    ("keys", "problem"),
    [
        ({"quorum": 1}, "proofs.quorum: is more than the number of witnesses, 0"),
        ({"witnesses": WITNESSES[:4], "quorum": 2}, "two histories both be final; use 3"),
        ({"witnesses": WITNESSES[:1] * 2}, r"witnesses\[1\].key: repeats"),
        ({"witnesses": [{**WITNESSES[0], "key": "w0.key"}]}, "is not a verifier key"),
        ({"witnesses": [{**WITNESSES[0], "url": "w0.test:7380"}]}, "must be a URL"),
        ({"firms": [{**FIRMS[0], "name": "C"}]}, "no session has the firm C"),
    ],
)
def test_a_bad_key_is_named(tmp_path, keys, problem):
    with pytest.raises(ConfigError, match=problem):
        config_with(tmp_path, **keys)


@pytest.mark.parametrize(
    ("keys", "problem"),
    [
        ({"key": "lost.key"}, "lost.key: cannot be read"),
        ({"last_signed": "no/such/folder"}, "Set `proofs.last_signed`"),
        ({"firms": FIRMS}, "firms A and B share a token"),
    ],
)
def test_a_venue_does_not_start_with_a_log_that_could_not_run(tmp_path, monkeypatch, keys, problem):
    monkeypatch.setenv("FIRM_TOKEN", "x" * 16)
    create_key("venue.test", tmp_path / "key")
    with pytest.raises(VenueError, match=problem):
        Proofs(config_with(tmp_path, **keys), "unused")
