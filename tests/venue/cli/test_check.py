import re
from pathlib import Path

import pytest
from click.testing import CliRunner

from venue.cli.main import cli
from venue.config import load_whole_config

EXAMPLES = sorted((Path(__file__).parents[3] / "config").glob("*.yaml"))

CONFIG = """\
comp_id: VENUE
listen: "[::1]:9000"
tls: {certificate: venue.pem, key: venue.key}
markets:
  - symbol: BTC
    interval: 60s
    tick_size: 0.5
    lot_size: 1e-8
    schedule: {time_zone: UTC, open: "18:00", close: "17:00", days: [sun, mon]}
sessions:
  - {comp_id: A, role: order_entry, password_env: A_PASSWORD}
  - {comp_id: B, role: drop_copy, firm: A, password_env: B_PASSWORD}
firms:
  - {name: A, max_order_notional: 1e6}
"""


def test_the_summary_shows_what_would_run_and_warns_of_what_is_missing(tmp_path):
    path = tmp_path / "venue.yaml"
    path.write_text(CONFIG)
    (tmp_path / "venue.pem").touch()
    environment = {"A_PASSWORD": "hunter2", "B_PASSWORD": ""}
    result = CliRunner().invoke(cli, ["check", str(path)], env=environment)

    assert result.exit_code == 0
    assert [" ".join(line.split()) for line in result.stdout.splitlines() if line] == [
        "Venue VENUE",
        "FIX [::1]:9000 with TLS",
        "Console off",
        f"Data {tmp_path}/data",
        "Market Interval Tick Lot Price rule Hours",
        "BTC 1m 0.5 0.00000001 midpoint 18:00:00 to 17:00:00 next day UTC, mon sun",
        "Session Role Version Firm Credential",
        "A order_entry FIX.4.4 A password in A_PASSWORD",
        "B drop_copy FIX.4.4 A password in B_PASSWORD",
        "Firm Self-trade prevention Order notional Gross exposure",
        "A off 1000000 no limit",
        f"{path} is valid.",
    ]
    assert result.stderr.splitlines() == [
        "Warning: B_PASSWORD is unset or empty; `venue run` needs the secret that it holds",
        f"Warning: {tmp_path}/venue.key cannot be read; `venue run` needs it",
        (
            "Warning: the limits of A can undervalue a sell in BTC until there is a trade or "
            "a bid; set `reference_price`"
        ),
    ]
    assert not (tmp_path / "data").exists()


PARTITIONED = """\
comp_id: VENUE
journal: {servers: "nats://127.0.0.1:4222", credentials: nats.creds}
partitions:
  - {name: a, listen: "127.0.0.1:9001"}
  - {name: b, listen: "127.0.0.1:9002"}
markets:
  - {symbol: ACME, interval: 1s, tick_size: 1, partition: a}
  - symbol: INIT
    interval: 1s
    tick_size: 1
    partition: b
    away: {venues: [{comp_id: EAST, address: "127.0.0.1:9003", tls: {ca: east.pem}}]}
sessions:
  - {comp_id: A, role: order_entry}
"""


def test_each_partition_is_shown_and_every_key_file_is_looked_for(tmp_path):
    path = tmp_path / "venue.yaml"
    path.write_text(PARTITIONED)
    result = CliRunner().invoke(cli, ["check", str(path)])

    assert {
        "Partition a, with ACME",
        "FIX 127.0.0.1:9002",
        "Journal stream fba-VENUE-b on nats://127.0.0.1:4222",
        "INIT 1s 1 1 midpoint, protecting EAST always open",
    } <= {" ".join(line.split()) for line in result.stdout.splitlines()}
    assert result.stderr.splitlines() == [
        f"Warning: {tmp_path / name} cannot be read; `venue run` needs it"
        for name in ("nats.creds", "east.pem")
    ]


EXPOSED = """\
comp_id: VENUE
listen: HOST:9001
console: {listen: "HOST:9002", token_env: SECRET}
journal: {servers: "nats://HOST:9003", token_env: SECRET}
markets:
  - symbol: ACME
    interval: 1s
    tick_size: 1
    away: {venues: [{comp_id: EAST, address: "HOST:9004", password_env: SECRET}]}
sessions:
  - {comp_id: A, role: order_entry, password_env: SECRET}
"""


@pytest.mark.parametrize(("host", "ports"), [("venue.example", "1234"), ("127.0.0.1", "")])
def test_each_secret_that_would_cross_a_network_without_tls_is_named(tmp_path, host, ports):
    path = tmp_path / "venue.yaml"
    path.write_text(EXPOSED.replace("HOST", host))
    result = CliRunner().invoke(cli, ["check", str(path)], env={"SECRET": "hunter2"})
    named = re.findall(r"cross the network to (\S+) with no TLS", result.stderr)
    assert (result.exit_code, named) == (0, [f"{host}:900{port}" for port in ports])


def test_a_missing_file_is_named(tmp_path):
    result = CliRunner().invoke(cli, ["check", str(tmp_path / "absent.yaml")])
    assert result.exit_code == 1
    assert result.stderr.endswith("absent.yaml: cannot be read: No such file or directory\n")


def test_the_examples_are_valid_and_share_no_data_folder():
    assert {"equities", "futures", "crypto"} <= {path.stem for path in EXAMPLES}
    for path in EXAMPLES:
        assert CliRunner().invoke(cli, ["check", str(path)]).exit_code == 0, path
    assert len({load_whole_config(path).data_dir for path in EXAMPLES}) == len(EXAMPLES)
