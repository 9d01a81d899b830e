"""Asking a server that is not trusted."""

from typing import Any, NamedTuple

import aiohttp

from venue.errors import VenueError
from venue.text.wording import quoted


class NoAnswerError(VenueError):
    """A server cannot be reached, is too slow, or says too much."""


class Answer(NamedTuple):
    status: int
    content_type: str
    body: bytes

    @property
    def text(self) -> str:
        return self.body.decode(errors="replace")

    def __str__(self) -> str:
        return f"status {self.status}, {quoted(self.text.strip())}"


async def ask(
    http: aiohttp.ClientSession, method: str, url: str, max_bytes: int, **options: Any
) -> Answer:
    """No redirect is followed, so a server cannot send its client anywhere else."""
    body = bytearray()
    try:
        async with http.request(method, url, allow_redirects=False, **options) as response:
            async for chunk in response.content.iter_any():
                body += chunk
                if len(body) > max_bytes:
                    raise NoAnswerError(f"{url} answers with more than {max_bytes:,} bytes")
    except (aiohttp.ClientError, TimeoutError) as error:
        reason = getattr(error, "strerror", None) or str(error) or "it took too long"
        raise NoAnswerError(f"{url} does not answer: {reason}") from None
    return Answer(response.status, response.content_type, bytes(body))
