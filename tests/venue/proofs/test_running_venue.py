"""The log of a real venue, through crashes, archiving, a restore and a failover."""

import os
import shutil
import signal
from pathlib import Path

import pytest

from tests.support.stock import now
from tests.support.venue import RunningVenue, free_port, market, run_command, session, wait_until
from tests.venue.core.harness import buy, close, sell
from tests.venue.proofs.rig import get, run, token_of
from tests.venue.records.journals import recorded, stored
from tools.failover.servers import lasting_port, nats_servers
from venue.core.commands import EndDay
from venue.lab.witnessed import witnessed
from venue.proofs.tlog.checkpoints import Checkpoint, read_checkpoint
from venue.proofs.tlog.keys import create_key

CONSOLE = {"listen": "127.0.0.1:0"}


def venue_with_a_log(folder, firm="BROKER1", **config):
    create_key("venue.test/log", folder / "venue.key")
    firms = [{"name": firm, "token_env": "TOKEN"}]
    proofs = {"key": "venue.key", "checkpoint_interval": "10ms", "firms": firms}
    environment = {"TOKEN": token_of("FIRM")}
    return RunningVenue(folder, console=CONSOLE, proofs=proofs, environment=environment, **config)


def saved(venue, name, path="checkpoint"):
    status, _, body = get(f"{venue.console_url}/log/{path}")
    assert status == 200, body
    (file := venue.config_path.with_name(name)).write_bytes(body)
    return file


def checkpoint(venue):
    return Checkpoint.of(read_checkpoint(saved(venue, "latest")))


def trade(venue):
    with venue.client("BROKER1") as buyer, venue.client("BROKER2") as seller:
        buyer.buy("ACME", 10, "10.00")
        seller.sell("ACME", 10, "10.00")
        buyer.expect("ExecutionReport", OrdStatus="Filled")


def passes(*arguments):
    """Once the last auction is final."""
    return wait_until(lambda: (result := run(*arguments)).exit_code == 0 and result.output)


@pytest.mark.drill
def test_a_broker_checks_its_quickfix_log_across_a_crash(tmp_path):
    with venue_with_a_log(tmp_path) as venue:
        with venue.stock("BROKER1") as broker, venue.client("BROKER2") as seller:
            order = [(55, "ACME"), (54, 1), (60, now()), (38, 4), (40, 2), (44, "10.00")]
            broker.send("D", [(11, "café"), *order])
            seller.sell("ACME", 4, "10.00")
            broker.expect("8", {150: "F"})
            (quickfix_log := tmp_path / "messages.log").write_text("\n".join(broker.transcript))
        log = "--policy", saved(venue, "policy", "policy"), "--url"
        assert "1 fill in final" in passes("proofs", "check", quickfix_log, *log, venue.console_url)
        _, headers, _ = get(f"{venue.console_url}/log/tile/entries/000.p/1")
        assert "immutable" in headers["Cache-Control"]
        seen, own_log = saved(venue, "seen"), venue.data_dir / "logs" / "BROKER1.fix.log"
        wait_until(lambda: own_log.exists() and b"150=F" in own_log.read_bytes())
        venue.kill()
        venue.start()
        trade(venue)
        wait_until(lambda: venue.ctl("status")["proofs"]["final"] > 1)

        wait_until(lambda: b"\x0132=10\x01" in own_log.read_bytes())
        output = passes("proofs", "check", own_log, "--seen", seen, *log, venue.console_url)
        assert "2 fills in final" in output
        exporting = "proofs", "export", venue.config_path, tmp_path / "orders"
        assert "is not over" in run(*exporting).output
        run(*exporting, "--unfinished")
        assert "4 orders" in passes(
            "proofs", "recompute", tmp_path / "orders", *log, venue.console_url
        )


@pytest.mark.drill
def test_trading_goes_on_while_the_log_is_down_and_a_restore_starts_a_new_log(tmp_path):
    with venue_with_a_log(tmp_path) as venue:
        trade(venue)
        venue.stop()
        shutil.copytree(venue.data_dir, tmp_path / "backup")
        venue.start()
        before = checkpoint(venue)
        children = Path(f"/proc/{venue.child.pid}/task/{venue.child.pid}/children").read_text()
        [prover] = [
            one for one in children.split() if "prover" in Path(f"/proc/{one}/cmdline").read_text()
        ]
        os.kill(int(prover), signal.SIGKILL)
        trade(venue)
        wait_until(lambda: venue.events("log_failed"))
        wait_until(lambda: venue.ctl("status")["proofs"]["entries"] > before.size)
        assert (venue.ctl("status")["proofs"]["problem"], checkpoint(venue).origin) == (
            "",
            before.origin,
        )

        venue.stop()
        shutil.rmtree(venue.data_dir)
        shutil.copytree(tmp_path / "backup", venue.data_dir)
        venue.start()
        assert checkpoint(venue).origin == "venue.test/log/2"
        assert wait_until(lambda: venue.events("log_replaced"))[0]["old_log"] == "venue.test/log"
        wait_until(lambda: "venue.test/log/2+" in run("ctl", "status", venue.config_path).output)


@pytest.mark.drill
def test_the_log_is_made_again_from_an_archive_and_a_finished_day_is_exported(tmp_path):
    day = buy("b", "7@10.01", "gtc"), sell("s", "5@10.00", session="RIVAL"), close(), EndDay(0)
    stored(tmp_path / "data", recorded(*day, close()))
    sessions = [session("ONE", firm="FIRM"), session("RIVAL")]
    with venue_with_a_log(tmp_path, "FIRM", sessions=sessions, markets=[market()]) as venue:
        wait_until(lambda: checkpoint(venue).size >= 2)
        seen = saved(venue, "seen")
        assert run_command("archive", venue.config_path).returncode == 0
        assert list(venue.data_dir.glob("archive/*.day"))
        venue.stop()
        shutil.rmtree(venue.data_dir / "proofs")
        venue.start()
        log = "--policy", saved(venue, "policy", "policy"), "--url", venue.console_url
        assert "Wrote 2 auctions" in passes(
            "proofs", "export", venue.config_path, tmp_path / "orders"
        )
        assert "2 fills" in passes("proofs", "recompute", tmp_path / "orders", "--seen", seen, *log)
        assert run("verify", venue.data_dir, "--checkpoint", seen).exit_code == 0


@pytest.mark.drill
def test_a_standby_carries_the_witnessed_log_on(tmp_path):
    with witnessed(["BROKER1"]) as proofs, nats_servers(tmp_path, 1) as (nats,):

        def node(name):
            (folder := tmp_path / name).mkdir()
            own = {**proofs.settings["proofs"], "last_signed": "signed"}
            console = {"listen": f"127.0.0.1:{free_port()}"}
            keys = {
                "journal": nats.url,
                "listen": f"127.0.0.1:{lasting_port()}",
                "console": console,
            }
            return RunningVenue(folder, proofs=own, environment=proofs.environment, **keys)

        def final(venue):
            return venue.ctl("status")["proofs"]["final"]

        with node("a") as leader:
            standby = node("b").launch()
            try:
                standby.wait_for_line("^standby: ")
                trade(leader)
                size, seen = wait_until(lambda: final(leader)), saved(leader, "seen")
                assert get(f"http://{standby.config['console']['listen']}/log/checkpoint")[0] == 503
                leader.kill()
                trade(standby.wait_until_ready())
                wait_until(lambda: final(standby) > size)
                (policy := tmp_path / "policy").write_text(str(proofs.policy))
                run("proofs", "export", standby.config_path, tmp_path / "orders", "--unfinished")
                log = "--policy", policy, "--url", standby.console_url, "--seen", seen
                assert "no fault" in passes("proofs", "recompute", tmp_path / "orders", *log)
                assert not standby.events("log_replaced")
            finally:
                standby.stop()
