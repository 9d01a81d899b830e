"""The `journal` and `partitions` keys, and partitions at work."""

import re
from contextlib import ExitStack

import pytest
import yaml

from sessions.client import FixClient
from tests.support.venue import TIMEOUT_S, market, run_command, session
from venue.config import ConfigError, load_config, load_whole_config
from venue.errors import VenueError
from venue.journal.sqlite import JOURNAL_FILE
from venue.node.node import run
from venue.node.process import VenueProcess

URL = "nats://127.0.0.1:4222"
SHARES = {"name": "shares", "listen": "127.0.0.1:7001"}
BONDS = {"name": "bonds", "listen": "127.0.0.1:7002"}
WHOLE = {
    "comp_id": "MY.VENUE",
    "markets": [market("ACME", partition="shares"), market("GILT", partition="bonds")],
    "sessions": [session("BROKER1")],
    "partitions": [SHARES, BONDS],
}
ON_FREE_PORTS = [one | {"listen": "127.0.0.1:0"} for one in (SHARES, BONDS)]
UNDIVIDED = {"markets": [market()], "partitions": []}


@pytest.fixture
def write(tmp_path):
    def write(**changes):
        (tmp_path / "venue.yaml").write_text(yaml.safe_dump(WHOLE | changes))
        return tmp_path / "venue.yaml"

    return write


def test_a_partition_is_the_config_narrowed(write, tmp_path):
    own = {"console": "127.0.0.1:8002", "comp_id": "BONDS", "data_dir": "old", "stream": "kept"}
    path = write(journal=URL, partitions=[SHARES, BONDS | own])
    shares, bonds = load_config(path, "shares"), load_config(path, "bonds")
    assert [
        (one.partition, one.comp_id, one.listen.port, one.data_dir, one.journal.stream)
        for one in (shares, bonds)
    ] == [
        ("shares", "MY.VENUE", 7001, tmp_path / "data/partitions/shares", "fba-MY_VENUE-shares"),
        ("bonds", "BONDS", 7002, tmp_path / "old", "kept"),
    ]
    assert [one.symbol for one in shares.markets + bonds.markets] == ["ACME", "GILT"]
    assert (shares.console, bonds.console.listen.port) == (None, 8002)
    assert len(load_whole_config(path).markets) == 2


def test_the_partition_must_be_named_and_exist(write):
    for changes, name, expected in [
        ({}, None, "add --partition shares or bonds"),
        ({}, "share", "no partition 'share'; did you mean shares"),
        (UNDIVIDED, "shares", "leave out --partition"),
    ]:
        with pytest.raises(ConfigError, match=expected):
            load_config(write(**changes), name)


def test_servers_can_be_written_briefly(write):
    journal = load_config(write(**UNDIVIDED, journal="nats://a, tls://[::1]:4333/")).journal
    assert journal.servers == ("nats://a:4222", "tls://[::1]:4333")
    assert journal.tls is not None


def _journal(**keys):
    return {"journal": {"servers": URL, **keys}}


def _bonds(**keys):
    return {"partitions": [SHARES, BONDS | keys]}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"markets": [market()]}, "markets[0].partition: is missing; use one of shares, bonds"),
        ({"partitions": []}, "markets[0].partition: there is no partition shares"),
        ({"markets": WHOLE["markets"][:1]}, "partitions[1].name: has no market"),
        ({"console": {}}, "partitions[0].console: is missing"),
        (_bonds(name="SHARES"), "partitions[1].name: repeats"),
        (_bonds(name="../up"), "partitions[1].name: '../up' is not a valid name"),
        (_bonds(listen=SHARES["listen"]), "partitions[1].listen: is taken by partition shares"),
        (_bonds(console=SHARES["listen"]), "partitions[1].console: is taken by partition shares"),
        (_bonds(console=BONDS["listen"]), "partitions[1].console: is the FIX address too"),
        (_bonds(data_dir="data/partitions/shares"), "partitions[1].data_dir: is taken"),
        (_bonds(stream="fba-MY_VENUE-shares") | _journal(), "partitions[1].stream: is taken"),
        (_bonds(stream="s"), "partitions[1].stream: applies only with a `journal`"),
        (_bonds(listen="192.0.2.1:7002"), "sessions[0]: BROKER1 has no credential"),
        ({"journal": "sqlite"}, "is not a NATS server"),
        ({"journal": "nats://me:hunter2@host"}, "secrets stay out of this file"),
        (_journal(password="hunter2"), "name an environment variable with password_env"),
        (_journal(user="me"), "journal.password_env: is missing"),
        (_journal(token_env="T", credentials="c"), "cannot be combined with token_env"),
        (_journal(tls={"key": "k"}), "journal.tls.certificate: is missing"),
        (_journal(stream="a.b"), "journal.stream: 'a.b' is not a valid name"),
        (_journal(replicas=7), "journal.replicas: must be at most 5"),
        (_journal(takeover_after="10ms"), "journal.takeover_after: must be at least 1s"),
    ],
)
def test_a_mistake_is_named(write, changes, expected):
    with pytest.raises(ConfigError, match=re.escape(expected)) as caught:
        load_whole_config(write(**changes))
    assert "hunter2" not in str(caught.value)


def test_partitions_run_side_by_side_each_with_its_own_markets(write):
    path = write(partitions=ON_FREE_PORTS)
    with ExitStack() as stack:
        nodes = [VenueProcess("run", path, "--partition", name) for name in ("shares", "bonds")]
        for node in nodes:
            stack.callback(node.launch().kill)
        for node, own, other in zip(nodes, ("ACME", "GILT"), ("GILT", "ACME"), strict=True):
            address = node.wait_until_ready().address
            with FixClient(address, "BROKER1", venue="MY.VENUE", timeout_s=TIMEOUT_S) as client:
                for symbol, answer in ((own, "New"), (other, "Rejected")):
                    order = client.buy(symbol, 1, "10.00")
                    client.expect("ExecutionReport", ClOrdID=order, ExecType=answer)

    assert "1 acknowledged" in run_command("verify", path, "--partition", "bonds").stdout
    orders = run_command("export", "orders", path, "--partition", "bonds").stdout
    assert [row.split(",")[1:3] for row in orders.splitlines()[1:]] == [
        ["accepted", "GILT"],
        ["rejected", "ACME"],
    ]


def test_adding_partitions_does_not_leave_a_journal_behind(write, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / JOURNAL_FILE).touch()
    with pytest.raises(VenueError, match="would leave behind"):
        run(load_config(write(partitions=ON_FREE_PORTS), "shares"), pytest.fail)
