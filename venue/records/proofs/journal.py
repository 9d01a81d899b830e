"""Holds a journal to a checkpoint. It needs no private key: the salts come from the journal."""

from contextlib import aclosing
from pathlib import Path

from venue.config.verifier_key import VerifierKey
from venue.journal.interface import Records
from venue.journal.replica import Replica
from venue.proofs.errors import ProofError
from venue.proofs.recorder import Progress, Recorder
from venue.proofs.tlog import merkle
from venue.proofs.tlog.checkpoints import Checkpoint, read_checkpoint
from venue.text.wording import counted


async def check_journal(journal: Records, path: Path, key: str | None) -> Checkpoint:
    """Raises VenueError unless the journal gives the log that the checkpoint in the file is of."""
    note = read_checkpoint(path)
    checkpoint = Checkpoint.of(note)
    try:
        if key is not None and not note.signature_by(VerifierKey.parse(key)):
            raise ProofError(f"{path} is not signed with that key")
    except ValueError as error:
        raise ProofError(f"--key: {error}") from None

    recorder, tree = Recorder(Replica(), Progress()), merkle.GrowingTree()
    async with aclosing(journal.read(1)) as records:
        async for _, packed in records:
            if tree.size == checkpoint.size:
                break
            for auction in recorder.follow(journal, packed)[: checkpoint.size - tree.size]:
                tree.add(merkle.leaf_hash(auction.entry.pack()))
    signed = f"{path} is a checkpoint of {counted(checkpoint.size, 'auction')}"
    if tree.size < checkpoint.size:
        problem = f"{journal.name} holds only {tree.size:,}: it has been cut short"
        raise ProofError(f"{signed}, but {problem}, or is another journal.")
    if not checkpoint.is_prefix_of(tree.subtrees, tree.size):
        problem = f"{journal.name} gives another root for them: it has been rewritten"
        raise ProofError(f"{signed}, but {problem}, or is another journal.")
    return checkpoint
