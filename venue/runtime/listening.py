"""A listening socket, or the reason why not."""

import socket

from venue.config import Address
from venue.errors import VenueError

BACKLOG = 512


def listen(address: Address, setting: str) -> socket.socket:
    """`setting` is what the user would change to choose another address."""
    family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
    try:
        return socket.create_server((address.host, address.port), family=family, backlog=BACKLOG)
    except OSError as error:
        reason = (error.strerror or str(error)).partition(" (while")[0]
        raise VenueError(f"cannot listen on {address}: {reason}. Change {setting}.") from None
