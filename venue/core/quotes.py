"""What other markets offer when an auction closes."""

from collections.abc import Iterable

from msgspec import Struct


class Quote(Struct, array_like=True, frozen=True):
    """Quantity on offer at an away market, or taken from one."""

    market: str
    price: int
    quantity: int


def surplus_of(swept: Iterable[Quote], price: int) -> int:
    """What sweeping gains over an auction's price, in steps times lots."""
    return sum(abs(price - quote.price) * quote.quantity for quote in swept)


class AwayBook(Struct, array_like=True, frozen=True):
    """Every away market's bids and asks, each best first. Build one with `of`."""

    bids: tuple[Quote, ...] = ()
    asks: tuple[Quote, ...] = ()
    stale: bool = False
    left_out: tuple[str, ...] = ()  # Markets that self-help has left out, quotes and all.

    @classmethod
    def of(
        cls,
        bids: Iterable[Quote],
        asks: Iterable[Quote],
        *,
        stale: bool = False,
        left_out: Iterable[str] = (),
    ) -> "AwayBook":
        """At one price the larger quote leads, so that a sweep needs the fewest orders."""
        return cls(
            tuple(sorted(bids, key=lambda bid: (-bid.price, -bid.quantity, bid.market))),
            tuple(sorted(asks, key=lambda ask: (ask.price, -ask.quantity, ask.market))),
            stale,
            tuple(left_out),
        )

    @property
    def obstacle(self) -> str:
        """Why no auction may trade against these quotes; empty if one may."""
        if self.stale:
            return "an away feed is stale"
        if self.bids and self.asks and self.bids[0].price > self.asks[0].price:
            return "the away quotes are crossed"
        return ""

    @property
    def midpoint(self) -> int | None:
        if self.obstacle or not (self.bids and self.asks):
            return None
        return (self.bids[0].price + self.asks[0].price) // 2

    def offered_to(self, *, buying: bool) -> tuple[Quote, ...]:
        return self.asks if buying else self.bids


NO_QUOTES = AwayBook()
