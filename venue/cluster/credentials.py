"""What NATS is shown, and how it is checked in return."""

import base64
import re
import ssl
from collections.abc import Callable
from pathlib import Path
from typing import Any

from venue.config import JournalConfig
from venue.config.cluster import JournalTlsConfig
from venue.config.values import read_secret
from venue.journal.interface import JournalError
from venue.text.decoding import read_lines

_MAX_CREDENTIALS_CHARACTERS = 65_536
_CREDENTIAL = re.compile(r"BEGIN (?:NATS USER JWT|USER NKEY SEED)-+\s+([\w.=-]+)")


def connect_options(config: JournalConfig) -> dict[str, Any]:
    """Raises VenueError if a secret or a file is missing."""
    options: dict[str, Any] = {
        "user": config.user,
        "password": read_secret(config.password_env, f"the password of NATS user {config.user}"),
        "token": read_secret(config.token_env, "the NATS token"),
        "tls": _tls_context(config.tls) if config.tls else None,
    }
    if config.credentials is not None:
        options |= _signing(config.credentials)
    return options


def _signing(path: Path) -> dict[str, Callable[..., bytes]]:
    """The client would read the file at each connection, and only with Unix line endings."""
    try:
        import nkeys  # type: ignore[import-untyped]
    except ImportError:
        raise JournalError(
            "journal.credentials needs: pip install 'nats-py[nkeys]>=2.17'"
        ) from None

    text = "".join(read_lines(path, _MAX_CREDENTIALS_CHARACTERS))
    try:
        jwt, seed = _CREDENTIAL.findall(text)
        keys = nkeys.from_seed(seed.encode())
    except (ValueError, nkeys.NkeysError):
        raise JournalError(f"{path} is not a NATS .creds file, with a JWT and a seed") from None
    return {
        "user_jwt_cb": jwt.encode,
        "signature_cb": lambda nonce: base64.b64encode(keys.sign(nonce.encode())),
    }


def _tls_context(tls: JournalTlsConfig) -> ssl.SSLContext:
    reading = f"journal.tls.ca, {tls.ca},"
    try:
        context = ssl.create_default_context(cafile=tls.ca)
        if tls.certificate is not None:
            reading = f"journal.tls's certificate and key, {tls.certificate} and {tls.key},"
            context.load_cert_chain(tls.certificate, tls.key, password="")  # Never prompt.
    except OSError as error:
        reason = "it is not usable PEM" if isinstance(error, ssl.SSLError) else error.strerror
        raise JournalError(f"{reading} cannot be read: {reason}") from None
    return context
