"""Real venues that share a stream. `make failover` does more, under load and on three servers."""

import asyncio
import signal
from contextlib import ExitStack

import pytest

from tests.support.venue import RunningVenue, market, wait_until
from tests.venue.cluster.support import journal_on
from tests.venue.journal.days import everything
from tools.failover.servers import get_json, lasting_port, nats_servers
from venue.config import load_config
from venue.errors import VenueError
from venue.journal.records import NO_HASH, hash_of, pack, unpack
from venue.journal.replica import recover
from venue.node.venue import prepare_to_lead


@pytest.fixture
def make_node(tmp_path):
    with ExitStack() as stack:

        def make(name, journal, **config):
            (tmp_path / name).mkdir()
            addresses = {"listen": f"127.0.0.1:{lasting_port()}"}
            node = RunningVenue(tmp_path / name, journal=journal, **addresses, **config)
            stack.callback(lambda: print(node.errors))
            stack.callback(node.kill)
            return node.launch()

        yield make


def stand_by(node):
    assert "ready" not in node.wait_for_line("^standby: .*")[0]
    return node


def rest(node, comp_id, side, **options):
    """Returns the order, and the session's sequence numbers after a connection that broke."""
    client = node.client(comp_id, **options)
    order = getattr(client, side)("ACME", 100, "10.00")
    client.expect("ExecutionReport", ClOrdID=order, ExecType="New")
    client.drop()
    return order, client.sequence


def assert_fill_is_resent(node, bid, sequence):
    with node.client("BROKER2") as seller:
        seller.sell("ACME", 100, "10.00")
        seller.expect("ExecutionReport", OrdStatus="Filled")
    with node.client("BROKER1", sequence=sequence) as buyer:
        buyer.expect("ExecutionReport", ClOrdID=bid, OrdStatus="Filled", PossDupFlag="Y")


def test_a_standby_replaces_a_killed_leader(make_node, nats, stream):
    journal = {"servers": nats.url, "stream": stream}
    leader = make_node("a", journal, snapshot_every=1).wait_until_ready()
    bid, sequence = rest(leader, "BROKER1", "buy")
    wait_until(lambda: leader.events("snapshot_saved"))
    port = lasting_port()
    standby = stand_by(make_node("b", journal, console={"listen": f"127.0.0.1:{port}"}))
    assert get_json(port, "/healthz") is None
    with pytest.raises(VenueError, match="this node is a standby"):
        standby.ctl("halt")
    (listed,) = wait_until(lambda: leader.ctl("status")["standbys"])
    assert listed["name"].endswith(standby.config["listen"].removeprefix("127.0.0.1"))
    standby.reconfigure(markets=[market(), market("ADDED")])

    leader.kill()
    standby.wait_until_ready()
    wait_until(lambda: get_json(port, "/healthz"))
    assert_fill_is_resent(standby, bid, sequence)
    assert [one["symbol"] for one in standby.ctl("status")["markets"]] == ["ACME", "ADDED"]
    assert standby.events("snapshot_ignored") == standby.events("snapshot_not_loaded") == []
    assert standby.stop() == 0


@pytest.mark.drill
def test_a_thawed_leader_says_nothing_and_a_handover_brings_it_back(make_node, nats, stream):
    journal = {"servers": nats.url, "stream": stream}
    first = make_node("a", journal).wait_until_ready()
    second = stand_by(make_node("b", journal))
    bid, sequence = rest(first, "BROKER1", "buy")
    with first.raw("BROKER2") as stranded:
        stranded.send_logon()
        stranded.expect("Logon")
        first.child.send_signal(signal.SIGSTOP)
        second.wait_until_ready()
        order = {11: "late", 55: "ACME", 54: 2, 38: 100, 40: 2, 44: "9", 60: "20300101-00:00:00"}
        stranded.send("D", order)
        first.child.send_signal(signal.SIGCONT)
        assert stranded.expect_disconnect() == []
    stand_by(first)
    assert len(first.events("leadership_lost")) == 1

    assert second.ctl("handover").startswith("Handed over to ")
    assert_fill_is_resent(first.wait_until_ready(), bid, sequence)
    assert stand_by(second).stop() == 0


@pytest.mark.drill
def test_with_no_quorum_trading_waits_and_then_resumes(make_node, tmp_path):
    with nats_servers(tmp_path, 3) as servers:
        node = make_node("a", ", ".join(server.url for server in servers)).wait_until_ready()
        with node.client("BROKER1", timeout_s=90) as client:
            followers = [server for server in servers if not server.leads("fba-VENUE")][:2]
            for server in followers:
                server.kill()
            order = client.buy("ACME", 100, "10.00")
            wait_until(lambda: node.events("journal_unavailable"))
            assert client.drain() == []
            followers[0].launch()
            client.expect("ExecutionReport", ClOrdID=order, ExecType="New")
            client.sync()
            assert client.drain() == []
        assert node.stop() == 0


@pytest.mark.drill
def test_a_standby_stays_down_after_an_auction_that_differs(make_node, nats, stream, tmp_path):
    forged_name = f"{stream}-forged"
    leader = make_node("a", {"servers": nats.url, "stream": stream}).wait_until_ready()
    assert_fill_is_resent(leader, *rest(leader, "BROKER1", "buy"))
    assert leader.stop() == 0

    async def copy_without_auctions():
        async with (
            journal_on(nats, stream) as honest,
            journal_on(nats, forged_name, claim=True) as forged,
        ):
            previous = head = NO_HASH
            for position, packed in await everything(honest):
                record = unpack(honest, position, packed, previous)
                record.previous, record.auctions = head, []
                await forged.append(position, pack(record))
                previous, head = hash_of(packed), hash_of(pack(record))

    asyncio.run(copy_without_auctions())
    standby = make_node("b", {"servers": nats.url, "stream": forged_name})
    assert standby.child.wait(60) == 1
    (alarm,) = standby.events("divergence")
    assert alarm["level"] == "critical"
    assert "does not follow from its orders" in standby.errors

    async def add_a_snapshot_past_the_difference():
        async with journal_on(nats, stream) as honest, journal_on(nats, forged_name) as forged:
            replica = await recover(honest)
            replica.head = hash_of((await everything(forged))[-1][1])
            (tmp_path / "snapshot").write_bytes(b"".join(replica.snapshot()))
            await forged.save_snapshot(tmp_path / "snapshot")

    asyncio.run(add_a_snapshot_past_the_difference())
    with pytest.raises(VenueError, match=r"does not follow from its orders.*delete .*diverged"):
        standby.start()
    (standby.data_dir / "diverged").unlink()
    assert standby.start().stop() == 0


@pytest.mark.drill
def test_a_standby_whose_config_would_strand_orders_is_not_counted(make_node, nats, stream):
    journal, both = {"servers": nats.url, "stream": stream}, [market(), market("OTHER")]
    leader = make_node("a", journal, markets=both).wait_until_ready()
    standby = stand_by(make_node("b", journal, markets=[market("OTHER")]))
    wait_until(lambda: leader.ctl("status")["standbys"])
    rest(leader, "BROKER1", "buy")
    (alarm,) = wait_until(lambda: standby.events("standby_cannot_lead"))
    assert "ACME has 1 resting orders" in alarm["reason"]
    wait_until(lambda: not leader.ctl("status")["standbys"])
    with pytest.raises(VenueError, match="ACME has 1 resting orders"):
        standby.ctl("status")

    standby.reconfigure(markets=both)
    wait_until(lambda: standby.events("standby_can_lead"))
    standby.reconfigure(markets=[market("OTHER")])
    assert leader.stop() == 0
    assert len(standby.wait_until_ready().ctl("status")["markets"]) == 2
    assert standby.events("config_not_reloaded")


def test_a_node_without_an_away_password_does_not_stand_by(tmp_path, nats, stream):
    north = {"comp_id": "NORTH", "address": f"127.0.0.1:{lasting_port()}", "password_env": "UNSET"}
    journal = {"servers": nats.url, "stream": stream}
    node = RunningVenue(tmp_path, journal=journal, markets=[market(away={"venues": [north]})])
    with pytest.raises(VenueError, match="UNSET is unset"):
        prepare_to_lead(load_config(node.config_path))
