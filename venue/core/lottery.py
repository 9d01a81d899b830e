"""What breaks ties. Names reach an auction's outcome only through here."""

from collections.abc import Mapping
from hashlib import blake2b

from venue.core.order import Order


def ticket(seed: bytes, order: Order) -> bytes:
    """An order's lottery ticket; the lowest wins.

    It hangs on the order's name and not its number, which would carry arrival order. A trader
    picks the name, but gains nothing by that: the seed is drawn afterwards.
    """
    return blake2b(f"{order.session} {order.first_id}".encode(), key=seed, digest_size=16).digest()


class Lottery:
    """One auction's draw. `firms` is by session; a session that it lacks is a firm of its own."""

    def __init__(self, seed: bytes, firms: Mapping[str, str] | None = None) -> None:
        self._seed = seed
        self._firms = firms or {}

    def firm_of(self, order: Order) -> str:
        return self._firms.get(order.session, order.session)

    def order_ticket(self, order: Order) -> bytes:
        return ticket(self._seed, order)

    def firm_ticket(self, firm: str) -> bytes:
        return blake2b(firm.encode(), key=self._seed, digest_size=16, person=b"firm").digest()
