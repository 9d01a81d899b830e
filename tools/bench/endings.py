"""What a great many orders make the venue do, and how long another session waits meanwhile."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from fix.encoding import encode
from sessions.client.message import now
from tools.bench import Figures, servers, spread
from tools.bench.load import Load, paced_latencies
from tools.bench.requests import DRESSED, Request, price_text
from venue.runtime import control

ORDERS = 200_000
FEWER = 50_000
OTHERS_A_SECOND = 500
LONGEST_SECONDS = 40  # That the reports may take.
PARKED_SECONDS = 3

_CANCELED = b"\x01150=4\x01"


def measure() -> Figures:
    return _mass_cancel() + _self_trade() + _unfilled_iocs() + _parked_minimums()


def _mass_cancel() -> Figures:
    with _two_brokers() as (_, large, other):
        large.send(map(DRESSED.resting_order, range(ORDERS)))
        request = "q", encode(ClOrdID="all", MassCancelRequestType=7, TransactTime=now())
        label = f"Mass cancel of {ORDERS:,} orders"
        return _ending(label, ORDERS, large, other, lambda: _post(large, request))


def _self_trade() -> Figures:
    firm = {"name": "BROKER0", "self_trade_prevention": "cancel_oldest"}
    with _two_brokers(firms=[firm]) as (_, large, other):
        large.send(_bids())
        request = DRESSED.order("crossing", 2, "99.00", 1)
        label = f"Self-trade prevention of {FEWER:,} orders"
        return _ending(label, FEWER, large, other, lambda: _post(large, request))


def _unfilled_iocs() -> Figures:
    with _two_brokers() as (venue, large, other):
        control.ask(venue.data_dir, "halt")  # So that they all wait for one auction.
        large.send(_bids(TimeInForce=3))
        resume = threading.Thread(target=control.ask, args=(venue.data_dir, "resume"))
        return _ending(f"Auction with {FEWER:,} unfilled IOCs", FEWER, large, other, resume.start)


def _parked_minimums() -> Figures:
    """Any bid could trade with the offer, for all that a quick look shows. No set of them can."""
    with _two_brokers() as (_, large, other):
        offer = DRESSED.order("offer", 2, "99.00", 30_500, MinQty=30_500)
        large.send([*_bids(MinQty=1000), offer])
        waits = paced_latencies(other, _offers(other, PARKED_SECONDS), OTHERS_A_SECOND, [large])
    return [(f"Acknowledgements beside {FEWER:,} crossing orders with a minimum", _worst(waits))]


@contextmanager
def _two_brokers(**keys: object) -> Iterator[tuple[servers.Venue, Load, Load]]:
    with (
        servers.venue(2, 0, copy=False, **keys) as venue,
        Load(venue.address, "BROKER0") as large,
        Load(venue.address, "BROKER1") as other,
    ):
        yield venue, large, other


def _ending(label: str, count: int, large: Load, other: Load, start: Callable[[], None]) -> Figures:
    orders, waits = _offers(other, LONGEST_SECONDS), list[float]()
    large.kept, started, reported = [], time.time(), 0
    start()
    while reported < count:
        if not (some := orders[len(waits) : len(waits) + OTHERS_A_SECOND]):
            raise TimeoutError(f"only {reported} of {count} orders were reported")
        read = len(large.kept)
        waits += paced_latencies(other, some, OTHERS_A_SECOND, [large])
        reported += sum(data.count(_CANCELED) for _, data in large.kept[read:])
    seconds = max(at for at, data in large.kept if _CANCELED in data) - started
    waits = waits[: int(seconds * OTHERS_A_SECOND) + 1]
    return [
        (f"{label}, until its last report", f"{seconds:.1f} s"),
        ("Another session's acknowledgements meanwhile", _worst(waits)),
    ]


def _bids(**more: object) -> Iterator[Request]:
    prices = (price_text(9999 - number % 100) for number in range(FEWER))
    return (DRESSED.order(number, 1, price, 1000, **more) for number, price in enumerate(prices))


def _offers(load: Load, seconds: int) -> list[bytes]:
    """They meet no bid."""
    return load.encode(map(DRESSED.resting_order, range(1, 2 * OTHERS_A_SECOND * seconds, 2)))


def _post(load: Load, request: Request) -> None:
    load.socket.send(load.encode([request])[0])


def _worst(waits: list[float]) -> str:
    return f"{spread(waits)}, worst {max(waits) * 1000:.1f} ms"
