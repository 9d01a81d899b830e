"""The time that a sweep adds to an auction, with an away market that answers at once.

Auctions with and without a sweep take turns on one venue, so both meet the same machine.
"""

import time
from statistics import median

from fix.timestamps import parse_timestamp
from sessions.client import FixClient, Message
from tools.bench import servers
from venue.node.process import VenueProcess

PAIRS = 40

_INSIDE, _AWAY_ASK, _THROUGH = "100.00", "100.01", "100.05"
_QUOTES = "--bid", "99.99", "--ask", _AWAY_ASK, "--size", "1000000", "--replenish", "1ms"
_FILLED = "2"


def measure() -> list[tuple[str, str]]:
    with VenueProcess("away-market", "--listen", "127.0.0.1:0", *_QUOTES) as away:
        venues = [{"comp_id": "AWAY", "address": away.address}]
        market = {**servers.market(), "away": {"venues": venues, "sweep_timeout": "90ms"}}
        with (
            servers.venue(markets=[market]) as venue,
            FixClient(venue.address, "BROKER0") as client,
        ):
            _auction(client, _INSIDE)  # It trades once the links are up.
            timed = [_auction(client, price) for price in (_INSIDE, _THROUGH) * PAIRS]
    alone, swept = (
        median(delay_ms for delay_ms, fill in timed if fill["LastPx"] == price)
        for price in (_INSIDE, _AWAY_ASK)
    )
    return [
        ("Close to fill report, no sweep (median)", f"{alone:.1f} ms"),
        ("Close to fill report, one sweep on loopback (median)", f"{swept:.1f} ms"),
        ("Time that a sweep adds", f"{swept - alone:.1f} ms ({swept / alone:.1f} times as long)"),
    ]


def _auction(client: FixClient, price: str) -> tuple[float, Message]:
    """Milliseconds from the scheduled close to the buyer's fill, and that fill."""
    client.sell("ACME", 100, price)
    buy = client.buy("ACME", 100, price)
    fill = client.expect("ExecutionReport", ClOrdID=buy, OrdStatus=_FILLED)
    delay_ms = time.time() * 1000 - parse_timestamp(fill["TransactTime"])
    client.cancel_all()
    client.sync()
    client.drain()
    return delay_ms, fill
