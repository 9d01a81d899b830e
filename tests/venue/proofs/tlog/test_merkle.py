import base64
import json
from hashlib import sha256
from pathlib import Path

import pytest

from venue.proofs.tlog import merkle

VECTORS = Path(__file__).parents[5] / "shared" / "data" / "merkle"
LEAVES = [merkle.leaf_hash(bytes([number])) for number in range(34)]
SUBTREES = merkle.subtrees_of(LEAVES)


def vectors(name):
    if not (VECTORS / name).exists():
        pytest.skip(f"there is no {VECTORS / name}")
    for line in (VECTORS / name).read_text().splitlines():
        case = json.loads(line)
        hashes = {key: case[key] or "" for key in case if key.startswith(("root", "leafHash"))}
        yield case | {
            **{key: base64.b64decode(text) for key, text in hashes.items()},
            "proof": [base64.b64decode(one) for one in case["proof"] or ()],
        }


def test_public_inclusion_vectors():
    for case in vectors("inclusion.jsonl"):
        arguments = [case[key] for key in ("leafHash", "leafIdx", "treeSize", "proof", "root")]
        assert merkle.is_included(*arguments) != case["wantErr"], case


def test_public_consistency_vectors():
    for case in vectors("consistency.jsonl"):
        arguments = [case[key] for key in ("size1", "root1", "size2", "root2", "proof")]
        assert merkle.is_consistent(*arguments) != case["wantErr"], case


def defined_root(leaves):
    """Straight from the RFC's definition."""
    if len(leaves) < 2:
        return leaves[0] if leaves else sha256().digest()
    left = max(2**power for power in range(8) if 2**power < len(leaves))
    return sha256(b"\1" + defined_root(leaves[:left]) + defined_root(leaves[left:])).digest()


def test_every_proof_in_small_trees_verifies_and_no_other():
    roots = [merkle.root(SUBTREES, size) for size in range(len(LEAVES) + 1)]
    assert roots == [defined_root(LEAVES[:size]) for size in range(len(LEAVES) + 1)]
    for size, root in enumerate(roots):
        for index in range(size):
            proof = merkle.inclusion_proof(SUBTREES, index, size)
            assert merkle.is_included(LEAVES[index], index, size, proof, root)
            assert not merkle.is_included(LEAVES[index - 1], index, size, proof, root)
            old, proof = index + 1, merkle.consistency_proof(SUBTREES, index + 1, size)
            assert merkle.is_consistent(old, roots[old], size, root, proof)
            assert not merkle.is_consistent(old, roots[old - 1], size, root, proof)
