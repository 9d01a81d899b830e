import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
import quickfix
from click.testing import CliRunner

from sessions.client import FixClient
from tests.support.venue import TIMEOUT_S, wait_until
from venue.cli.main import cli
from venue.lab.sandbox.settings import read_source

# A production config: nothing that it names exists here, and none of it may be touched.
CONFIG = """\
comp_id: XCHG
listen: 0.0.0.0:0
data_dir: real-data
tls: {certificate: venue.pem, key: venue.key}
markets:
  - symbol: ZED
    interval: 50ms
    tick_size: 0.0001
    tick_bands: [{from_price: 1, tick_size: 0.05}]
    reference_price: 250
    price_collar: 5%
    max_order_quantity: 200
    schedule: {time_zone: UTC, open: "03:00", close: "03:01"}
    away: {venues: [{comp_id: NORTH, address: "127.0.0.1:1"}]}
  - {symbol: COIN, interval: 1h, tick_size: 0.01, lot_size: 0.00000001}
sessions:
  - {comp_id: MAKER1, role: order_entry, password_env: NOT_SET}
  - {comp_id: OLD, role: order_entry, fix_version: FIX.4.2, password_env: NOT_SET}
  - {comp_id: NEW, role: order_entry, fix_version: FIX.5.0SP2, password_env: NOT_SET}
"""


@pytest.fixture(scope="module")
def facts(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sandbox")
    (folder / "venue.yaml").write_text(CONFIG)
    command = [sys.executable, "-m", "venue", "sandbox", "venue.yaml", "--json", "--free-ports"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    environment = os.environ | {"TMPDIR": str(folder)}
    with subprocess.Popen([*command, "--dir", "."], cwd=folder, env=environment, **pipes) as run:
        try:
            yield json.loads(run.stdout.readline() or run.stderr.read())
        finally:
            run.terminate()
        assert run.wait() == 0
        assert run.stderr.read() == (
            "The sandbox leaves out the config's tls, away, schedule, password_env.\n"
        )
    assert [path.name for path in folder.iterdir()] == ["venue.yaml"]


def venue(*arguments):
    return CliRunner().invoke(cli, list(map(str, arguments)))


def test_a_marketable_order_fills_on_the_users_own_markets(facts):
    assert [facts[key] for key in ("comp_id", "symbols", "sessions")] == [
        *("XCHG", ["ZED", "COIN"], ["MAKER1"])
    ]
    with FixClient(facts["address"], "MAKER1", venue="XCHG", timeout_s=TIMEOUT_S) as client:
        for order in (client.buy("ZED", 100, 255), client.sell("ZED", 100)):
            client.expect("8", ClOrdID=order, OrdStatus="Filled")
        client.expect("8", ClOrdID=client.buy("COIN", "0.5", 11), ExecType="New")
        assert venue("sandbox-ctl", "close-auction", facts["dir"], "COIN").exit_code == 0
        client.expect("8", Symbol="COIN", OrdStatus="Filled")
        assert venue("sandbox-ctl", "reject", facts["dir"], "--text", "no").exit_code == 0
        client.expect("8", ClOrdID=client.buy("ZED", 1, 250), ExecType="Rejected", Text="no")


@pytest.mark.parametrize("session", ["OLD", pytest.param("NEW", marks=pytest.mark.drill)])
def test_quickfix_logs_on_with_the_settings_as_written(facts, session):
    class Application(quickfix.Application):
        onCreate = onLogon = onLogout = toAdmin = toApp = fromAdmin = fromApp = lambda *_: None

    settings = quickfix.SessionSettings(str(Path(facts["dir"], f"{session}.cfg")))
    application, stores = Application(), quickfix.FileStoreFactory(settings)
    logs = quickfix.FileLogFactory(settings)
    initiator = quickfix.SocketInitiator(application, stores, settings, logs)
    try:
        wait_until(lambda: initiator.poll() is not None and initiator.isLoggedOn(), "a logon")
    finally:
        initiator.stop(True)
        del initiator.this


def test_the_client_and_ctl_find_it_by_the_config_that_it_writes(facts, tmp_path):
    config = Path(facts["dir"], "sandbox.yaml")
    (script := tmp_path / "script").write_text("watch ZED\nexpect W\n")
    assert venue("client", config, "--script", script).exit_code == 0
    assert "ZED" in venue("ctl", "status", config).output


def test_a_mistake_is_named_and_changes_nothing(facts, tmp_path):
    for arguments, problem in [
        (("sandbox", "--dir", facts["dir"]), "is in use by another sandbox"),
        (("sandbox", "--listen", "0.0.0.0:0"), "add --password-env"),
        (("sandbox", "cripto"), "there is no file cripto; the examples are crypto, "),
        (("sandbox-ctl", "hold", tmp_path), "no sandbox is running in"),
        (("sandbox-ctl", "silence", facts["dir"], "1s", "OLD2"), "did you mean OLD?"),
    ]:
        result = venue(*arguments)
        assert result.exit_code
        assert problem in result.stderr
    assert Path(facts["dir"], "OLD.cfg").exists()


def test_an_example_is_found_by_its_name():
    assert read_source("futures").settings["markets"][0]["symbol"] == "IDX-DEC"
