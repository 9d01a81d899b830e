"""The API's two kinds of answer."""

import json

from aiohttp import web

JSON = "application/json"


class Refusal(Exception):
    """Raised by a handler, to have the request answered with `{"error": message}`."""

    def __init__(self, status: int, message: str) -> None:
        self.status, self.message = status, message


def reply(body: object, status: int = 200) -> web.Response:
    """Bytes are taken to be JSON already."""
    encoded = body if isinstance(body, bytes) else json.dumps(body).encode()
    return web.Response(body=encoded, status=status, content_type=JSON)
