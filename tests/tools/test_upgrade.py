"""Upgrading from the first release as the manual has it, by switching a `current` link."""

import json
import site
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
import yaml

from tests.support.journal import records_in, verified
from tools.drill.brokers import Brokers
from tools.drill.market import RESETTING, write_config
from tools.drill.reconciliation import reconcile
from tools.failover.hosts import Host
from tools.failover.servers import nats_servers, wait_for
from venue.core.commands import SetRules
from venue.errors import VenueError
from venue.runtime.control import ask

pytestmark = pytest.mark.drill

FIRST_RELEASE = "fc8c188"
ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def releases(tmp_path_factory):
    """Three environments with this one's libraries: the first release, and this one twice."""
    folder = tmp_path_factory.mktemp("releases")
    git = ["git", "-C", ROOT, "archive", FIRST_RELEASE]
    archived = subprocess.run(git, capture_output=True, check=False)
    if archived.returncode:
        pytest.skip(f"this checkout lacks commit {FIRST_RELEASE}")
    (folder / "source").mkdir()
    subprocess.run(["tar", "-x", "-C", folder / "source"], input=archived.stdout, check=True)
    for name, source in (("first", folder / "source"), ("this", ROOT), ("next", ROOT)):
        subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder / name], check=True)
        (packages,) = (folder / name).glob("lib/*/site-packages")
        (packages / "venue.pth").write_text("\n".join([str(source), *site.getsitepackages()]))
        script = folder / name / "bin" / "venue"
        script.write_text(
            f"#!{script.with_name('python')}\nfrom venue.cli.main import main\nmain()"
        )
        script.chmod(0o755)
    return folder


class Installed(Host):
    def __init__(self, folder, config, releases):
        super().__init__(folder, config)
        self._releases, self._current = releases, folder / "current"
        self._command = [self._current / "bin" / "venue", "run", self.config.path]
        self._environment.pop("PYTHONPATH", None)
        self.install("first")

    def install(self, name):
        self._current.unlink(missing_ok=True)
        self._current.symlink_to(self._releases / name)
        return self

    @property
    def release(self):
        python = Path(f"/proc/{self.child.pid}/cmdline").read_text().split("\0")[0]
        return Path(python).parents[1].name

    def ctl(self, *arguments):
        command = [self._current / "bin" / "venue", "ctl", *arguments, self.config.path]
        return subprocess.run(
            command, env=self._environment, capture_output=True, check=True
        ).stdout


def trade(brokers, requests=1000):
    answered = brokers.answered
    brokers.wait_until(lambda: brokers.answered > answered + requests, "trading")


def assert_whole(host, brokers):
    trade(brokers)
    brokers.stop_trading()
    assert reconcile(host.config.path, brokers).problems == []
    verified(host.config.path)
    records = records_in(host.config.path)
    formats = [record.format_version for record in records]
    assert formats == sorted(formats)
    switches = [one.position for one in records if SetRules in map(type, one.commands)]
    assert switches == [formats.index(2) + 1] != [1]


def first_release_brokers(hosts):
    addresses = [str(host.config.listen) for host in hosts]
    return Brokers(hosts[0].config, addresses, rate=600, resetting=RESETTING, plain=True)


def test_alone(tmp_path, releases):
    config = yaml.safe_load(write_config(tmp_path).path.read_text())
    with Installed(tmp_path / "host", config, releases) as host:
        with first_release_brokers([host]) as brokers:
            trade(brokers)
            assert host.stop() == 0
            host.install("this").start()
            assert_whole(host, brokers)
        host.stop()
        with pytest.raises(VenueError, match="has format 2 and this release reads up to 1"):
            host.install("first").start()


def test_in_a_cluster(tmp_path, releases):
    with ExitStack() as stack:
        (server,) = stack.enter_context(nats_servers(tmp_path, 1))
        config = yaml.safe_load(write_config(tmp_path).path.read_text()) | {"journal": server.url}
        one, two = hosts = [Installed(tmp_path / name, config, releases) for name in ("one", "two")]
        stack.callback(one.start().kill)
        stack.callback(two.install("this").launch().kill)
        two.wait_until_standing_by()
        brokers = stack.enter_context(first_release_brokers(hosts))
        trade(brokers)
        assert {record.format_version for record in records_in(one.config.path)} == {1}

        assert b"Handed over" in one.install("this").ctl("handover")
        # The first release starts again on its own code, whatever the link says.
        assert one.child.wait(60) == 1
        assert "has format 2 and this release reads up to 1" in one.errors
        one.kill()
        one.launch().wait_until_standing_by()
        trade(brokers)

        wait_for(lambda: json.loads(two.ctl("status", "--json"))["standbys"], "the standby")
        ask(two.install("next").config.data_dir, "handover")
        two.wait_until_standing_by()
        assert (one.release, two.release) == ("this", "next")
        assert_whole(one, brokers)
