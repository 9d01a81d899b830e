"""FIX clients for tests: `FixClient` keeps the session, and `RawClient` sends what it is told."""

from sessions.client.link import tls_context
from sessions.client.message import Message
from sessions.client.raw import RawClient
from sessions.client.trading import FixClient

__all__ = ["FixClient", "Message", "RawClient", "tls_context"]
