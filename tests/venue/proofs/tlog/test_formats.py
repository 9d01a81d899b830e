"""Notes, keys, tiles and policies, against the examples in their specifications."""

import stat

import pytest

from tests.venue.records.journals import venue
from venue.config.verifier_key import VerifierKey
from venue.proofs.errors import ProofError
from venue.proofs.tlog import merkle, notes
from venue.proofs.tlog.checkpoints import Checkpoint, EntryProof, read_checkpoint
from venue.proofs.tlog.keys import PrivateKey, read_key
from venue.proofs.tlog.notes import Note
from venue.proofs.tlog.policy import Policy
from venue.proofs.tlog.tiles import Tile
from venue.text.decoding import FileError

# The example of c2sp.org/signed-note.
EXAMPLE_KEY = "example.com/foo+530d903a+AekyeRrm56hApGFkyQR4ZCbV54Id2LKaANYcrnKv3U2k"
EXAMPLE_NOTE = (
    "This is an example message.\n\n— example.com/foo Uw2QOkn8srV1yJGh2VYRlL1Tnagv1YEq6TfXppzi2ON"
    "ncAlTgK7Ztg1ERYNZXsYjOBH3mFXmRKuwHjG1Yu72IneyaQM=\n"
)
LOG, *WITNESSES = (PrivateKey(f"k{number}.test", bytes([number]) * 32) for number in range(6))
CHECKPOINT = Checkpoint("k0.test", 0, merkle.EMPTY_ROOT)


def test_the_example_note_verifies_and_is_written_back():
    key, note = VerifierKey.parse(EXAMPLE_KEY), Note.parse(EXAMPLE_NOTE)
    assert (str(key), str(note)) == (EXAMPLE_KEY, EXAMPLE_NOTE)
    assert note.signature_by(key)
    assert note.signature_by(LOG.verifier) is None
    with pytest.raises(ProofError, match="is false"):
        note._replace(text="Another.\n").signature_by(key)


@pytest.mark.parametrize(
    "note",
    [
        EXAMPLE_NOTE[:-1],
        EXAMPLE_NOTE.replace("\n\n", "\n"),
        EXAMPLE_NOTE.replace("—", "-"),
        EXAMPLE_NOTE.replace("an example", "an\texample"),
        EXAMPLE_NOTE.replace("=", ""),
        EXAMPLE_NOTE + "\n",
        EXAMPLE_NOTE + "— many AAAAAAAA\n" * notes.MAX_SIGNATURES,
    ],
)
def test_a_malformed_note_is_refused(note):
    with pytest.raises(ProofError):
        Note.parse(note)


def test_a_cosignature_is_of_the_message_that_the_specification_gives():
    witness = WITNESSES[0]
    value = notes.cosign(witness, CHECKPOINT.text, 1679315147).value
    message = f"cosignature/v1\ntime 1679315147\nk0.test\n0\n{notes.encode(merkle.EMPTY_ROOT)}\n"
    assert value == bytes.fromhex("00000000641850cb") + witness.sign(message.encode())


def test_keygen_writes_a_private_file_once(tmp_path):
    path = tmp_path / "venue.key"
    printed = venue("keygen", "venue.test/log", path).output.splitlines()[-1]
    assert VerifierKey.parse(printed) == read_key(path).verifier
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert "exists already" in venue("keygen", "other", path).output
    assert "no space" in venue("keygen", "a b", tmp_path / "other.key").output
    with pytest.raises(ValueError, match="is a private key") as raised:
        VerifierKey.parse(path.read_text())
    assert path.read_text()[-20:-1] not in str(raised.value)
    path.write_text(printed)
    with pytest.raises(FileError, match="is not a private key"):
        read_key(path)


def test_a_checkpoint_that_an_editor_has_saved_still_verifies(tmp_path):
    note = notes.sign(LOG, CHECKPOINT.text)
    (tmp_path / "saved").write_bytes(f"{note}\n".replace("\n", "\r\n").encode("utf-16"))
    assert read_checkpoint(tmp_path / "saved") == note


def test_an_entry_proof_is_written_and_read_as_the_specification_has_it():
    leaves = [merkle.leaf_hash(entry) for entry in (b"a", b"b")]
    note = notes.sign(LOG, Checkpoint("k0.test", 2, merkle.node_hash(*leaves)).text)
    proof = EntryProof(b"b", 1, leaves[:1], note)
    text = f"c2sp.org/tlog-proof@v1\nextra Yg==\nindex 1\n{notes.encode(leaves[0])}\n\n{note}"
    assert (str(proof), EntryProof.parse(text)) == (text, proof)
    with pytest.raises(ProofError, match="is not in the checkpoint"):
        EntryProof.parse(text.replace("Yg==", "YQ=="))


def test_tile_paths():
    assert Tile(0, 1234067).path == "tile/0/x001/x234/067"
    assert Tile.at("tile/entries/x001/000.p/7") == Tile(None, 1000, 7)
    last = [Tile.holding(level, 70_000 >> 8 * level, 70_000) for level in range(3)]
    assert last == [Tile(0, 273, 112), Tile(1, 1, 17), Tile(2, 0, 1)]
    assert all(one.is_within(70_000) for one in last)
    assert not any(one._replace(width=one.width + 1).is_within(70_000) for one in last)
    for path in ("0/0", "00/000", "64/000", "0/x000/001", "0/000.p/0", "0/000.p/01", "0/000.p/256"):
        assert Tile.at(f"tile/{path}") is None


def policy_of(tmp_path, *lines):
    named = [f"witness W{n} {key.verifier.of_witness()}" for n, key in enumerate(WITNESSES)]
    text = "\n".join(["# Keys", f"  log\t{LOG.verifier} https://k0.test", *named, *lines])
    (tmp_path / "policy").write_text(text)
    return Policy.read(tmp_path / "policy")


def test_a_checkpoint_is_final_when_the_last_cosignature_that_it_needs_is_made(tmp_path):
    groups = "group X 2 W0 W1 W2", "group Y any W3 W4", "group both all X Y", "quorum both"
    policy, note = policy_of(tmp_path, *groups), notes.sign(LOG, CHECKPOINT.text)

    def final_at(**times):
        made = [notes.cosign(WITNESSES[int(w[1])], note.text, at) for w, at in times.items()]
        return policy.final_at_s(note.with_signatures(made * 2))

    assert final_at(W0=5, W3=1, W4=2) is None
    assert final_at(W0=5, W1=6, W2=9) is None
    assert final_at(W0=5, W1=6, W2=9, W4=2) == 6
    (tmp_path / "again").write_text(str(policy))
    assert Policy.read(tmp_path / "again") == policy


@pytest.mark.parametrize(
    ("line", "problem"),
    [
        ("", "needs a `log` line and a `quorum` line"),
        ("quorum W9", ":8: no line above defines 'W9'"),
        ("group G 3 W0 W1", "1 to 2"),
        ("group G 2 W0 W0", "only once"),
        (f"witness again {WITNESSES[0].verifier}", "listed twice"),
        (f"log {EXAMPLE_KEY.replace('530', '531')}", "does not match its id"),
        ("witnesses 3", "expected `log KEY`"),
    ],
)
def test_a_bad_policy_is_refused_by_line(tmp_path, line, problem):
    with pytest.raises(FileError, match=problem):
        policy_of(tmp_path, line)
