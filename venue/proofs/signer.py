"""Signs the store's checkpoints, and never two that contradict each other."""

import logging
from dataclasses import replace
from pathlib import Path

from sessions.events import log_event
from venue.config.proofs import ProofsConfig
from venue.config.verifier_key import VerifierKey
from venue.proofs.store import Store
from venue.proofs.tlog import merkle, notes
from venue.proofs.tlog.checkpoints import Checkpoint
from venue.proofs.tlog.keys import PrivateKey
from venue.proofs.tlog.latest import LatestCheckpoints
from venue.proofs.tlog.notes import Note


def last_signed_path(config: ProofsConfig) -> Path:
    """Outside the data folder, since a restore puts all of that back in time."""
    return config.last_signed or Path(f"{config.key}.signed")


class Signer:
    """A key has the logs NAME, NAME/2, NAME/3 and so on. The venue's is the first that it extends.

    What a log has is known from `last_signed`, from the store, and from witnesses.
    """

    def __init__(
        self, key: PrivateKey, partition: str | None, store: Store, signed: LatestCheckpoints
    ) -> None:
        self._key = key
        self._name = key.verifier.name + (f"/{partition}" if partition else "")
        self._store = store
        self._signed = signed
        self._logs = 1

    @property
    def origin(self) -> str:
        return self._name if self._logs == 1 else f"{self._name}/{self._logs}"

    @property
    def verifier(self) -> VerifierKey:
        return replace(self._key.verifier, name=self.origin)

    def remembered(self) -> list[Note]:
        known = self._signed.get(self.origin), self._store.last_final(self.origin)
        return [note for note in known if note is not None]

    def keeps_to(self, signed: list[Note]) -> bool:
        """Whether the store extends these. If not, the next log takes this one's place.

        They must have been signed before the store last caught up with the journal.
        """
        lost = next((note for note in signed if not self._is_extended(note)), None)
        if lost is None:
            return True
        self._signed.put(lost)
        self._logs += 1
        if self._signed.get(self.origin) is None:
            old = Checkpoint.of(lost)
            details = {"old_log": old.origin, "old_size": old.size, "key": str(self.verifier)}
            log_event("log_replaced", logging.ERROR, new_log=self.origin, **details)
        return False

    def sign(self) -> Note | None:
        """It is on disk before anyone sees it. None if another process has signed meanwhile."""
        store = self._store
        checkpoint = Checkpoint(self.origin, store.size, merkle.root(store.subtrees, store.size))
        with self._signed.atomically():
            last = self._signed.get(self.origin)
            if last is not None and not self._is_extended(last):
                return None
            note = notes.sign(self._key, checkpoint.text, [self.origin])
            self._signed.put(note)
        return note

    def _is_extended(self, note: Note) -> bool:
        return Checkpoint.of(note).is_prefix_of(self._store.subtrees, self._store.size)
