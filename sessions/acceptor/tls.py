"""The acceptor's TLS settings."""

import ssl
from pathlib import Path

from sessions.errors import SessionError


def server_context(certificate: Path, key: Path, client_ca: Path | None) -> ssl.SSLContext:
    """TLS 1.2 or later. With `client_ca`, a certificate is checked if the client shows one."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    try:
        # An empty password, or OpenSSL would prompt for one on an encrypted key.
        context.load_cert_chain(certificate, key, password="")
    except OSError as error:
        problem = f"{certificate} and {key} must be a PEM certificate and its unencrypted key"
        raise SessionError(f"tls: {problem}: {error}") from error
    if client_ca is not None:
        try:
            context.load_verify_locations(client_ca)
        except OSError as error:
            raise SessionError(f"tls: {client_ca} must hold PEM certificates: {error}") from error
        context.verify_mode = ssl.CERT_OPTIONAL
    return context
