"""What breaks ties. Names reach an auction's outcome only through here."""

from collections.abc import Mapping
from hashlib import blake2b

from venue.core.order import Order


class Lottery:
    """One auction's draw. `firms` is by session; a session that it lacks is a firm of its own."""

    def __init__(self, seed: bytes, firms: Mapping[str, str] | None = None) -> None:
        self._seed = seed
        self._firms = firms or {}

    def firm_of(self, order: Order) -> str:
        return self._firms.get(order.session, order.session)

    def order_ticket(self, order: Order) -> bytes:
        """The lowest wins.

        It hangs on the order's name and not its number, which would carry arrival order. A trader
        picks the name, but gains nothing by that: the seed is drawn afterwards.
        """
        name = f"{order.session} {order.first_id}"
        return blake2b(name.encode(), key=self._seed, digest_size=16).digest()

    def firm_ticket(self, firm: str) -> bytes:
        return blake2b(firm.encode(), key=self._seed, digest_size=16, person=b"firm").digest()
