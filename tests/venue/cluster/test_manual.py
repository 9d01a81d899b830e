"""The NATS and venue configs in the manual work as they stand."""

import re
import subprocess
import textwrap
from contextlib import ExitStack
from pathlib import Path

import pytest
import trustme
import yaml

from tests.support.venue import RunningVenue, wait_until
from tools.failover.servers import lasting_port, nats_program

MANUAL = (Path(__file__).parents[3] / "docs" / "cluster.md").read_text()


@pytest.mark.drill
def test_three_servers_hold_a_journal_and_admit_no_fourth_without_the_secret(tmp_path):
    authority = trustme.CA()
    own = authority.issue_cert("127.0.0.1")
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    own.cert_chain_pems[0].write_to_path(tmp_path / "server.pem")
    own.private_key_pem.write_to_path(tmp_path / "server.key")
    ports = {}

    def on_loopback(language, number=1):
        text = textwrap.dedent(re.search(f"```{language}\n(.*?)```", MANUAL, re.DOTALL)[1])
        text = re.sub("(server_name|listen): nats-1", rf"\1: nats-{number}", text)
        text = text.replace("/etc/nats", str(tmp_path))
        text = text.replace("/var/lib/nats", str(tmp_path / f"store-{number}"))
        return re.sub(
            r"nats-\d:\d+", lambda at: f"127.0.0.1:{ports.setdefault(at[0], lasting_port())}", text
        )

    with ExitStack() as stack:
        for number in (1, 2, 3, 4):
            text, config = on_loopback("text", number), tmp_path / f"{number}.conf"
            config.write_text(text.replace("ROUTE_SECRET", "wrong") if number == 4 else text)
            command = [nats_program(), "-c", config, "-l", tmp_path / f"{number}.log"]
            stack.callback(stack.enter_context(subprocess.Popen(command)).kill)
        settings = yaml.safe_load(on_loopback("yaml"))
        secret = {"NATS_PASSWORD": "VENUE_SECRET"}
        venue = RunningVenue(tmp_path, environment=secret, **settings).start()
        stack.callback(venue.kill)
        with venue.client() as client:
            client.expect("ExecutionReport", ClOrdID=client.buy("ACME", 1, "10.00"))
        assert venue.events("journal_has_no_spare") == []
        wait_until(lambda: "Authorization Violation" in (tmp_path / "4.log").read_text())
