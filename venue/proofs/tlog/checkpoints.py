"""Checkpoints, and proofs that end in one: c2sp.org/tlog-checkpoint and c2sp.org/tlog-proof."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple, Self

from venue.proofs.errors import ProofError
from venue.proofs.tlog import merkle
from venue.proofs.tlog.notes import MAX_NOTE_BYTES, Note, decode, encode
from venue.text.decoding import FileError, read_lines

MAX_PROOF_HASHES = 63

_PROOF = re.compile(r"c2sp\.org/tlog-proof@v1\n(?:extra (\S*)\n)?index (\S+)\n((?:.+\n)*)\n")


def parse_size(text: str) -> int:
    if not re.fullmatch("0|[1-9][0-9]{0,18}", text) or int(text) >= 2**63:
        raise ProofError("a size or an index is not a plain number below 2^63")
    return int(text)


def parse_hashes(lines: str) -> list[bytes]:
    hashes = [decode(line) for line in lines.split("\n")[:-1]]
    if len(hashes) > MAX_PROOF_HASHES or any(len(one) != merkle.HASH_BYTES for one in hashes):
        raise ProofError("a proof has too many hashes, or one of the wrong length")
    return hashes


def hash_lines(hashes: Iterable[bytes]) -> str:
    return "".join(f"{encode(one)}\n" for one in hashes)


class Checkpoint(NamedTuple):
    origin: str
    size: int
    root: bytes

    @classmethod
    def of(cls, note: Note) -> Self:
        """What the note says, whoever signed it. Extension lines are passed over."""
        lines = note.text.split("\n")[:-1]
        if len(lines) < 3 or not all(lines) or len(root := decode(lines[2])) != merkle.HASH_BYTES:
            raise ProofError("it is not a checkpoint: an origin, a size and a root hash")
        return cls(lines[0], parse_size(lines[1]), root)

    @property
    def text(self) -> str:
        return f"{self.origin}\n{self.size}\n{encode(self.root)}\n"

    def extends(self, old: "Checkpoint", proof: list[bytes]) -> bool:
        if not old.size:
            return not proof and (bool(self.size) or self.root == merkle.EMPTY_ROOT)
        return merkle.is_consistent(old.size, old.root, self.size, self.root, proof)

    def is_prefix_of(self, subtrees: merkle.Subtrees, size: int) -> bool:
        """For one who holds the whole tree, and so needs no proof."""
        return self.size <= size and merkle.root(subtrees, self.size) == self.root


def read_checkpoint(path: Path) -> Note:
    """A checkpoint that someone saved. Editors change the ends of lines, so those do not count."""
    text = "\n".join(line.rstrip() for line in read_lines(path, MAX_NOTE_BYTES))
    try:
        note = Note.parse(text.strip() + "\n")
        Checkpoint.of(note)
    except ProofError as error:
        raise FileError(path, None, f"{error}; save what /log/checkpoint gives") from None
    return note


class EntryProof(NamedTuple):
    """That an entry is in a log. The entry travels as the format's extra data."""

    entry: bytes
    place: int  # Its index.
    hashes: list[bytes]
    note: Note

    @classmethod
    def parse(cls, text: str) -> Self:
        """Raises ProofError unless the entry is in the checkpoint. Checks no signature."""
        match = _PROOF.match(text)
        if match is None:
            raise ProofError("it is not a proof as c2sp.org/tlog-proof has it")
        entry, index, hashes = decode(match[1] or ""), parse_size(match[2]), parse_hashes(match[3])
        note = Note.parse(text[match.end() :])
        _, size, root = Checkpoint.of(note)
        if not merkle.is_included(merkle.leaf_hash(entry), index, size, hashes, root):
            raise ProofError(f"entry {index} is not in the checkpoint that its proof names")
        return cls(entry, index, hashes, note)

    def __str__(self) -> str:
        head = f"c2sp.org/tlog-proof@v1\nextra {encode(self.entry)}\nindex {self.place}\n"
        return f"{head}{hash_lines(self.hashes)}\n{self.note}"
