"""A witness, which cosigns a checkpoint only if it extends the last: c2sp.org/tlog-witness."""

import logging
import re
import time
from collections.abc import Iterable
from hashlib import sha256

from aiohttp import web

from sessions.events import log_event
from venue.config.verifier_key import VerifierKey
from venue.proofs.errors import ProofError
from venue.proofs.tlog.checkpoints import Checkpoint, parse_hashes, parse_size
from venue.proofs.tlog.keys import PrivateKey
from venue.proofs.tlog.latest import LatestCheckpoints, StorageError
from venue.proofs.tlog.merkle import EMPTY_ROOT
from venue.proofs.tlog.notes import MAX_NOTE_BYTES, Note, Signature, cosign

SIZE_TYPE = "text/x.tlog.size"

_REQUEST = re.compile(r"old (.*)\n((?:.+\n)*)\n")


def monitoring_path(origin: str) -> str:
    """Where a witness shows the latest checkpoint that it has cosigned for that log."""
    return f"/{sha256(origin.encode()).hexdigest()}/checkpoint"


class Witness:
    """`logs` are the keys that it trusts. Each one's name is the origin of its log."""

    def __init__(
        self, key: PrivateKey, logs: Iterable[VerifierKey], latest: LatestCheckpoints
    ) -> None:
        self._key = key
        self._logs = list(logs)
        self._origins = {monitoring_path(log.name): log.name for log in self._logs}
        self._latest = latest

    def application(self) -> web.Application:
        application = web.Application(client_max_size=MAX_NOTE_BYTES)
        application.router.add_post("/add-checkpoint", self._add_checkpoint)
        application.router.add_get("/{origin_hash}/checkpoint", self._show_latest)
        return application

    async def _add_checkpoint(self, request: web.Request) -> web.Response:
        try:
            body = (await request.read()).decode()
            if not (head := _REQUEST.match(body)):
                raise ProofError("send `old SIZE`, a proof, an empty line and a checkpoint")
            old_size, proof = parse_size(head[1]), parse_hashes(head[2])
            note = self._as_its_log_signed(Note.parse(body[head.end() :]))
            return web.Response(text=str(self._cosign(note, old_size, proof)))
        except (ProofError, UnicodeDecodeError) as error:
            raise web.HTTPBadRequest(text=f"{error}\n") from None
        except StorageError as error:
            log_event("witness_storage_failed", logging.ERROR, error=str(error))
            raise web.HTTPInternalServerError(text="the checkpoint cannot be stored\n") from None

    def _as_its_log_signed(self, note: Note) -> Note:
        origin = Checkpoint.of(note).origin
        keys = [key for key in self._logs if key.name == origin]
        if not keys:
            raise web.HTTPNotFound(text="this witness does not know that log\n")
        try:
            signatures = tuple(filter(None, map(note.signature_by, keys)))
        except ProofError:
            signatures = ()
        if not signatures:
            raise web.HTTPForbidden(text="the log's key has not signed that checkpoint\n")
        return Note(note.text, signatures)

    def _cosign(self, note: Note, old_size: int, proof: list[bytes]) -> Signature:
        new = Checkpoint.of(note)
        if old_size > new.size:
            raise ProofError("the old size is above the checkpoint's")
        with self._latest.atomically():
            last = self._latest.get(new.origin)
            old = Checkpoint.of(last) if last else Checkpoint(new.origin, 0, EMPTY_ROOT)
            if old_size != old.size:
                # The protocol's content type takes no charset, which `text` would add.
                conflict = web.HTTPConflict(text=f"{old.size}\n")
                conflict.headers["Content-Type"] = SIZE_TYPE
                raise conflict
            if not new.extends(old, proof):
                # If the roots differ at one size, these two notes prove that the log has forked.
                log_event("fork_refused", logging.ERROR, cosigned=str(last), offered=str(note))
                if new.size == old.size > 0 and new.root != old.root:
                    raise web.HTTPConflict(text="another root was cosigned at that size\n")
                raise web.HTTPUnprocessableEntity(text="it does not extend the last checkpoint\n")
            cosignature = cosign(self._key, note.text, int(time.time()))
            self._latest.put(note.with_signatures([cosignature]))
        return cosignature

    async def _show_latest(self, request: web.Request) -> web.Response:
        origin = self._origins.get(request.path)
        note = self._latest.get(origin) if origin else None
        if note is None:
            raise web.HTTPNotFound(text="this witness has cosigned nothing for that log\n")
        return web.Response(text=str(note), headers={"Cache-Control": "no-store"})
