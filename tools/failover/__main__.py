"""`make failover`."""

import secrets
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import click
import yaml

from tools.drill.brokers import Brokers
from tools.drill.market import RESETTING, write_config
from tools.drill.reconciliation import reconcile
from tools.failover.faults import Faults
from tools.failover.hosts import Host
from tools.failover.servers import nats_servers
from venue.errors import VenueError

_STEPS = [
    ("Kill the leader", Faults.kill_leader),
    ("Freeze the leader", Faults.freeze_leader),
    ("End the day, and archive it", Faults.archive_a_day),
    ("Hand over", Faults.hand_over),
    ("Kill the NATS server that leads", Faults.kill_one_server),
    ("Kill the leader, on two servers", Faults.kill_leader),
    ("Kill a second NATS server", Faults.kill_second_server),
    ("Restore both", Faults.restore_servers),
    ("Kill the leader", Faults.kill_leader),
]
_ALARMS = ("asyncio", "divergence", "message_failed", "resend_failed", "snapshot_ignored")


@click.command(epilog="Example: python -m tools.failover --rate 2000")
@click.option("--seed", type=int, help="Repeats a run's orders, but not its timing.")
@click.option("--rate", default=500, show_default=True, type=click.IntRange(1), help="A second.")
@click.option("--takeover-limit", "limit_s", default=5.0, show_default=True, help="In seconds.")
def main(seed: int | None, rate: int, limit_s: float) -> None:
    """Break a cluster while brokers trade, then hold what they saw against its journal."""
    seed = secrets.randbelow(10**6) if seed is None else seed
    folder, started = Path(tempfile.mkdtemp(prefix="fba-failover-")), time.monotonic()
    click.echo(f"Seed {seed}: three NATS servers, two hosts, {rate} requests a second")
    try:
        problems = _drill(folder, seed, rate, limit_s)
    except VenueError as error:
        problems = [str(error)]
    if problems:
        raise click.ClickException("\n".join([*problems, f"The stream and logs are in {folder}"]))
    shutil.rmtree(folder)
    click.echo(f"Passed in {time.monotonic() - started:.0f} s: none lost, none doubled")


def _drill(folder: Path, seed: int, rate: int, limit_s: float) -> list[str]:
    with ExitStack() as stack:
        servers = stack.enter_context(nats_servers(folder, 3))
        shared = yaml.safe_load(write_config(folder).path.read_text())
        shared["journal"] = [server.url for server in servers]
        first, second = hosts = [Host(folder / name, shared) for name in ("host-1", "host-2")]
        stack.callback(first.start().kill)
        stack.callback(second.launch().kill)
        second.wait_until_standing_by()
        addresses = [str(host.config.listen) for host in hosts]
        brokers = Brokers(first.config, addresses, seed=seed, rate=rate, resetting=RESETTING)
        faults = Faults(hosts, servers, stack.enter_context(brokers), seed)
        for label, step in _STEPS:
            click.echo(f"  {label:32} {step(faults)}")
        brokers.stop_trading()
        outcome = reconcile(first.config.path, brokers)
        click.echo(f"Reconciled {outcome}")
        verify = [sys.executable, "-m", "venue", "verify", str(first.config.path)]
        if subprocess.run(verify, check=False).returncode:
            outcome.problems.append("venue verify failed")
    click.echo(f"Takeovers: {', '.join(f'{seconds:.1f} s' for seconds in faults.takeovers_s)}")
    if max(faults.takeovers_s) > limit_s:
        outcome.problems.append(f"a takeover took more than {limit_s:g} s")
    alarms = [f"{host.name} logged {one}" for host in hosts for one in host.events(*_ALARMS)[:1]]
    return outcome.problems + alarms


if __name__ == "__main__":
    main()
