"""The ways in which NATS can fail to answer, and words for them."""

import os
import ssl

import nats.errors

from venue.journal.interface import JournalError


class UnavailableError(JournalError):
    """NATS gave no answer, or none that settles anything. Trying again may."""


class UnreachableError(UnavailableError):
    """No server takes a connection."""


class RefusedError(UnreachableError):
    """A server is there, but it and the venue do not accept each other."""


class NoRespondersError(UnavailableError):
    """The stream has no leader, or the server has no JetStream."""


class ApiError(UnavailableError):
    """JetStream's own refusal."""

    def __init__(self, code: int, description: str) -> None:
        super().__init__(f"{description} (JetStream error {code})")
        self.code = code


def is_refusal(error: Exception) -> bool:
    wrong_security = isinstance(error, ssl.SSLError | nats.errors.SecureConnWantedError)
    return wrong_security or "authorization" in str(error).lower()


def describe(error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return "no answer in time"
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted, {error.verify_message}; check journal.tls.ca"
    if isinstance(error, nats.errors.SecureConnWantedError):
        return "it offers no TLS"
    if isinstance(error, ConnectionError) and error.errno:
        return os.strerror(error.errno).lower()
    if "authorization" in str(error).lower():
        return "it refused the credentials in `journal`"
    return str(error).removeprefix("nats: ") or type(error).__name__
