"""A log's side of c2sp.org/tlog-witness, toward one witness."""

from contextlib import suppress

import aiohttp

from venue.config.verifier_key import VerifierKey
from venue.proofs.errors import ProofError
from venue.proofs.tlog import merkle
from venue.proofs.tlog.checkpoints import Checkpoint, hash_lines, parse_size
from venue.proofs.tlog.http import NoAnswerError, ask
from venue.proofs.tlog.notes import MAX_NOTE_BYTES, Note, Signature, parse_signatures
from venue.proofs.tlog.witness import SIZE_TYPE, monitoring_path

_ATTEMPTS = 3


class ConflictError(ProofError):
    """The witness says that it has cosigned a checkpoint which this one does not extend."""


class WitnessClient:
    def __init__(self, http: aiohttp.ClientSession, key: VerifierKey, url: str) -> None:
        self.key = key
        self.size = 0  # Of the last checkpoint that it cosigned.
        self._http = http
        self._url = url

    async def cosign(self, note: Note, subtrees: merkle.Subtrees) -> Signature:
        """Raises NoAnswerError or ProofError unless it gives a true cosignature."""
        size = Checkpoint.of(note).size
        old_size = min(self.size, size)
        for _ in range(_ATTEMPTS):
            proof = hash_lines(merkle.consistency_proof(subtrees, old_size, size))
            body = f"old {old_size}\n{proof}\n{note}"
            url = f"{self._url}/add-checkpoint"
            answer = await ask(self._http, "POST", url, MAX_NOTE_BYTES, data=body)
            if answer.status != 409 or answer.content_type != SIZE_TYPE:
                break
            old_size = parse_size(answer.text.strip())
            if old_size > size:
                raise ConflictError(f"it has cosigned {old_size:,} entries, and the log has fewer")
        if answer.status in (409, 422):
            raise ConflictError(f"it has cosigned another history: {answer}")
        if answer.status in (403, 404):
            raise ProofError(f"it does not know this log, or its key: {answer}")
        if answer.status != 200:
            raise ProofError(f"it refuses: {answer}")
        cosignature = Note(note.text, parse_signatures(answer.text)).signature_by(self.key)
        if cosignature is None:
            raise ProofError("it answers with no cosignature by the key that is configured")
        self.size = size
        return cosignature

    async def latest(self, log: VerifierKey) -> Note | None:
        """The last checkpoint that it has, if it shows one. Only the log's signature is trusted."""
        with suppress(NoAnswerError, ProofError):
            url = self._url + monitoring_path(log.name)
            note = Note.parse((await ask(self._http, "GET", url, MAX_NOTE_BYTES)).text)
            if note.signature_by(log) and Checkpoint.of(note).origin == log.name:
                return note
        return None
