"""`venue witness`, as any log that follows c2sp.org/tlog-witness would use it."""

import json
from concurrent.futures import ThreadPoolExecutor
from hashlib import sha256
from urllib.error import HTTPError
from urllib.request import urlopen

import pytest

from venue.node.process import VenueProcess
from venue.proofs.tlog import merkle, notes
from venue.proofs.tlog.checkpoints import Checkpoint, hash_lines
from venue.proofs.tlog.keys import PrivateKey, create_key
from venue.proofs.tlog.notes import Note

LOGS = [PrivateKey(f"log{number}.test", bytes([number]) * 32) for number in range(4)]
TRUE, FORK = (
    merkle.subtrees_of([merkle.leaf_hash(name + bytes([n])) for n in range(20)])
    for name in (b"true", b"fork")
)


class RunningWitness(VenueProcess):
    def __init__(self, folder):
        self.folder, self.unused = folder, iter(LOGS)
        self.key = create_key("witness.test", folder / "key").verifier.of_witness()
        logs = [f"--log={log.verifier}" for log in LOGS]
        super().__init__("witness", folder / "key", "--listen=127.0.0.1:0", *logs)

    def wait_until_ready(self):
        self.url, key = self.wait_for_line(r"^ready: witness on (\S+), with the key (\S+)").groups()
        assert key == str(self.key)
        return self

    def ask(self, path, body=None):
        try:
            answer = urlopen(self.url + path, body)
        except HTTPError as error:
            answer = error
        with answer:
            return answer.status, answer.headers["Content-Type"], answer.read().decode()

    def add(self, note, old=0, proof=None, tree=TRUE):
        if proof is None:
            proof = merkle.consistency_proof(tree, old, max(Checkpoint.of(note).size, old))
        return self.ask("/add-checkpoint", f"old {old}\n{hash_lines(proof)}\n{note}".encode())


@pytest.fixture(scope="module")
def witness(tmp_path_factory):
    with RunningWitness(tmp_path_factory.mktemp("witness")) as running:
        yield running


def signed(log, size, tree=TRUE, more=""):
    return notes.sign(log, Checkpoint(log.verifier.name, size, merkle.root(tree, size)).text + more)


def test_it_cosigns_what_extends_the_last_and_refuses_a_fork_even_after_a_kill(witness):
    log = next(witness.unused)
    latest = f"/{sha256(log.verifier.name.encode()).hexdigest()}/checkpoint"
    assert witness.ask(latest)[0] == 404
    for old, size in ((0, 0), (0, 3), (3, 3), (3, 11)):
        note = signed(log, size, more="an extension\n")
        status, _, lines = witness.add(note.with_signatures(signed(LOGS[-1], 1).signatures), old)
        assert status == 200
        assert Note.parse(f"{note}{lines}").signature_by(witness.key)
    witness.kill()
    witness.start()

    assert witness.ask(latest)[2] == f"{note}{lines}"
    assert witness.add(signed(log, 12)) == (409, "text/x.tlog.size", "11\n")
    assert witness.add(signed(log, 5), 3) == (409, "text/x.tlog.size", "11\n")
    assert witness.add(signed(log, 5), 11)[0] == 400
    assert witness.add(signed(log, 11, FORK), 11)[0] == 409
    assert witness.add(signed(log, 12, FORK), 11, tree=FORK)[0] == 422
    assert witness.add(signed(log, 12), 11, proof=[])[0] == 422
    assert witness.add(signed(log, 12), 11)[0] == 200
    events = (witness.folder / "key.data/logs/events.log").read_text().splitlines()
    assert json.loads(events[0])["offered"] == str(signed(log, 11, FORK))


def test_it_refuses_what_is_unknown_unsigned_or_malformed(witness):
    log = next(witness.unused)
    note = signed(log, 2)
    assert witness.add(signed(PrivateKey("other.test", bytes(32)), 2))[0] == 404
    assert witness.add(signed(PrivateKey(log.verifier.name, b"x" * 32), 2))[0] == 403
    assert witness.add(note._replace(text=signed(log, 3).text))[0] == 403
    assert witness.add(note, proof=[bytes(32)])[0] == 422
    assert witness.add(notes.sign(log, Checkpoint(log.verifier.name, 0, bytes(32)).text))[0] == 422
    assert witness.add(note, proof=[bytes(32)] * 64)[0] == 400
    for head in ("", "old 00\n\n", "old -1\n\n", "old 0\n", "old 0\r\n\r\n", "old 0\nAAAA\n\n"):
        assert witness.ask("/add-checkpoint", f"{head}{note}".encode())[0] == 400
    assert witness.ask("/add-checkpoint", b"old 0\n\n\xff")[0] == 400
    assert witness.add(note)[0] == 200


def test_of_requests_that_race_one_is_cosigned(witness):
    log = next(witness.unused)
    with ThreadPoolExecutor(8) as pool:
        answers = pool.map(witness.add, [signed(log, size) for size in range(1, 9)])
    assert sorted(status for status, _, _ in answers) == [200] + [409] * 7
