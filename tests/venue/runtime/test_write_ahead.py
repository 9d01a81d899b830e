"""A large auction's print leaves before its fills are written, and no crash can undo it."""

import pytest

from tests.support.journal import commands_in, records_in, verified
from tests.support.raw import ask_again, enter, log_on, many_orders, ping, reports_in, take_until
from tests.support.venue import RunningVenue, market
from venue.core.commands import CloseAuction, Restart
from venue.journal.replica import Replica
from venue.runtime.sequencer import Sequencer
from venue.runtime.snapshots import Snapshots
from venue.runtime.timings import Timings
from venue.runtime.write_ahead import LARGE_AUCTION_ORDERS

BIDS = LARGE_AUCTION_ORDERS
A_CRASH_AT_THE_FIRST_FILL = """
import os, sys
if "venue.cli.child" in sys.orig_argv and not os.path.exists(__file__ + ".done"):
    from venue.gateway import reports
    reports.fill_bodies = lambda *_: (open(__file__ + ".done", "w"), os._exit(9))
"""


def trade(venue, offered):
    """Pro-rata among equal bids, so the seed decides who fills. Returns the clients and print."""
    feed, buyer, seller = (log_on(venue, name) for name in ("FEED", "BROKER1", "BROKER2"))
    request = [(262, "all"), (263, 1), (264, 0), (265, 0), (267, 1), (269, 2), (146, 1)]
    feed.send("V", [*request, (55, "ACME")])
    ping(feed)
    buyer.send_bytes(many_orders(buyer, BIDS))
    ping(buyer)
    enter(seller, "sell", "2", offered, "0.01")
    printed = take_until(feed, lambda message: message.get("MDEntryPx"))[-1]
    feed.close()
    return buyer, seller, printed


def fills_in(messages):
    return [one for one in reports_in(messages) if one["ExecType"] == "F"]


@pytest.mark.parametrize("crashes", [False, True])
def test_the_fills_are_those_of_the_print(tmp_path, crashes):
    (tmp_path / "sitecustomize.py").write_text(A_CRASH_AT_THE_FIRST_FILL * crashes)
    environment, offered = {"PYTHONPATH": str(tmp_path)}, BIDS // 3
    with RunningVenue(tmp_path, environment=environment, markets=[market()]) as venue:
        *brokers, printed = trade(venue, offered)
        if crashes:
            assert venue.child.wait() == 9
            venue.kill()
            [close] = records_in(venue.data_dir)[-1].next_closes
            assert close not in commands_in(venue.data_dir)
            venue.start()
            for broker in brokers:
                broker.close()
            brokers = [log_on(venue, one.comp_id, next_out=one.next_out) for one in brokers]
        buys, [sell] = (fills_in(ask_again(one, 1) if crashes else ping(one)) for one in brokers)
        for broker in brokers:
            broker.close()
    assert (printed["MDEntryPx"], printed["MDEntrySize"]) == (sell["LastPx"], sell["LastQty"])
    assert [one["LastQty"] for one in buys] == ["1"] * offered
    records = records_in(venue.data_dir)
    [at] = [at for at, record in enumerate(records) if record.next_closes]
    assert records[at + 1].commands[:1] == records[at].next_closes
    assert verified(venue.data_dir).fills == offered + 1


def test_a_small_auction_takes_one_commit(tmp_path):
    with RunningVenue(tmp_path) as venue, log_on(venue, "BROKER1") as broker:
        broker.send_bytes(many_orders(broker, BIDS))  # They rest, and do not count.
        enter(broker, "buy", "1")
        enter(broker, "sell", "2")
        broker.expect("ExecutionReport", ExecType="F")
    assert CloseAuction in map(type, commands_in(venue.data_dir))
    assert not any(record.next_closes for record in records_in(venue.data_dir))


def test_a_close_binds_only_while_nothing_has_followed_it(tmp_path):
    leader, standby, close = Replica(), Replica(), CloseAuction(100, "ACME", 100, b"seed")
    standby.follow(None, leader.seal([], [], [close]))
    sequencer = Sequencer(standby, None, Timings())
    assert sequencer.durable_closes == [close]
    snapshots = Snapshots(standby, None, tmp_path, every=0)
    snapshots.begin_if_due()  # A start from this one would not see the close.
    assert not snapshots._tasks
    sequencer.submit(Restart(99))
    assert sequencer.durable_closes == []
    leader.seal([], [])
    assert leader.next_closes == []
