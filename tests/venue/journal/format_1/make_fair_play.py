"""How fair_play/ and ceiling/ were made, by a real venue of commit fc8c188.

In a checkout of that commit, with it on PYTHONPATH:

    for day in 5 6 7; do faketime "2026-01-0$day 14:00" python THIS_FILE FOLDER; done

Each market is one case that version 2 of the rules decides otherwise, and each assertion is what
version 1 gave. The journals are never made again.
"""

import sqlite3
import sys
import time
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from pathlib import Path

from tests.support.venue import RunningVenue, session
from tests.support.venue import market as any_market

GTC = {"time_in_force": "gtc"}
AVERAGE = {"price_rule": "average", "reference_price": "100000", "lot_size": "0.00000001"}


def market(symbol, **more):
    return any_market(symbol, "1s", **more)


def next_batch():
    time.sleep(1.05 - time.time() % 1)


def fills(client, symbol):
    client.sync()
    reports = [one for one in client.drain() if one.get("32") and one["55"] == symbol]
    return sum(float(one["32"]) for one in reports), {one["31"] for one in reports}


def slices(a, b, c):
    for client, count, quantity in ((a, 50, 2), (b, 100, 1)):
        for _ in range(count):
            client.buy("SLICES", quantity, "10.00")
    c.sell("SLICES", 50, "10.00")
    next_batch()
    assert (fills(a, "SLICES")[0], fills(b, "SLICES")[0]) == (50, 0)


def phantom(a, b, c):
    a.buy("PHANTOM", 100, "10.10")
    b.sell("PHANTOM", 100, "10.00")
    c.buy("PHANTOM", 1_000_000, "10.09", MinQty=1_000_000)
    next_batch()
    assert fills(a, "PHANTOM") == (100, {"10.095"})


def blockers(a, b, c):
    a.buy("BLOCKERS", 100, "10.00")
    for cents in range(1, 17):
        c.buy("BLOCKERS", 1_000_000, f"10.{cents:02}", MinQty=1_000_000)
    b.sell("BLOCKERS", 100, "10.00", time_in_force="fok")
    next_batch()
    assert fills(a, "BLOCKERS") == (0, set())


def crowd(a, b, c):
    for _ in range(10):
        a.buy("CROWD", 100, "10.00", time_in_force="fok")
    c.buy("CROWD", 2000, "10.00", time_in_force="fok")
    b.sell("CROWD", 1000, "10.00")
    next_batch()
    assert fills(b, "CROWD")[0] == 500


def placeholder(a, b, c):
    parked = a.buy("PLACEHOLDER", 1_000_000, "10.00", MinQty=1_000_000)
    next_batch()
    b.buy("PLACEHOLDER", 200, "10.00")
    next_batch()
    a.replace(parked, 100, MinQty=0)
    c.sell("PLACEHOLDER", 100, "10.00")
    next_batch()
    assert (fills(a, "PLACEHOLDER")[0], fills(b, "PLACEHOLDER")[0]) == (100, 0)


def collar(a, b, _):
    b.buy("COLLAR", 10, "99990")
    b.sell("COLLAR", 10, "100010")
    a.buy("COLLAR", 1)
    next_batch()
    assert fills(a, "COLLAR") == (1, {"102505.00"})


def reference(a, b, _):
    b.buy("REFERENCE", 10, "99990")
    b.sell("REFERENCE", 10, "100010")
    a.buy("REFERENCE", "0.00000001", "1900000")
    a.sell("REFERENCE", "0.00000001", "100000")
    next_batch()
    assert fills(a, "REFERENCE")[1] == {"1000000.00"}
    a.sell("REFERENCE", 1)  # Its collar shows the reference price: it finds no buyer.
    next_batch()
    assert fills(a, "REFERENCE") == (0, set())


def guard(a, b, _):
    b.sell("GUARD", 100, "10.00")
    for _ in range(3):
        push = a.buy("GUARD", 200, "12.00", time_in_force="ioc")
        a.expect("ExecutionReport", ClOrdID=push, OrdStatus="New")
        next_batch()
        a.expect("ExecutionReport", ClOrdID=a.cancel(push), OrdStatus="Canceled")
        next_batch()
        next_batch()
    assert fills(b, "GUARD") == (0, set())


def valuation(a, _, limited):
    a.buy("VALUATION", 200_000, "100")
    next_batch()
    limited.sell("VALUATION", 100_000, "0.01")
    next_batch()
    assert fills(limited, "VALUATION") == (100_000, {"100.00"})


def older_bid(a, *_):
    a.buy("RESTING", 100, "10.00", ClOrdID="older", **GTC)


def newer_bid(_, b, __):
    b.buy("RESTING", 100, "10.00", ClOrdID="newer", **GTC)


def ceiling(a, b, _):
    a.buy("CEILING", 1, "1000000000")
    a.sell("CEILING", 1, "1000000000")
    next_batch()
    b.sell("CEILING", 1, "1000000000")
    a.buy("CEILING", 2)
    next_batch()
    assert fills(b, "CEILING")[0] == 1


def trade(folder, markets, cases, third="THREE"):
    config = {
        "listen": "127.0.0.1:0",
        "markets": markets,
        "sessions": [session(name) for name in ("ONE", "TWO", "THREE", "LIMITED")],
        "firms": [{"name": "LIMITED", "max_order_notional": "1000"}],
    }
    folder.mkdir(exist_ok=True)
    with RunningVenue(folder, **config) as venue, ExitStack() as stack:
        clients = [stack.enter_context(venue.client(name)) for name in ("ONE", "TWO", third)]
        for case in cases:
            next_batch()
            case(*clients)
        next_batch()
    (folder / "journal.sqlite3").unlink(missing_ok=True)
    with closing(sqlite3.connect(venue.data_dir / "journal.sqlite3")) as database:
        database.execute("VACUUM INTO ?", [str(folder / "journal.sqlite3")])


def make(folder, day):
    plain = ("SLICES", "PHANTOM", "BLOCKERS", "CROWD", "PLACEHOLDER", "VALUATION", "RESTING")
    guarded = {"reference_price": "10", "volatility_band": "5%", "volatility_extension": "2s"}
    markets = [market("COLLAR", **AVERAGE), market("REFERENCE", **AVERAGE)]
    markets += [market("GUARD", **guarded), *map(market, plain)]
    if day == 5:
        trade(folder / "ceiling", [market("CEILING")], [ceiling])
        trade(folder / "fair_play", markets, [slices, phantom, blockers, crowd, placeholder])
    elif day == 6:
        cases = [collar, reference, guard, valuation, older_bid]
        trade(folder / "fair_play", markets, cases, "LIMITED")
    else:
        trade(folder / "fair_play", markets, [newer_bid])


if __name__ == "__main__":
    make(Path(sys.argv[1]), datetime.now(UTC).day)
