"""A named Ed25519 public key, written as c2sp.org/signed-note has it."""

import base64
from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import sha256
from typing import Self

from venue.text.wording import quoted

SIGNATURE, COSIGNATURE = b"\x01", b"\x04"  # The types of key: a log's, and a witness's.
KEY_BYTES = 32
MAX_NAME_CHARACTERS = 200


def parse_key_name(text: str) -> str:
    is_one_word = text.isprintable() and " " not in text and "+" not in text
    if not is_one_word or not 0 < len(text) <= MAX_NAME_CHARACTERS:
        raise ValueError(
            f"{quoted(text)} cannot name a key; use 1 to {MAX_NAME_CHARACTERS} characters with "
            "no space or +, like venue.example.com/log"
        )
    return text


@dataclass(frozen=True)
class VerifierKey:
    name: str
    type: bytes
    public: bytes

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read NAME+ID+KEY. Raises ValueError with the fix."""
        if "PRIVATE+KEY+" in text:
            raise ValueError("is a private key; give the verifier key that `venue keygen` printed")
        try:
            name, key_id, encoded = text.split("+", 2)
            material = base64.b64decode(encoded, validate=True)
        except ValueError:
            problem = f"{quoted(text)} is not a verifier key"
            raise ValueError(f"{problem}; give the last line that `venue keygen` printed") from None
        key = cls(parse_key_name(name), material[:1], material[1:])
        if key.type not in (SIGNATURE, COSIGNATURE) or len(key.public) != KEY_BYTES:
            raise ValueError(f"the key of {name} is not an Ed25519 key, the only kind supported")
        if key_id.lower() != key.id.hex():
            raise ValueError(f"the key of {name} does not match its id; copy it again")
        return key

    @cached_property
    def id(self) -> bytes:
        return sha256(self.name.encode() + b"\n" + self.type + self.public).digest()[:4]

    def of_log(self) -> Self:
        if self.type != SIGNATURE:
            raise ValueError(f"the key of {self.name} is a witness's, and not a log's")
        return self

    def of_witness(self) -> Self:
        """The same key as it cosigns, so that either form can name a witness."""
        return replace(self, type=COSIGNATURE)

    def __str__(self) -> str:
        return f"{self.name}+{self.id.hex()}+{base64.b64encode(self.type + self.public).decode()}"
