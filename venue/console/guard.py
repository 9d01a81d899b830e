"""Who may ask for what."""

import hashlib
import hmac
import ipaddress
import logging
import re

from aiohttp import web

from sessions.events import log_event
from venue.config import ConsoleConfig
from venue.console.replies import Refusal

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Server": "venue",
}

_AUTHORITY = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+?)\.?)(?::[0-9]{1,5})?", re.ASCII)


class Guard:
    """Each check raises Refusal."""

    def __init__(self, config: ConsoleConfig) -> None:
        token = config.token()
        self._token_digest = None if token is None else _digest(token)
        self._proxy_names = frozenset(config.allowed_hosts)
        self._names = self._proxy_names | {"localhost", config.listen.host.lower()}

    def check_host(self, request: web.Request) -> None:
        """A hostile site can point its own name at this address, but cannot own an address."""
        name = _host_of(request.headers.get("Host", ""))
        if name not in self._names and not _is_address(name):
            raise Refusal(403, "this host name is not the console's; add it to `allowed_hosts`")

    def check_operator(self, request: web.Request) -> None:
        if self._token_digest is None:
            raise Refusal(404, "the operator view is off; set `console.token_env` and restart")
        if self._is_cross_site(request):
            raise Refusal(403, "requests from other sites are refused")
        if not self.has_token(request):
            if "Authorization" in request.headers:
                log_event("console_token_refused", logging.WARNING, peer=request.remote)
            raise Refusal(401, "send the operator's token as `Authorization: Bearer TOKEN`")

    def has_token(self, request: web.Request) -> bool:
        """Never from a cookie or the URL: a browser adds the one by itself, and logs the other."""
        scheme, _, offered = request.headers.get("Authorization", "").partition(" ")
        if self._token_digest is None or scheme.lower() != "bearer":
            return False
        return hmac.compare_digest(_digest(offered.strip()), self._token_digest)

    def _is_cross_site(self, request: web.Request) -> bool:
        headers = request.headers
        if headers.get("Sec-Fetch-Site", "none") not in ("same-origin", "none"):
            return True
        if "Origin" not in headers:
            return False
        authority = headers["Origin"].lower().partition("://")[2]
        is_own = authority == headers.get("Host", "").lower()
        return not is_own and _host_of(authority) not in self._proxy_names


def _digest(token: str) -> bytes:
    """Digests are of one length, so comparing them does not tell the token's."""
    return hashlib.sha256(token.encode(errors="replace")).digest()


def _host_of(authority: str) -> str:
    match = _AUTHORITY.fullmatch(authority.lower())
    return match[1] or match[2] if match else ""


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
