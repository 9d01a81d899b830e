"""A feed with no socket: text goes in as the session would deliver it, and the book comes out."""

from collections import Counter
from unittest.mock import Mock

from fix.fields import parse
from venue.away.depth import Listing
from venue.away.feed import Feed
from venue.core.units import Units

UNITS = Units("0.01", "1")


class Reader:
    """Its timers never fire. A message is written as `35=X 268=1 ...`, with _ for a space."""

    def __init__(self, symbols=("ACME",), units=UNITS, levels=3, **terms):
        terms = {"levels_asked": levels, "round_lot": units.lot_size, **terms}
        self.session = Mock(online=True, problem="", lag_ms=0, next_out=1)
        self.feed = Feed(self.session, Counter())
        self.feed.follow([Listing("N", symbol, units, levels, **terms) for symbol in symbols])
        self.subscription = self.feed.subscriptions[symbols[0]]

    def send(self, msg_type, body, *, named=True):
        """NoMDEntries is filled in where the body has `268=?`, or else put in front of it."""
        count = body.count("269=" if msg_type == "W" else "279=")
        body = body.replace("268=?", f"268={count}") if "268=" in body else f"268={count} {body}"
        request = f"262={self.subscription.request_id} " if named else ""
        fields = f"35={msg_type} {request}{body} 10=000".split()
        message = "".join(f"{field.replace('_', ' ')}\x01" for field in fields)
        self.feed.receive(parse(message), message)

    def resubscribe(self):
        self.feed.logged_off()
        self.feed.logged_on()

    def book(self, symbol="ACME"):
        """As `100@9.99 | 200@10.01`, or why it cannot be used."""
        subscription = self.feed.subscriptions[symbol]
        units = subscription.listing.units
        return subscription.problem or " | ".join(
            " ".join(f"{quote.quantity}@{units.price_text(quote.price)}" for quote in side)
            for side in subscription.depth.quotes
        )
