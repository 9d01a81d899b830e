"""The Merkle tree of RFC 6962: roots, and proofs of inclusion and of consistency."""

from collections.abc import Callable, Iterator, Sequence
from hashlib import sha256

HASH_BYTES = 32
EMPTY_ROOT = sha256().digest()

# The hash of a whole subtree, by its height and its index among those of that height.
Subtrees = Callable[[int, int], bytes]


def leaf_hash(entry: bytes) -> bytes:
    return sha256(b"\0" + entry).digest()


def node_hash(left: bytes, right: bytes) -> bytes:
    return sha256(b"\1" + left + right).digest()


def subtrees_of(leaf_hashes: Sequence[bytes]) -> Subtrees:
    """For a tree that fits in memory."""
    levels = [leaf_hashes]
    while len(below := levels[-1]) > 1:
        levels.append(list(map(node_hash, below[::2], below[1::2])))
    return lambda height, index: levels[height][index]


class GrowingTree:
    """Keeps only the last subtree of each height, which is all that its root needs."""

    def __init__(self) -> None:
        self.size = 0
        self._last: dict[int, bytes] = {}

    def add(self, leaf: bytes) -> None:
        for height, _, subtree in list(completed_by(leaf, self.size, self.subtrees)):
            self._last[height] = subtree
        self.size += 1

    def subtrees(self, height: int, _: int) -> bytes:
        return self._last[height]


def completed_by(leaf: bytes, index: int, subtrees: Subtrees) -> Iterator[tuple[int, int, bytes]]:
    """The height, index and hash of each whole subtree that ends with this leaf."""
    height, subtree = 0, leaf
    yield height, index, subtree
    while index % 2:
        subtree = node_hash(subtrees(height, index - 1), subtree)
        height, index = height + 1, index // 2
        yield height, index, subtree


def root(subtrees: Subtrees, size: int) -> bytes:
    return _hash(subtrees, 0, size) if size else EMPTY_ROOT


def inclusion_proof(subtrees: Subtrees, index: int, size: int) -> list[bytes]:
    return [_hash(subtrees, *sibling) for sibling in _siblings(index, size)]


def consistency_proof(subtrees: Subtrees, old_size: int, size: int) -> list[bytes]:
    if old_size in (0, size):
        return []
    start, siblings = _last_subtree(old_size, size)
    ranges = [(start, old_size), *siblings] if start else siblings
    return [_hash(subtrees, *one) for one in ranges]


def is_included(leaf: bytes, index: int, size: int, proof: Sequence[bytes], root: bytes) -> bool:
    siblings = _siblings(index, size)
    if not 0 <= index < size or len(proof) != len(siblings) or not _are_hashes(leaf, *proof):
        return False
    for (start, _), other in zip(siblings, proof, strict=True):
        leaf = node_hash(other, leaf) if start < index else node_hash(leaf, other)
    return leaf == root


def is_consistent(
    old_size: int, old_root: bytes, size: int, root: bytes, proof: Sequence[bytes]
) -> bool:
    """Whether the old tree begins the new one. No proof starts from the empty tree."""
    if not 0 < old_size <= size:
        return False
    if old_size == size:
        return not proof and old_root == root
    start, siblings = _last_subtree(old_size, size)
    hashes = proof if start else [old_root, *proof]
    if len(hashes) != 1 + len(siblings) or not _are_hashes(*hashes):
        return False
    old = new = hashes[0]
    for (sibling_start, _), other in zip(siblings, hashes[1:], strict=True):
        if sibling_start < start:
            old, new = node_hash(other, old), node_hash(other, new)
        else:
            new = node_hash(new, other)
    return (old, new) == (old_root, root)


def _middle(start: int, end: int) -> int:
    """The left part of a tree holds the largest power of two that is less than the whole."""
    return start + (1 << (end - start - 1).bit_length() - 1)


def _hash(subtrees: Subtrees, start: int, end: int) -> bytes:
    if (end - start).bit_count() == 1:
        height = (end - start).bit_length() - 1
        return subtrees(height, start >> height)
    middle = _middle(start, end)
    return node_hash(_hash(subtrees, start, middle), _hash(subtrees, middle, end))


def _siblings(index: int, size: int) -> list[tuple[int, int]]:
    """The leaves under each sibling on the way from a leaf up to the root."""
    siblings, start, end = [], 0, size
    while end - start > 1:
        middle = _middle(start, end)
        if index < middle:
            siblings.append((middle, end))
            end = middle
        else:
            siblings.append((start, middle))
            start = middle
    return siblings[::-1]


def _last_subtree(old_size: int, size: int) -> tuple[int, list[tuple[int, int]]]:
    """Where the old tree's last whole subtree starts, and the siblings above it in the new."""
    start = old_size & (old_size - 1)
    siblings = _siblings(old_size - 1, size)
    return start, [one for one in siblings if not start <= one[0] < old_size]


def _are_hashes(*hashes: bytes) -> bool:
    return all(len(one) == HASH_BYTES for one in hashes)
