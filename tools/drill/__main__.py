"""`make drill`."""

import asyncio
import secrets
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import click

from tools.drill.archiving import Archiver
from tools.drill.away import SYMBOL, AwayMarket
from tools.drill.brokers import Brokers
from tools.drill.days import events_in
from tools.drill.faults import Faults
from tools.drill.history import History
from tools.drill.market import RESETTING, write_config
from tools.drill.reconciliation import differences, reconcile
from venue.config import VenueConfig
from venue.core import snapshot
from venue.core.commands import EndDay, SetHalted
from venue.errors import VenueError
from venue.journal.archive import Archive
from venue.journal.replica import recover
from venue.node.process import VenueProcess
from venue.records.location import reading

_KILLS = 50
_KILLS_A_DAY = 5
_FAULTS = {
    "asyncio",
    "message_failed",
    "reports_skipped",
    "resend_failed",
    "snapshot_failed",
    "snapshot_ignored",
}


@click.command(epilog="Example: python -m tools.drill --kills 5 --seed 7")
@click.option("--kills", default=_KILLS, show_default=True, type=click.IntRange(1))
@click.option("--seed", type=int, help="Repeats a run's random choices, but not its timing.")
@click.option("--rate", default=1000, type=click.IntRange(1), help="Requests a second, in all.")
def main(kills: int, seed: int | None, rate: int) -> None:
    """Kill a venue while brokers trade, then hold what they saw against its journal."""
    seed = secrets.randbelow(10**6) if seed is None else seed
    folder, started = Path(tempfile.mkdtemp(prefix="fba-drill-")), time.monotonic()
    click.echo(f"Seed {seed}: {kills} kills, at {rate} requests a second")
    try:
        problems = _drill(folder, kills, seed, rate)
    except VenueError as error:
        problems = [str(error)]
    if problems:
        raise click.ClickException("\n".join([*problems, f"The journal and logs are in {folder}"]))
    shutil.rmtree(folder)
    took_s = time.monotonic() - started
    click.echo(f"Passed in {took_s:.0f} s: none lost, none doubled, and bought equals sold")


def _drill(folder: Path, kills: int, seed: int, rate: int) -> list[str]:
    with ExitStack() as stack:
        away = stack.enter_context(AwayMarket(folder))
        config = write_config(folder, away.market())
        venue = stack.enter_context(VenueProcess("run", config.path))
        brokers = Brokers(config, [venue.address], seed=seed, rate=rate, resetting=RESETTING)
        faults = Faults(config, venue, stack.enter_context(brokers), seed)
        with Archiver(config, seed) as archiver:
            for count in range(1, kills + 1):
                faults.kill_under_load(ending_day=count % _KILLS_A_DAY == 3)
                if count % 10 == 0 or count == kills:
                    click.echo(f"  {count} kills, {brokers.answered:,} requests answered")
        archiver.run()
        brokers.stop_trading()
        faults.operate("halt", SetHalted, {"symbol": SYMBOL})
        outcome = reconcile(config.data_dir, brokers)
        history = outcome.history
        problems = outcome.problems + asyncio.run(_check_sweeps(config, away, history))

    in_mid_sweep = history.restarts_in_mid_sweep
    click.echo(f"  {in_mid_sweep} in mid-sweep, and {faults.kills_in_recovery} more in start-up")
    days = len(Archive(config.data_dir).paths())
    click.echo(f"  {days} days archived, with {archiver.kills} kills of `venue archive`")
    click.echo(f"  {faults.actions.total()} operator actions, of {len(faults.actions)} kinds")
    click.echo(f"Reconciled {outcome}, and {len(history.away_fills):,} away fills")
    if kills >= _KILLS and not in_mid_sweep:
        problems.append("no kill fell in mid-sweep")
    if days != history.command_counts[EndDay] or (kills >= _KILLS and not archiver.kills):
        problems.append("a day was not archived, or `venue archive` was never killed")
    if kills >= _KILLS and not history.busted:
        problems.append("no auction was busted")
    journalled = Counter({kind: history.command_counts[kind] for kind in faults.actions})
    return [
        *problems,
        *archiver.problems,
        *differences("operator actions", faults.actions, journalled),
        *asyncio.run(_check_snapshot(config, history)),
        *_check_logs(config),
        *_verify(config),
    ]


async def _check_sweeps(config: VenueConfig, away: AwayMarket, history: History) -> list[str]:
    async with reading(config.data_dir) as journal:
        return await away.reconcile(journal, history)


async def _check_snapshot(config: VenueConfig, history: History) -> list[str]:
    """The last snapshot descends from many others, and must equal a replay from the start."""
    async with reading(config.data_dir) as journal:
        await history.catch_up(journal)
        recovered, replayed = await recover(journal.live), history.replica
    if snapshot.dump(recovered.engine.state) != snapshot.dump(replayed.engine.state):
        return ["the books from the snapshot differ from a replay"]
    if recovered.ledgers != replayed.ledgers:
        return ["the sessions from the snapshot differ from a replay"]
    return []


def _check_logs(config: VenueConfig) -> Iterator[str]:
    if faults := events_in(config.data_dir, *_FAULTS):
        yield f"the venue logged {len(faults)} faults, first {faults[0]}"


def _verify(config: VenueConfig) -> Iterator[str]:
    command = [sys.executable, "-m", "venue", "verify", str(config.data_dir)]
    if subprocess.run(command, check=False).returncode:
        yield "venue verify failed"


if __name__ == "__main__":
    main()
