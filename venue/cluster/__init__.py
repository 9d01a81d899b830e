"""A venue on several machines: its journal on NATS JetStream, one leader, and standbys.

Nothing outside this package needs the NATS client, and nothing imports it unless a config has a
`journal`.
"""

from importlib.metadata import version
from importlib.util import find_spec

from venue.errors import VenueError

# Before 2.17 it sends the password in plain text to a server that does not ask for TLS.
if find_spec("nats") is None or [*map(int, version("nats-py").split(".")[:2])] < [2, 17]:
    raise VenueError("a `journal` on NATS needs its client: pip install 'nats-py[nkeys]>=2.17'")

from venue.cluster.journal import open_for_reading
from venue.cluster.member import Host, take_part

__all__ = ["Host", "open_for_reading", "take_part"]
