"""Signed notes and witnesses' cosignatures: c2sp.org/signed-note and c2sp.org/tlog-cosignature."""

import base64
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple, Self

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from venue.config.verifier_key import COSIGNATURE, VerifierKey
from venue.proofs.errors import ProofError
from venue.proofs.tlog.keys import PrivateKey

MAX_NOTE_BYTES = 256 * 1024  # Room for dozens of post-quantum signatures, which are ignored.
MAX_SIGNATURES = 100

_ID_BYTES, _TIME_BYTES = 4, 8
_SIGNATURE_LINE = re.compile(r"— ([^\s+]+) (\S+)")
_FORBIDDEN = re.compile("[\0-\t\v-\x1f\ud800-\udfff]")


def encode(data: bytes) -> str:
    return base64.b64encode(data).decode()


def decode(text: str) -> bytes:
    """Only the one way of writing given bytes in base64 is taken."""
    try:
        data = base64.b64decode(text, validate=True)
        if encode(data) == text:
            return data
    except ValueError:
        pass
    raise ProofError("a hash or a signature is not in base64")


class Signature(NamedTuple):
    name: str
    key_id: bytes
    value: bytes

    def __str__(self) -> str:
        return f"— {self.name} {encode(self.key_id + self.value)}\n"

    @property
    def time_s(self) -> int:
        """When a cosignature says that it was made."""
        return int.from_bytes(self.value[:_TIME_BYTES])


class Note(NamedTuple):
    text: str
    signatures: tuple[Signature, ...]

    @classmethod
    def parse(cls, note: str) -> Self:
        """Checks the form, and no signature."""
        text, blank, signatures = note.rpartition("\n\n")
        if len(note) > MAX_NOTE_BYTES or not blank or _FORBIDDEN.search(note):
            raise ProofError("it is not a signed note: text, an empty line, and signatures")
        return cls(f"{text}\n", parse_signatures(signatures))

    def __str__(self) -> str:
        return f"{self.text}\n{''.join(map(str, self.signatures))}"

    def with_signatures(self, more: Iterable[Signature]) -> Self:
        return self._replace(signatures=(*self.signatures, *more))

    def signature_by(self, key: VerifierKey) -> Signature | None:
        """None if that key has not signed. Raises ProofError if its signature is false."""
        claimed = [one for one in self.signatures if (one.name, one.key_id) == (key.name, key.id)]
        for signature in claimed:
            message, value = self.text.encode(), signature.value
            if key.type == COSIGNATURE:
                message, value = _cosigned(self.text, signature.time_s), value[_TIME_BYTES:]
            try:
                Ed25519PublicKey.from_public_bytes(key.public).verify(value, message)
            except InvalidSignature:
                raise ProofError(f"the signature of {key.name} is false") from None
        return claimed[0] if claimed else None


def parse_signatures(lines: str) -> tuple[Signature, ...]:
    signatures = []
    for line in lines.removesuffix("\n").split("\n", MAX_SIGNATURES - 1):
        match = _SIGNATURE_LINE.fullmatch(line)
        data = decode(match[2]) if match else b""
        if not match or len(data) <= _ID_BYTES or not lines.endswith("\n"):
            raise ProofError("a signature line is malformed, or there are too many")
        signatures.append(Signature(match[1], data[:_ID_BYTES], data[_ID_BYTES:]))
    return tuple(signatures)


def sign(key: PrivateKey, text: str, names: Iterable[str] = ()) -> Note:
    """With a signature under each of `names`, and under the key's own."""
    value = key.sign(text.encode())
    keys = [replace(key.verifier, name=one) for one in dict.fromkeys([*names, key.verifier.name])]
    return Note(text, tuple(Signature(one.name, one.id, value) for one in keys))


def cosign(key: PrivateKey, text: str, time_s: int) -> Signature:
    witness = key.verifier.of_witness()
    value = time_s.to_bytes(_TIME_BYTES) + key.sign(_cosigned(text, time_s))
    return Signature(witness.name, witness.id, value)


def _cosigned(text: str, time_s: int) -> bytes:
    return f"cosignature/v1\ntime {time_s}\n{text}".encode()
