"""A private key and its file, in the form that other tools for signed notes use."""

import base64
import os
from pathlib import Path

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from venue.config.verifier_key import KEY_BYTES, SIGNATURE, VerifierKey, parse_key_name
from venue.text.decoding import FileError, read_lines

_PREFIX = "PRIVATE+KEY+"
_MAX_FILE_CHARACTERS = 4096


class PrivateKey:
    def __init__(self, name: str, seed: bytes) -> None:
        key = Ed25519PrivateKey.from_private_bytes(seed)
        self.sign = key.sign
        self.verifier = VerifierKey(name, SIGNATURE, key.public_key().public_bytes_raw())


def create_key(name: str, path: Path) -> PrivateKey:
    """Only its owner can read the file. Raises FileError rather than replace one."""
    seed = os.urandom(KEY_BYTES)
    key = PrivateKey(name, seed)
    encoded = base64.b64encode(SIGNATURE + seed).decode()
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except FileExistsError:
        raise FileError(path, None, "exists already, and is left as it is") from None
    with os.fdopen(descriptor, "w", encoding="utf-8") as file:
        file.write(f"{_PREFIX}{name}+{key.verifier.id.hex()}+{encoded}\n")
        file.flush()
        os.fsync(descriptor)
    return key


def read_key(path: Path) -> PrivateKey:
    """Raises FileError, which never quotes the file."""
    text = "".join(read_lines(path, _MAX_FILE_CHARACTERS)).strip()
    try:
        name, key_id, encoded = text.removeprefix(_PREFIX).split("+", 2)
        material = base64.b64decode(encoded, validate=True)
        key = PrivateKey(parse_key_name(name), material.removeprefix(SIGNATURE))
        if text.startswith(_PREFIX) and key_id == key.verifier.id.hex():
            return key
    except ValueError:
        pass
    raise FileError(path, None, "is not a private key; `venue keygen NAME FILE` writes one")
